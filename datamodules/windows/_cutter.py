"""Samples from a log that comes a chunk of rows at a time."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from sagittal.datamodules.recordings import Recording

from ._lags import Seconds
from ._window import SLACK, Window

RowBatch = tuple[Tensor, Tensor, Tensor | None]  # each sample's row in the file, values, and targets if any


class Cutter:
    """Cuts a sample at each row that has a whole window, and keeps the rows that later ones reach back to.

    Attributes:
        rows, samples, breaks: How many it has seen, has cut, and how many gaps made it start anew.
        lost: The rows that would have had a sample but for a gap.
    """

    def __init__(self, window: Window, channels: int) -> None:
        self.window = window
        self.rows = self.samples = self.breaks = self.lost = 0
        self._values, self._time = np.empty((0, channels), np.float32), np.empty(0)

    def cut(self, chunk: Recording, clock: Seconds) -> Iterator[RowBatch]:
        bridge = self.window.bridge
        restarts = {row for row, seconds in chunk.gaps if bridge is None or not 0 <= seconds <= bridge}
        for start, stop in pairwise(sorted({0, *restarts, len(chunk)})):
            kept = 0 if start in restarts else len(self._time)
            self._values = np.concatenate([self._values[:kept], chunk.inputs[start:stop]])
            self._time = np.concatenate([self._time[:kept], clock[start:stop]])
            self.breaks += start in restarts
            before = self.samples
            yield from self._new_samples(chunk.rows(start, stop), kept)
            if self.breaks:
                self.lost += stop - start - (self.samples - before)
        self.rows += len(chunk)

    def _new_samples(self, part: Recording, kept: int) -> Iterator[RowBatch]:
        window, values, time, length = self.window, self._values, self._time, self.window.length or 1
        if window.lags is None:
            ready, oldest = length - 1, len(time) - length
        else:
            ready = int(time.searchsorted(time[0] + window.lags[0] - SLACK))
            oldest = int(time.searchsorted(time[-1] - window.lags[0])) - 1
        size = 512 if length <= 32 else 128  # to stay in the processor's cache
        numbers = torch.from_numpy(part.row_numbers)
        for start in range(max(kept, ready), len(time), size):
            rows = np.arange(start, min(start + size, len(time)))
            targets = None if part.contacts is None else torch.from_numpy(part.contacts[rows - kept]).float()
            yield numbers[rows - kept], torch.from_numpy(window.cut(values, time, rows)), targets
            self.samples += len(rows)
        self._values, self._time = values[max(0, oldest) :], time[max(0, oldest) :]
