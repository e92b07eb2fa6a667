"""Which runs are averaged (a pool), joined by a line (a curve) and drawn together (a comparison)."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sagittal.experiments.settings import digest

from ._runs import Run
from ._style import COMPLEMENT, TaskStyle, keys_of_test_data, model_label, model_rank, task_style

FRACTION, RATE, WIDTH = "data.train_fraction", "model.lr", "model.width"
_ALONG_A_CURVE = ("seed", FRACTION, "fingerprint")
_RATES_SHOWN = 3
T = TypeVar("T")


def grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


@dataclass(frozen=True, eq=False)
class Pool:
    """Finished runs that differ in nothing but the seed."""

    runs: Sequence[Run]

    @property
    def first(self) -> Run:
        return self.runs[0]

    @property
    def model(self) -> str:
        return str(self.first.facts["model"])

    @property
    def samples(self) -> int:
        return int(self.first.facts["train_samples"])

    @property
    def fraction(self) -> Any:
        return self.first.settings.get(FRACTION, 1)

    @cached_property
    def traits(self) -> dict[str, Any]:
        """The settings that hold along a curve, with the group by its name."""
        settings = {key: value for key, value in self.first.settings.items() if key not in _ALONG_A_CURVE}
        return settings | {"group": self.first.facts["group"]}

    def values(self, metric: str) -> NDArray[np.float64]:
        """One for each seed; NaN where a run lacks the metric."""
        if metric.startswith(COMPLEMENT):
            return 1 - self.values(metric.removeprefix(COMPLEMENT))
        values = np.array([run.metrics.get(metric, math.nan) for run in self.runs])
        return np.where(np.isfinite(values), values, math.nan)

    def mean(self, metric: str) -> float:
        return float(self.values(metric).mean())

    def std(self, metric: str) -> float:
        """The sample standard deviation: NaN for one seed."""
        return float(self.values(metric).std(ddof=1)) if len(self.runs) > 1 else math.nan


Line = Sequence[Pool]


def lines_along(pools: Iterable[Pool], setting: str, *following: str) -> list[Line]:
    """Pools alike but for `setting`, and for the keys `following` that change with it."""
    lines: list[Line] = []
    for line in grouped(pools, lambda pool: pool.first.key("seed", setting, *following)):
        # Two pools at one point differ in their files, and nothing says which the other points go with.
        counts = Counter(pool.first.settings.get(setting) for pool in line)
        lines += [line] if max(counts.values()) == 1 else [[pool] for pool in line]
    return lines


def best_rate(search: Line) -> Pool:
    """The pool with the lowest mean validation loss."""
    return min(search, key=lambda pool: np.nan_to_num(pool.mean("val/loss"), nan=math.inf))


def labels(pools: Sequence[Pool], ignored: Collection[str] = ()) -> dict[Pool, str]:
    """Each model's name, with the settings, other than `ignored`, that tell its pools apart."""
    found = {}
    for alike in grouped(pools, lambda pool: pool.model):
        keys = [key for key in differing([pool.traits for pool in alike]) if key not in ignored]
        for pool in alike:
            told = (f"{key.rpartition('.')[2]} {shown(pool.traits.get(key))}" for key in keys)
            found[pool] = ", ".join([model_label(pool.model), *told])
    for same in grouped(pools, lambda pool: (found[pool], *(pool.traits.get(key) for key in ignored))):
        for number, pool in enumerate(same if len(same) > 1 else (), 1):
            found[pool] += f", variant {number}"
    return found


def differing(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    keys = dict.fromkeys(key for one in settings for key in one)
    return [key for key in keys if len({one.get(key) for one in settings}) > 1]


def shown(value: Any) -> str:
    return "unset" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def sort_key(value: Any) -> tuple[float, str]:
    return (value, "") if isinstance(value, int | float) else (-math.inf, str(value))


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
        chosen = [key for key in self.style.scores if key in self.metrics]
        return chosen or [key for key in self.metrics if key.startswith("test/")]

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
        for rates in grouped(self.curves, lambda curve: curve[0].first.key(*_ALONG_A_CURVE, RATE)):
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
    others = sorted((k, sort_key(value)) for k, value in run.settings.items() if k not in _ALONG_A_CURVE)
    seed = sort_key(run.settings.get("seed"))
    return model_rank(run.facts["model"]), len(others), others, run.facts["train_samples"], seed


def _slug(run: Run) -> str:
    words = (run.facts[name] for name in ("task", "robot", "data_source"))
    return "-".join(re.sub(r"[^A-Za-z0-9]+", "_", word)[:50] for word in words)


def _test_set(run: Run) -> str:
    names = [run.facts[name] for name in ("task", "robot", "data_source")]
    return digest([names, run.splits["test"], [run.settings.get(key) for key in keys_of_test_data()]])
