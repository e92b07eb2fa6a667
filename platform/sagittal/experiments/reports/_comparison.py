"""Which pools are drawn together."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sagittal.experiments.settings import digest

from ._pools import (
    ALONG_A_CURVE,
    FRACTION,
    RATE,
    Line,
    Pool,
    best_rate,
    grouped,
    labels,
    lines_along,
    sort_key,
)
from ._runs import Run
from ._style import COMPLEMENT, TaskStyle, is_rule, keys_of_test_data, model_rank, task_style

_RATES_SHOWN = 3


@dataclass(frozen=True)
class Comparison:
    """The pools of one task, robot, data source and test set. `name` suits a file."""

    name: str
    title: str
    pools: Sequence[Pool]

    @property
    def style(self) -> TaskStyle:
        return task_style(self.pools[0].first.facts["task"])

    @property
    def data_source(self) -> str:
        return str(self.pools[0].first.facts["data_source"])

    @cached_property
    def metrics(self) -> list[str]:
        return list(dict.fromkeys(key for pool in self.pools for run in pool.runs for key in run.metrics))

    @property
    def scores(self) -> list[str]:
        return self.present(self.style.scores) or [key for key in self.metrics if key.startswith("test/")]

    @property
    def errors(self) -> list[str]:
        """What is drawn against the number of training samples."""
        return self.present(self.style.curves) or ["test/loss"]

    def present(self, metrics: Iterable[str]) -> list[str]:
        """Those that some run has. The task's shared loss replaces the test loss if all networks have it."""
        shared = self.style.shared_loss
        networks = [run for pool in self.pools if not is_rule(pool.model) for run in pool.runs]
        if not (networks and all(shared in run.metrics for run in networks)):
            shared = "test/loss"
        named = (shared if key == "test/loss" else key for key in metrics)
        return [key for key in dict.fromkeys(named) if key.removeprefix(COMPLEMENT) in self.metrics]

    @cached_property
    def curves(self) -> list[Line]:
        lines = lines_along(self.pools, FRACTION, "fingerprint")
        return [sorted(line, key=lambda pool: pool.samples) for line in lines]

    @cached_property
    def labels(self) -> dict[Pool, str]:
        """Every pool's, which is its curve's."""
        named = labels([curve[0] for curve in self.curves])
        return {pool: named[curve[0]] for curve in self.curves for pool in curve}

    @cached_property
    def searches(self) -> list[Line]:
        """Pools alike but for the learning rate, from the lowest."""
        lines = [line for line in lines_along(self.pools, RATE) if len(line) > 1]
        return [sorted(line, key=lambda pool: sort_key(pool.traits.get(RATE))) for line in lines]

    @cached_property
    def drawn_curves(self) -> list[Line]:
        """Of a search over many rates, only the rate chosen on the most data, and whole curves if few."""
        drawn = []
        for rates in grouped(self.curves, lambda curve: curve[0].first.key(*ALONG_A_CURVE, RATE)):
            if len(rates) > _RATES_SHOWN:
                searches = [line for line in self.searches if any(line[0] in curve for curve in rates)]
                if searches:
                    chosen = best_rate(max(searches, key=lambda line: (len(line), line[0].samples)))
                    few = sum(len(curve) > 1 for curve in rates) <= _RATES_SHOWN
                    rates = [curve for curve in rates if chosen in curve or (few and len(curve) > 1)]
            drawn += rates
        return drawn

    @cached_property
    def finalists(self) -> list[Pool]:
        """The drawn curves at the largest training fraction that most of them reach."""
        by_fraction = grouped((pool for curve in self.drawn_curves for pool in curve), lambda p: p.fraction)
        return max(by_fraction, key=lambda pools: (len(pools), pools[0].samples))


def compare(runs: Iterable[Run]) -> list[Comparison]:
    finished = sorted((run for run in runs if run.status == "finished"), key=_order)
    pools = [Pool(seeds) for seeds in grouped(finished, lambda run: run.key("seed"))]
    comparisons = []
    for alike in grouped(pools, lambda pool: _slug(pool.first).lower()):
        tests = grouped(alike, lambda pool: _test_set(pool.first))
        for members in tests:
            run = members[0].first
            name, title = _slug(run), f"{task_style(run.facts['task']).title}, {run.facts['robot']}"
            if len(tests) > 1:
                name, title = f"{name}-{_test_set(run)[:6]}", f"{title}, test set {_test_set(run)[:6]}"
            comparisons.append(Comparison(name, title, members))
    return sorted(comparisons, key=lambda comparison: comparison.name)


def _order(run: Run) -> tuple[Any, ...]:
    """By model; then runs that leave settings unset, such as the group, before those that set them."""
    others = sorted((k, sort_key(value)) for k, value in run.settings.items() if k not in ALONG_A_CURVE)
    seed = sort_key(run.settings.get("seed"))
    return model_rank(run.facts["model"]), len(others), others, run.facts["train_samples"], seed


def _slug(run: Run) -> str:
    words = (run.facts[name] for name in ("task", "robot", "data_source"))
    return "-".join(re.sub(r"[^A-Za-z0-9]+", "_", word)[:50] for word in words)


def _test_set(run: Run) -> str:
    names = [run.facts[name] for name in ("task", "robot", "data_source")]
    return digest([names, run.splits["test"], [run.settings.get(key) for key in keys_of_test_data()]])
