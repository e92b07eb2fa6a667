"""Each model against the baseline: is it better, and how much data does it save?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from sagittal.quantities import Floats

from ._baselines import Baseline, counterparts
from ._comparison import Comparison
from ._intervals import Multiple, data_multiple, t_interval
from ._pools import Line, SeedPool
from ._style import COMPLEMENT, NO_CHANGE, direction

UNDECIDED = "not distinguishable with these seeds"
_LOSS = "test/loss"


@dataclass(frozen=True)
class Difference:
    """The mean of `pool` minus `baseline` over the seeds that both have, with its 95% t interval."""

    pool: SeedPool
    baseline: SeedPool
    metric: str
    seeds: int
    mean: float
    low: float
    high: float

    @property
    def verdict(self) -> str:
        if not (self.low > 0 or self.high < 0):
            return UNDECIDED
        sign = direction(self.metric)
        if sign:
            return "better" if sign * self.mean > 0 else "worse"
        return "higher" if self.mean > 0 else "lower"


@dataclass(frozen=True)
class DataMatch:
    """The data that `baseline` needs to match `curve`: at one of its sizes, or along all of them."""

    curve: Line
    baseline: Line
    metric: str
    seeds: int
    multiple: Multiple

    @property
    def samples(self) -> int | None:
        return self.curve[0].samples if len(self.curve) == 1 else None


@dataclass(frozen=True)
class Contrasts:
    """What one comparison says. Without a baseline it says nothing."""

    comparison: Comparison
    baseline: Baseline | None

    @cached_property
    def drawn_pairs(self) -> list[tuple[SeedPool, SeedPool]]:
        """Each pool of the figures with its baseline there."""
        return self._pairs([pool for curve in self.comparison.drawn_curves for pool in curve])

    @cached_property
    def differences(self) -> list[Difference]:
        """At every setting, for every test metric."""
        metrics = [key for key in self.comparison.metrics if key.startswith("test/")]
        metrics = [key for key in metrics if not key.startswith(NO_CHANGE)]
        pairs = dict.fromkeys([*self._pairs(self.comparison.pools), *self.drawn_pairs])
        return list(filter(None, (self.difference(*pair, key) for pair in pairs for key in metrics)))

    @cached_property
    def matches(self) -> list[DataMatch]:
        """For the curves of the figures."""
        if self.baseline is None:
            return []
        curves = self.comparison.drawn_curves
        plain = {line[-1]: line for line in curves if self.baseline.includes(line[0]) and _rises(line)}
        metrics = self.comparison.present(self.comparison.style.matched) or self.comparison.errors
        found = []
        for curve in curves:
            if self.baseline.includes(curve[0]):
                continue
            parts: list[Line] = [[pool] for pool in curve]
            if _rises(curve):
                parts.insert(0, curve)
            for end, metric, part in product(counterparts(curve[-1], list(plain)), metrics, parts):
                found.append(self._match(part, plain[end], metric))
        return [match for match in found if match]

    def difference(self, pool: SeedPool, baseline: SeedPool, metric: str) -> Difference | None:
        ours, theirs = _paired([pool, baseline], metric).T
        if not (len(ours) and self._compares(pool, baseline, metric)):
            return None
        return Difference(pool, baseline, metric, len(ours), *map(float, t_interval(ours - theirs)))

    def _pairs(self, pools: Sequence[SeedPool]) -> list[tuple[SeedPool, SeedPool]]:
        if self.baseline is None:
            return []
        plain = [pool for pool in pools if self.baseline.includes(pool)]
        return [
            (pool, other)
            for pool in pools
            if pool not in plain
            for other in counterparts(pool, [other for other in plain if other.fraction == pool.fraction])
        ]

    def _match(self, curve: Line, baseline: Line, metric: str) -> DataMatch | None:
        errors = _paired([*baseline, *curve], metric)
        if not (len(errors) and self._compares(curve[0], baseline[0], metric)):
            return None
        sizes, count = np.array([pool.samples for pool in (*baseline, *curve)], float), len(baseline)
        multiple = data_multiple(sizes[:count], errors[:, :count], sizes[count:], errors[:, count:])
        return DataMatch(curve, baseline, metric.removeprefix(COMPLEMENT), len(errors), multiple)

    def _compares(self, pool: SeedPool, baseline: SeedPool, metric: str) -> bool:
        same_network = pool.traits.get("model.network") == baseline.traits.get("model.network")
        return same_network or metric != _LOSS or not self.comparison.style.caveat


def _rises(curve: Line) -> bool:
    return curve[0].samples < curve[-1].samples


def _paired(pools: Sequence[SeedPool], metric: str) -> Floats:
    """`[seeds, pools]`, for the seeds with which every pool has a value."""
    by_seed = [dict(zip(pool.seeds, pool.values(metric), strict=True)) for pool in pools]
    table = np.array([[values.get(seed, math.nan) for values in by_seed] for seed in by_seed[0]])
    return np.compress(np.isfinite(table).all(axis=1), table, axis=0)
