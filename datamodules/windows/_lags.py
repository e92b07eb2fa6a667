"""Windows measured in seconds: a log's signals at fixed lags behind a row, whatever the log's rate."""

import numpy as np
from numpy.typing import NDArray

Seconds = NDArray[np.float64]
Rows = NDArray[np.float32]
Indices = NDArray[np.intp]

_EVEN_SHARE = 0.25  # of the spacing; the rest grows with the lag


def make_lags(seconds: float, count: int) -> Seconds:
    """From `seconds` down to 0, oldest first, and closest together near the present."""
    shares = np.linspace(1, 0, count)
    return np.round(seconds * (_EVEN_SHARE * shares + (1 - _EVEN_SHARE) * shares**2), 9)


def even_lags(count: int, rate: float) -> Seconds:
    """Those of `count` rows at `rate` rows a second, oldest first."""
    return np.arange(count - 1, -1, -1) / rate


def interpolate_windows(rows: Rows, time: Seconds, last: Indices, window: int, rate: float) -> Rows:
    """Windows `[B, window, channels]` at `rate`, each ending exactly on one of the rows `last`."""
    return at_lags(rows, time, last, even_lags(window, rate))


def at_lags(
    values: Rows,
    time: Seconds,
    rows: Indices,
    lags: Seconds,
    first: Indices | int = 0,
    step: Seconds | None = None,
) -> Rows:
    """`[len(rows), lags, channels]`, linearly interpolated. No window reads a row after its own.

    Args:
        values, time: `[N, channels]` and `[N]`; time must not fall.
        lags: `[lags]` or `[len(rows), lags]`, in seconds.
        first: For each window, the earliest row that it may read. That row stands for all before it.
        step: `[len(rows), 1]`: read as if the log had only one row in each `step` seconds.
    """
    rows, floor = rows[:, None], np.reshape(first, (-1, 1))
    now = time[rows]
    if step is None:
        older = time.searchsorted(now - lags, side="right") - 1
        newer = older + 1
    else:
        older = time.searchsorted(now - np.ceil(lags / step) * step, side="right") - 1
        newer = time.searchsorted(now - np.floor(lags / step) * step)
    older, newer = older.clip(floor, rows), newer.clip(floor, rows)
    shares = ((now - lags - time[older]) / np.maximum(time[newer] - time[older], 1e-12)).clip(0, 1)
    start, windows = values.take(older, axis=0), values.take(newer, axis=0)
    windows -= start
    windows *= shares.astype(np.float32)[..., None]
    windows += start
    return windows
