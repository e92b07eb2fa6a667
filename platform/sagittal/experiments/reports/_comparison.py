"""Which pools are drawn together."""

import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

from sagittal.experiments.settings import digest

from ._pools import (
    ALONG_A_CURVE,
    FRACTION,
    RATE,
    Line,
    SeedPool,
    best_rate,
    grouped,
    labels,
    lines_along,
    shown,
    sort_key,
)
from ._runs import RunRecord
from ._style import COMPLEMENT, TaskStyle, is_rule, keys_of_targets, keys_of_test_data, model_rank, task_style

_RATES_SHOWN = 3


@dataclass(frozen=True)
class Comparison:
    """The pools of one task, robot, data source and test set. `name` suits a file."""

    name: str
    title: str
    pools: Sequence[SeedPool]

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
        found = []
        for key in named:
            if key.endswith("*"):
                found += [metric for metric in self.metrics if fnmatchcase(metric, key)]
            elif key.removeprefix(COMPLEMENT) in self.metrics:
                found.append(key)
        return list(dict.fromkeys(found))

    @cached_property
    def curves(self) -> list[Line]:
        lines = lines_along(self.pools, FRACTION, "fingerprint")
        return [sorted(line, key=lambda pool: pool.samples) for line in lines]

    @cached_property
    def labels(self) -> dict[SeedPool, str]:
        """Every pool's, which is its curve's."""
        named = labels([curve[0] for curve in self.curves])
        return {pool: named[curve[0]] for curve in self.curves for pool in curve}

    @cached_property
    def searches(self) -> list[Line]:
        """Pools that are equal but for the learning rate, from the lowest."""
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
    def finalists(self) -> list[SeedPool]:
        """The drawn curves at the largest training fraction that most of them reach."""
        by_fraction = grouped((pool for curve in self.drawn_curves for pool in curve), lambda p: p.fraction)
        return max(by_fraction, key=lambda pools: (len(pools), pools[0].samples))


def compare(runs: Iterable[RunRecord]) -> list[Comparison]:
    finished = sorted((run for run in runs if run.status == "finished"), key=_order)
    pools = [SeedPool(seeds) for seeds in grouped(finished, lambda run: run.key("seed"))]
    comparisons = []
    for namesakes in grouped(pools, lambda pool: _slug(pool.first).lower()):
        tests = grouped(namesakes, lambda pool: _test_set(pool.first))
        for members in tests:
            run = members[0].first
            name, title = _slug(run), _title(run)
            if len(tests) > 1:
                name, title = f"{name}-{_test_set(run)[:6]}", f"{title}, test set {_test_set(run)[:6]}"
            comparisons.append(Comparison(name, title, members))
    return sorted(comparisons, key=lambda comparison: comparison.name)


def _order(run: RunRecord) -> tuple[Any, ...]:
    """By model; then runs that leave settings unset, such as the group, before those that set them."""
    others = sorted((k, sort_key(value)) for k, value in run.settings.items() if k not in ALONG_A_CURVE)
    seed = sort_key(run.settings.get("seed"))
    return model_rank(run.facts["model"]), len(others), others, run.facts["train_samples"], seed


def _slug(run: RunRecord) -> str:
    words = [run.facts[name] for name in ("task", "robot", "data_source")]
    if _targets(run):
        words.append(_targets(run))
    return "-".join(re.sub(r"[^A-Za-z0-9]+", "_", word)[:50] for word in words)


def _title(run: RunRecord) -> str:
    title = task_style(run.facts["task"]).title
    if _targets(run):
        title += f" of {_targets(run)}"
    return f"{title}, {run.facts['robot']}"


def _targets(run: RunRecord) -> str:
    """Such as `q, qd 0.1 s ahead`. Empty where the task decides what is predicted."""
    targets, horizon = (run.settings.get(key) for key in keys_of_targets())
    if not targets:
        return ""
    with suppress(ValueError, TypeError):
        targets = ", ".join(json.loads(targets))
    return f"{targets} {shown(horizon)} s ahead" if horizon else str(targets)


def _test_set(run: RunRecord) -> str:
    names = [run.facts[name] for name in ("task", "robot", "data_source")]
    if _targets(run):
        names.append(_targets(run))
    return digest([names, run.splits["test"], [run.settings.get(key) for key in keys_of_test_data()]])
