"""Windows cut from a store of rows, a batch at a time."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from torch import Tensor

from .base import Batch
from .recordings import Collection, Segment


def interpolate_windows(
    rows: NDArray[np.float32], time: NDArray[np.float64], last: NDArray[np.int64], window: int, rate: float
) -> NDArray[np.float32]:
    """Windows `[B, window, channels]` at `rate`, each ending exactly on one of the rows `last`.

    Values are linear between rows. Since every window has a grid of its own, none draws on a later row.
    """
    moments = time[last, None] - np.arange(window - 1, -1, -1) / rate
    after = np.minimum(time.searchsorted(moments), last[:, None])
    before = np.maximum(after - 1, 0)
    share = np.clip((moments - time[before]) / np.maximum(time[after] - time[before], 1e-12), 0, 1)
    windows: NDArray[np.float32] = rows[before]
    windows += share[..., None].astype(np.float32) * (rows[after] - windows)
    windows[:, -1] = rows[last]
    return windows


class Windows:
    """Every `stride`-th window of each segment, in time order, labelled by its last row.

    Nothing is stored per window: a sample's last row follows from the segments' ends.
    """

    def __init__(self, store: Collection, segments: Sequence[Segment], window: int, stride: int = 1) -> None:
        self._inputs, self._contacts = store.inputs, store.contacts
        self._segments, self._window, self._stride = segments, window, stride
        self._rows = np.array([s.entry.start + s.start + s.entry.window_rows(window) - 1 for s in segments])
        self._bounds = np.cumsum([0, *((segment.windows(window) - 1) // stride + 1 for segment in segments)])
        self._resampled = np.array([segment.entry.resampled_to is not None for segment in segments])

    def __len__(self) -> int:
        return int(self._bounds[-1])

    def take(self, indices: Tensor) -> Batch:
        """Raw windows `[B, window, channels]` and contacts `[B, legs]`, both float32."""
        samples = indices.numpy()
        segments = self._bounds.searchsorted(samples, side="right") - 1
        last = self._rows[segments] + (samples - self._bounds[segments]) * self._stride
        resampled = self._resampled[segments]
        if resampled.any():
            windows = np.empty((len(last), self._window, self._inputs.shape[1]), np.float32)
            for k in np.unique(segments):
                windows[segments == k] = self._at_common_rate(self._segments[k], last[segments == k])
        else:
            windows = self._as_logged(last)
        contacts = self._contacts[last].astype(np.float32)
        return torch.from_numpy(np.ascontiguousarray(windows)), torch.from_numpy(contacts)

    def parts(self) -> dict[str, slice]:
        """The samples of each recording."""
        parts: dict[str, slice] = {}
        for segment, (start, stop) in zip(self._segments, pairwise(self._bounds.tolist()), strict=True):
            earlier = parts.get(segment.entry.name)
            parts[segment.entry.name] = slice(earlier.start if earlier else start, stop)
        return parts

    def _as_logged(self, last: NDArray[np.int64]) -> NDArray[np.float32]:
        windows = sliding_window_view(self._inputs, self._window, axis=0).swapaxes(1, 2)
        return np.asarray(windows[last - self._window + 1])

    def _at_common_rate(self, segment: Segment, last: NDArray[np.int64]) -> NDArray[np.float32]:
        entry = segment.entry
        part = entry.recording.rows(segment.start, segment.stop)
        if entry.resampled_to is None or (time := part.steady_time(entry.rate)) is None:
            return self._as_logged(last)
        last = last - entry.start - segment.start
        return interpolate_windows(part.inputs, time, last, self._window, entry.resampled_to)
