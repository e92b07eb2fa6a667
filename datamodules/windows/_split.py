"""A split's samples, cut from the store of rows a batch at a time."""

import hashlib
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from sagittal.datamodules.recordings import Collection, Segment
from sagittal.protocols import Batch

from ._lags import Indices, Rows
from ._window import Window


class Windows:
    """Every `stride`-th window of each segment, in time order, labelled by its last row.

    Nothing is stored per window: a sample's last row follows from the segments' ends.

    Args:
        window: A number of rows, at the store's rate, or any `Window`.
        stride: One for all segments, or one for each.
        spans: For each segment, the rows that a sample takes, if not those that the window needs.
    """

    def __init__(
        self,
        store: Collection,
        segments: Sequence[Segment],
        window: int | Window,
        stride: int | Sequence[int] = 1,
        spans: Sequence[int] | None = None,
    ) -> None:
        self.store = store
        self.window = window if isinstance(window, Window) else Window(window)
        self.strides = np.full(len(segments), stride)
        self.first = np.array([segment.entry.start + segment.start for segment in segments])
        self.last = self.first + [len(segment) - 1 for segment in segments]
        self._ready, final = self._ends(segments, spans)
        self._bounds = np.cumsum([0, *np.maximum(0, (final - self._ready) // self.strides + 1)])
        self._names = [segment.entry.name for segment in segments]
        self._digests = list(dict.fromkeys(segment.entry.digest for segment in segments))
        self._resampled = np.array([segment.entry.resampled_to is not None for segment in segments])
        timed = self.window.lags is not None or self._resampled.any()
        self.time = store.clock if timed else np.empty(0)

    def _ends(self, segments: Sequence[Segment], spans: Sequence[int] | None) -> tuple[Indices, Indices]:
        """For each segment, the rows at which its first and its last window end."""
        spans = spans or [self.window.span(segment.entry) for segment in segments]
        return self.first + spans - 1, self.last

    def __len__(self) -> int:
        return int(self._bounds[-1])

    def take(self, indices: Tensor) -> Batch:
        """Raw windows `[B, length, channels]` and their targets, both float32."""
        segments, rows = self.locate(indices)
        values, first, resampled = self.store.inputs, self.first[segments], self._resampled[segments]
        if not resampled.any() or not self.store.schema.rate:
            return self.batch(self.window.cut(values, self.time, rows, first), rows)
        common = self.window.at_rate(self.store.schema.rate)
        windows = np.empty((len(rows), common.length or 1, values.shape[1]), np.float32)
        for window, chosen in ((common, resampled), (self.window, ~resampled)):
            if chosen.any():
                windows[chosen] = window.cut(values, self.time, rows[chosen], first[chosen])
        return self.batch(windows, rows)

    def digest(self) -> str:
        """Of the values, the clock and the rows that the samples are cut from."""
        window, schema = self.window, self.store.schema
        facts = [self._digests, schema.layout.channels, schema.rate, window.length]
        total = hashlib.sha256(repr(facts).encode())
        for part in (self._ready, self._bounds, self.strides, self.time, window.lags):
            total.update(b"|" if part is None else part.data)
        return total.hexdigest()

    def locate(self, indices: Tensor) -> tuple[Indices, Indices]:
        """Each sample's segment, and its last row in the store."""
        samples = indices.numpy()
        segments = self._bounds.searchsorted(samples, side="right") - 1
        return segments, self._ready[segments] + (samples - self._bounds[segments]) * self.strides[segments]

    def batch(self, windows: Rows, rows: Indices) -> Batch:
        """The windows that end at `rows`, with their targets."""
        return torch.from_numpy(windows), torch.from_numpy(self.store.contacts[rows].astype(np.float32))

    def parts(self) -> dict[str, slice]:
        """The samples of each recording, whose segments follow one another."""
        bounds = list(zip(self._names, pairwise(self._bounds.tolist()), strict=True))
        starts = {name: start for name, (start, _) in reversed(bounds)}
        return {name: slice(starts[name], stop) for name, (_, stop) in bounds if stop > starts[name]}
