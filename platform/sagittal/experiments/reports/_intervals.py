"""Statistics over paired seeds: the mean difference of two models, and how much data one saves."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from sagittal.quantities import Floats

CONFIDENCE = 0.95
_SHIFTS, _POINTS = 200, 65
_ROUNDING = 1e-12


def t_interval(values: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean over the first axis, and the ends of its Student's t interval: NaN for one value."""
    count, mean = len(values), values.mean(axis=0)
    if count == 1:
        return mean, mean * math.nan, mean * math.nan
    half = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * values.std(axis=0, ddof=1) / math.sqrt(count)
    return mean, mean - half, mean + half


@dataclass(frozen=True)
class Multiple:
    """How many times a model's training data the baseline needs for the same error.

    The curves can only show multiples from `least` to `most`. A figure below that range is 0, and
    one above it infinite. With one seed, `low` and `high` are NaN.
    """

    estimate: float
    low: float
    high: float
    least: float
    most: float

    def __str__(self) -> str:
        estimate, low, high = map(self._text, (self.estimate, self.low, self.high))
        if math.isnan(self.low):
            return f"{estimate} (one seed)"
        return estimate if self.low == math.inf or self.high == 0 else f"{estimate} ({low} to {high})"

    def _text(self, value: float) -> str:
        word = "under " if value == 0 else "over " if value == math.inf else ""
        within = min(max(value, self.least), self.most)
        return f"{word}{within:.{0 if within >= 100 else 1 if within >= 10 else 2}f}"


def data_multiple(baseline_sizes: Floats, baseline_errors: Floats, sizes: Floats, errors: Floats) -> Multiple:
    """The factor on the baseline's data that lays its curve on the model's.

    Errors are `[seeds, sizes]`, with the same seeds in both, and sizes rise. Each seed's curve is
    straight between its points on log-log axes, and ends with them. For a factor `m`, a seed's gap is
    the mean of `log baseline(m n) - log model(n)` over the `log n` at which both exist. The estimate is
    the least `m` that closes the mean gap, and the interval spans every `m` that a paired t test accepts.
    """
    if (baseline_errors > 0).all() and (errors > 0).all():
        baseline_errors, errors = np.log(baseline_errors), np.log(errors)
    theirs, ours = np.log(baseline_sizes), np.log(sizes)
    shifts = np.linspace(theirs[0] - ours[-1], theirs[-1] - ours[0], _SHIFTS)

    def gaps(shift: Floats) -> tuple[Floats, Floats, Floats]:
        first, last = np.maximum(ours[0], theirs[0] - shift), np.minimum(ours[-1], theirs[-1] - shift)
        at = np.linspace(first, last, _POINTS)
        by_seed = [
            (np.interp(at + shift, theirs, baseline) - np.interp(at, ours, model)).mean(axis=0)
            for baseline, model in zip(baseline_errors, errors, strict=True)
        ]
        return t_interval(np.array(by_seed))

    estimate, low, high = _first_zero(lambda s: gaps(s)[0], shifts), math.nan, math.nan
    if len(errors) > 1:
        low = _first_zero(lambda s: gaps(s)[1], shifts)
        high = -_first_zero(lambda s: -gaps(-s)[2], -shifts[::-1])
    return Multiple(*map(math.exp, (estimate, low, high, shifts[0], shifts[-1])))


def _first_zero(function: Callable[[Floats], Floats], grid: Floats) -> float:
    """Where `function` first falls to zero: -inf if that is before the grid, and inf if after it."""
    values = function(grid)
    reached = values <= _ROUNDING
    if not reached.any():
        return math.inf
    index = int(reached.argmax())
    if values[index] >= -_ROUNDING:
        return float(grid[index])
    if index == 0:
        return -math.inf
    return float(brentq(lambda x: function(np.array(x)), grid[index - 1], grid[index]))
