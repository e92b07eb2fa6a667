"""A new file as windows in seconds, a chunk of rows at a time."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch

from sagittal.errors import DataError

from .lags import Seconds, at_lags
from .recordings import Recording, Schema
from .streams import RowBatch

_WINDOWS_IN_A_BATCH = 512  # to stay in the processor's cache
_LONGEST_BRIDGE = 0.1  # s: a shorter gap is interpolated, and a longer one starts the window anew
_SLOWEST = 45  # rows a second


def timed_file_windows(
    path: Path, chunks: Iterable[Recording], schema: Schema, lags: Seconds, notify: Callable[[str], None]
) -> Iterator[RowBatch]:
    """A window for each row that has a whole one since the start or the last long gap, and its contacts."""
    values, time = np.empty((0, schema.layout.dim), np.float32), np.empty(0)
    count = given = breaks = 0
    for chunk in chunks:
        if (clock := chunk.steady_time(schema.rate)) is None:
            raise DataError(
                f"{path}: the model measures its window in seconds, and this log has no clock. "
                "Give its `time` or `rate` in a mapping."
            )
        if not count:
            rate = chunk.rate or schema.rate or np.inf
            slow = [f"The log has {rate:.3g} rows a second. Below 50, expect worse results."]
            for note in (*chunk.notes, *slow * (rate < _SLOWEST)):
                notify(note)
        restarts = [row for row, seconds in chunk.gaps if not 0 <= seconds <= _LONGEST_BRIDGE]
        numbers = torch.from_numpy(chunk.row_numbers)
        for start, stop in pairwise(sorted({0, *restarts, len(chunk)})):
            kept = 0 if start in restarts else len(time)
            values = np.concatenate([values[:kept], chunk.inputs[start:stop]])
            time = np.concatenate([time[:kept], clock[start:stop]])
            ready = max(kept, int(time.searchsorted(time[0] + lags[0] - 1e-6)))
            for first in range(ready, len(time), _WINDOWS_IN_A_BATCH):
                rows = np.arange(first, min(first + _WINDOWS_IN_A_BATCH, len(time)))
                own = rows + (start - kept)
                targets = None if chunk.contacts is None else torch.from_numpy(chunk.contacts[own]).float()
                yield numbers[own], torch.from_numpy(at_lags(values, time, rows, lags)), targets
                given += len(rows)
            oldest = max(0, int(time.searchsorted(time[-1] - lags[0])) - 1)
            values, time = values[oldest:], time[oldest:]
        count, breaks = count + len(chunk), breaks + len(restarts)
    if not given:
        between = " between gaps in time" * bool(breaks)
        raise DataError(f"{path}: its {count} rows never span one window of {lags[0]:g} s{between}.")
    if breaks:
        notify(
            f"Time has {breaks} long gap{'s' * (breaks > 1)}. Rows in the {lags[0]:g} s after get no line."
        )
