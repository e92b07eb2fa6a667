"""Which runs are averaged (a pool), and which pools are joined by a line (a curve)."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._runs import RunRecord
from ._style import COMPLEMENT, model_label, uses_symmetry

FRACTION, RATE, WIDTH = "data.train_fraction", "model.lr", "model.width"
ALONG_A_CURVE = ("seed", FRACTION, "fingerprint")
_FEATURES = {"model.symmetrise": "symmetrised", "model.soft": "soft"}  # absent unless they are on
_USES_OF_SYMMETRY = ("model.equivariant", "model.augment", *_FEATURES)
T = TypeVar("T")


def grouped(items: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    groups: dict[Hashable, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


@dataclass(frozen=True, eq=False)
class SeedPool:
    """Finished runs that differ in nothing but the seed."""

    runs: Sequence[RunRecord]

    @property
    def first(self) -> RunRecord:
        return self.runs[0]

    @property
    def model(self) -> str:
        return str(self.first.facts["model"])

    @property
    def samples(self) -> int:
        return int(self.first.facts["train_samples"])

    @property
    def seeds(self) -> list[Any]:
        return [run.settings.get("seed") for run in self.runs]

    @property
    def fraction(self) -> Any:
        return self.first.settings.get(FRACTION, 1)

    @property
    def parameters(self) -> int:
        return int(self.first.facts["parameters"])

    @property
    def is_plain(self) -> bool:
        """Whether the model makes no use of the group."""
        asked = any(self.first.settings.get(key) for key in _USES_OF_SYMMETRY)
        return not (asked or self.first.meant_equivariant or uses_symmetry(self.model))

    @cached_property
    def traits(self) -> dict[str, Any]:
        """The settings that hold along a curve, with the group by its name."""
        settings = {key: value for key, value in self.first.settings.items() if key not in ALONG_A_CURVE}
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


Line = Sequence[SeedPool]


def lines_along(pools: Iterable[SeedPool], setting: str, *following: str) -> list[Line]:
    """Pools that are equal but for `setting`, and for the keys `following` that change with it."""
    lines: list[Line] = []
    for line in grouped(pools, lambda pool: pool.first.key("seed", setting, *following)):
        # Two pools at one point differ in their files, and nothing says which the other points go with.
        counts = Counter(pool.first.settings.get(setting) for pool in line)
        lines += [line] if max(counts.values()) == 1 else [[pool] for pool in line]
    return lines


def best_rate(search: Line) -> SeedPool:
    """The pool with the lowest mean validation loss."""
    return min(search, key=lambda pool: np.nan_to_num(pool.mean("val/loss"), nan=math.inf))


def labels(pools: Sequence[SeedPool], ignored: Collection[str] = ()) -> dict[SeedPool, str]:
    """Each model's name, with what tells its pools apart: settings other than `ignored`, size and code."""
    found: dict[SeedPool, str] = {}

    def namesakes() -> list[list[SeedPool]]:
        return grouped(pools, lambda pool: (found[pool], *(pool.traits.get(key) for key in ignored)))

    by_model = grouped(pools, lambda pool: pool.model)
    for variants in by_model:
        keys = [key for key in differing([pool.traits for pool in variants]) if key not in ignored]
        for pool in variants:
            told = filter(None, (_setting_in_words(key, pool.traits.get(key)) for key in keys))
            found[pool] = ", ".join([model_label(pool.model), *told])
    for same in namesakes():
        if len({pool.parameters for pool in same}) > 1:
            for pool in same:
                found[pool] += f", {pool.parameters:,} parameters"
    for variants in by_model:
        for one_network in grouped(variants, lambda pool: pool.traits.get("model.network")):
            if len({pool.first.code_name for pool in one_network}) > 1:
                for pool in one_network:
                    found[pool] += f", code {pool.first.code_name or 'not recorded'}"
    for same in namesakes():
        if len(same) > 1:
            for number, pool in enumerate(same, 1):
                found[pool] += f", variant {number}"
    return found


def _setting_in_words(key: str, value: object) -> str:
    if key in _FEATURES:
        return _FEATURES[key] if value else ""
    return f"{key.rpartition('.')[2]} {shown(value)}"


def differing(settings: Sequence[Mapping[str, Any]]) -> list[str]:
    keys = dict.fromkeys(key for one in settings for key in one)
    return [key for key in keys if len({one.get(key) for one in settings}) > 1]


def shown(value: Any) -> str:
    return "unset" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def sort_key(value: Any) -> tuple[float, str]:
    return (value, "") if isinstance(value, int | float) else (-math.inf, str(value))
