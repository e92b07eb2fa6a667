"""Each model against the baseline: is it better, and how much data is it worth?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ._baselines import Baseline, counterparts
from ._comparison import Comparison
from ._intervals import Array, Multiple, data_multiple, t_interval
from ._pools import Line, Pool
from ._style import COMPLEMENT, direction

UNDECIDED = "not distinguishable with these seeds"
_LOSS = "test/loss"


@dataclass(frozen=True)
class Difference:
    """The mean of `pool` minus `baseline` over the seeds that both have, with its 95% t interval."""

    pool: Pool
    baseline: Pool
    metric: str
    seeds: int
    mean: float
    low: float
    high: float

    @property
    def verdict(self) -> str:
        if not (self.low > 0 or self.high < 0):
            return UNDECIDED
        if sign := direction(self.metric):
            return "better" if sign * self.mean > 0 else "worse"
        return "higher" if self.mean > 0 else "lower"


@dataclass(frozen=True)
class Worth:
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
class Findings:
    """What one comparison says. Without a baseline it says nothing."""

    comparison: Comparison
    baseline: Baseline | None

    @cached_property
    def drawn_pairs(self) -> list[tuple[Pool, Pool]]:
        """Each pool of the figures with its baseline there."""
        return self._pairs([pool for curve in self.comparison.drawn_curves for pool in curve])

    @cached_property
    def differences(self) -> list[Difference]:
        """At every setting, for every test metric."""
        metrics = [key for key in self.comparison.metrics if key.startswith("test/")]
        pairs = dict.fromkeys([*self._pairs(self.comparison.pools), *self.drawn_pairs])
        return [found for pair in pairs for key in metrics if (found := self.difference(*pair, key))]

    @cached_property
    def worths(self) -> list[Worth]:
        """For the curves of the figures."""
        if self.baseline is None:
            return []
        curves = self.comparison.drawn_curves
        plain = {line[-1]: line for line in curves if self.baseline.includes(line[0]) and _rises(line)}
        return [
            found
            for curve in curves
            if not self.baseline.includes(curve[0])
            for end in counterparts(curve[-1], list(plain))
            for metric in self.comparison.present(self.comparison.style.matched) or self.comparison.errors
            for part in [*([curve] if _rises(curve) else []), *([pool] for pool in curve)]
            if (found := self._worth(part, plain[end], metric))
        ]

    def difference(self, pool: Pool, baseline: Pool, metric: str) -> Difference | None:
        ours, theirs = _paired([pool, baseline], metric).T
        if not (len(ours) and self._compares(pool, baseline, metric)):
            return None
        return Difference(pool, baseline, metric, len(ours), *map(float, t_interval(ours - theirs)))

    def _pairs(self, pools: Sequence[Pool]) -> list[tuple[Pool, Pool]]:
        if self.baseline is None:
            return []
        plain = [pool for pool in pools if self.baseline.includes(pool)]
        return [
            (pool, other)
            for pool in pools
            if pool not in plain
            for other in counterparts(pool, [other for other in plain if other.fraction == pool.fraction])
        ]

    def _worth(self, curve: Line, baseline: Line, metric: str) -> Worth | None:
        errors = _paired([*baseline, *curve], metric)
        if not (len(errors) and self._compares(curve[0], baseline[0], metric)):
            return None
        sizes, count = np.array([pool.samples for pool in (*baseline, *curve)], float), len(baseline)
        multiple = data_multiple(sizes[:count], errors[:, :count], sizes[count:], errors[:, count:])
        return Worth(curve, baseline, metric.removeprefix(COMPLEMENT), len(errors), multiple)

    def _compares(self, pool: Pool, baseline: Pool, metric: str) -> bool:
        alike = pool.traits.get("model.network") == baseline.traits.get("model.network")
        return alike or metric != _LOSS or not self.comparison.style.caveat


def _rises(curve: Line) -> bool:
    return curve[0].samples < curve[-1].samples


def _paired(pools: Sequence[Pool], metric: str) -> Array:
    """`[seeds, pools]`, for the seeds with which every pool has a value."""
    by_seed = [dict(zip(pool.seeds, pool.values(metric), strict=True)) for pool in pools]
    table = np.array([[values.get(seed, math.nan) for values in by_seed] for seed in by_seed[0]])
    return np.compress(np.isfinite(table).all(axis=1), table, axis=0)
