"""What one sample reads of a log."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sagittal.datamodules.recordings import Entry
from sagittal.errors import DataError

from ._lags import Indices, Rows, Seconds, at_lags, even_lags

NO_CLOCK = "Give its `time` or `rate` in a mapping."
SLACK = 1e-6  # s: moments this close are the same


@dataclass(frozen=True, eq=False)
class Window:
    """The rows that end at a sample's own row, and none after it.

    Attributes:
        length: How many rows a sample has. None is the row alone, without an axis of time.
        lags: How many seconds each lies behind the last, oldest first. None takes rows as they were logged.
        bridge: In a new file, a gap of at most these seconds is interpolated. None bridges no gap.
    """

    length: int | None = None
    lags: Seconds | None = None
    bridge: float | None = None

    def at_rate(self, rate: float) -> "Window":
        """As many rows, resampled to `rate` rows a second."""
        return Window(self.length, even_lags(self.length or 1, rate), self.bridge)

    def span(self, entry: Entry) -> int:
        """How many of a recording's own rows one sample takes."""
        if self.lags is None:
            return entry.window_rows(self.length or 1)
        if not entry.rate:
            raise DataError(
                f"{entry.recording.path}: the window is measured in seconds, and this recording has no "
                f"clock. {NO_CLOCK}"
            )
        return int(np.ceil(self.lags[0] * entry.rate - 1e-3)) + 1

    def cut(self, values: Rows, time: Seconds, rows: Indices, first: Indices | int = 0) -> Rows:
        """`[len(rows), length, channels]` from `values` `[N, channels]`. See `at_lags`."""
        if self.lags is not None:
            return at_lags(values, time, rows, self.lags, first)
        if self.length is None:
            return values.take(rows, axis=0)
        windows = sliding_window_view(values, self.length, axis=0).swapaxes(1, 2)
        return np.ascontiguousarray(windows[rows - self.length + 1])
