"""What time stamps say about their rows: the usual step, the gaps, and how far they can be trusted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.float64]
Gaps = tuple[tuple[int, float], ...]

GAP_STEPS = 5
GAP_SECONDS = 0.025  # a shorter pause is the jitter of a logger, at any rate
SAME_RATE = 1.15
LONGEST_STEP = 0.2


def rates_differ(a: float, b: float) -> bool:
    return max(a / b, b / a) > SAME_RATE


@dataclass(frozen=True)
class Pace:
    """The rhythm of a clock.

    Attributes:
        step: The usual time between rows.
        limit: A larger step, forwards or back, is a gap.
        exact: Whether each stamp is its row's moment. Not if the clock is coarse, or rows came in bursts.
    """

    step: float
    limit: float
    exact: bool

    @staticmethod
    def of(time: Times, least_gap: float = GAP_SECONDS) -> "Pace | None":
        """None if the clock stands still, or nearly so."""
        time = time[:1_000_000]
        steps = np.diff(time)
        forward = steps > 0
        if not forward.any():
            return None
        span = min(max(len(steps) // 8, 1), 64)
        mean = float(np.median(time[span:] - time[:-span])) / span
        median = float(np.median(steps if forward.mean() > 0.99 else steps[forward]))
        limit = max(GAP_STEPS * median, least_gap)
        crowded = (np.abs(steps) < 0.1 * max(median, mean)).mean() > 0.05
        if 0.8 * median < mean < 1.25 * median:
            return Pace(median, limit, not crowded)
        if crowded:  # of a coarse clock, only whole ticks count
            ticks = np.flatnonzero(forward)
            steps = steps[ticks[0] + 1 : ticks[-1] + 1]
            if not len(steps):
                return None
            limit = max(limit, GAP_STEPS * mean, 2 * float(np.quantile(steps, 0.98)))
        step = float(steps[np.abs(steps) <= limit].mean())
        return Pace(step, limit, not crowded) if step > 0 else None


class Timer:
    """Follows one clock through consecutive chunks of rows."""

    def __init__(self, pace: Pace) -> None:
        self.pace = pace
        self._stamp: float | None = None
        self._elapsed = 0.0

    def follow(self, time: Times) -> tuple[Gaps, Times, Times]:
        """The gaps before rows; seconds that never fall, from the first row; and the step to each row."""
        if not len(time):
            return (), time, time
        pace = self.pace
        logged = np.diff(time, prepend=time[0] if self._stamp is None else self._stamp)
        rows = np.flatnonzero(np.abs(logged) > pace.limit)
        steps = np.maximum(logged, 0) if pace.exact else np.full(len(time), pace.step)
        steps[rows] = np.abs(logged[rows])
        if self._stamp is None:
            steps[0] = 0
        steady = self._elapsed + np.cumsum(steps)
        self._stamp, self._elapsed = time[-1], steady[-1]
        return tuple(zip(rows.tolist(), logged[rows].tolist(), strict=True)), steady, steps


def rate_range(steady: Times) -> tuple[float, float] | None:
    """The lowest and highest rate over stretches of 256 rows, if they are far enough apart to matter."""
    steps = np.diff(steady)
    typical = np.sort(steps[: len(steps) // 256 * 256].reshape(-1, 16, 16).mean(axis=2), axis=1)[:, 8]
    typical = typical[typical > 0]
    if len(typical) < 2 or typical.max() < 1.6 * typical.min():
        return None
    return 1 / typical.max(), 1 / typical.min()
