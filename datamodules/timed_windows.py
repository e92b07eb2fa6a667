"""A split as windows in seconds, as logged or varied for training."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from .base import Batch
from .lags import Indices, Seconds, at_lags
from .recordings import Collection, Segment

_TRAINING_RATE = 100  # samples a second, so that a fast log weighs no more than a slow one
_WARP = 0.3  # the largest logarithm of a window's speed, and of a further gain on its accelerations
_THINNED, _THIN_STEPS = 0.4, (0.004, 0.022)  # the share of windows read as from a slower log; its step, s
_ANGLE_BIAS, _ACCELERATION_BIAS = 0.02, 0.3  # deviations, rad and m/s^2
_GRAVITY = 9.81


class TimedWindows:
    """Windows `[B, lags, channels]` of each segment in time order, labelled by their last rows.

    Args:
        spans, strides: For each segment: the rows of one window, and those from one sample to the next.
    """

    def __init__(
        self,
        store: Collection,
        segments: Sequence[Segment],
        spans: Sequence[int],
        lags: Seconds,
        strides: Sequence[int],
    ) -> None:
        self._store, self._lags, self._strides = store, lags, np.array(strides)
        self._names = [segment.entry.name for segment in segments]
        self._first = np.array([segment.entry.start + segment.start for segment in segments])
        self._last = self._first + [len(segment) - 1 for segment in segments]
        self._ready = self._first + spans - 1
        self._bounds = np.cumsum([0, *((self._last - self._ready) // self._strides + 1)])
        steps = np.zeros(len(store.inputs))  # one clock for all rows, which only runs within segments
        for segment, first in zip(segments, self._first, strict=True):
            time = segment.entry.recording.rows(segment.start, segment.stop).steady_time(segment.entry.rate)
            steps[first + 1 : first + len(segment)] = np.diff(np.asarray(time))
        self._time = np.cumsum(steps)

    def __len__(self) -> int:
        return int(self._bounds[-1])

    def take(self, indices: Tensor) -> Batch:
        segments, rows = self._locate(indices)
        return self._batch(
            at_lags(self._store.inputs, self._time, rows, self._lags, self._first[segments]), rows
        )

    def parts(self) -> dict[str, slice]:
        """The samples of each recording, whose segments follow one another."""
        bounds = list(zip(self._names, pairwise(self._bounds.tolist()), strict=True))
        starts = {name: start for name, (start, _) in reversed(bounds)}
        return {name: slice(starts[name], stop) for name, (_, stop) in bounds}

    def _locate(self, indices: Tensor) -> tuple[Indices, Indices]:
        samples = indices.numpy()
        segments = self._bounds.searchsorted(samples, side="right") - 1
        return segments, self._ready[segments] + (samples - self._bounds[segments]) * self._strides[segments]

    def _batch(self, windows: NDArray[np.float32], rows: Indices) -> Batch:
        return torch.from_numpy(windows), torch.from_numpy(self._store.contacts[rows].astype(np.float32))


class VariedWindows(TimedWindows):
    """Each window is played faster or slower, perhaps thinned to a slower log, and miscalibrated.

    The draws follow from a batch's indices, so a resumed run sees the same batches.
    """

    def __init__(
        self,
        store: Collection,
        segments: Sequence[Segment],
        spans: Sequence[int],
        lags: Seconds,
        up: NDArray[np.float64],
    ) -> None:
        strides = [max(1, round((segment.entry.rate or 0) / _TRAINING_RATE)) for segment in segments]
        super().__init__(store, segments, spans, lags, strides)
        self._at_rest = _GRAVITY * up

    def take(self, indices: Tensor) -> Batch:
        rng, count = np.random.default_rng(indices[:16].numpy()), len(indices)
        segments, rows = self._locate(indices)
        rows = np.minimum(rows + rng.integers(self._strides[segments]), self._last[segments])
        speed = np.exp(rng.uniform(-_WARP, _WARP, (count, 1)))
        step = np.where(rng.random((count, 1)) < _THINNED, rng.uniform(*_THIN_STEPS, (count, 1)), 1e-6)
        windows = at_lags(
            self._store.inputs, self._time, rows, self._lags * speed, self._first[segments], step * speed
        )
        q, acceleration, spin = map(
            self._store.schema.layout.slices.__getitem__, ("q", "imu_acc", "imu_omega")
        )
        gains, biases = np.ones_like(windows[:, 0]), np.zeros_like(windows[:, 0])
        gains[:, spin] = speed
        gains[:, acceleration] = speed * np.exp(rng.uniform(-_WARP, _WARP, (count, 3)))
        biases[:, acceleration] = (1 - gains[:, acceleration]) * self._at_rest
        biases[:, acceleration] += rng.normal(0, _ACCELERATION_BIAS, (count, 3))
        biases[:, q] = rng.normal(0, _ANGLE_BIAS, biases[:, q].shape)
        return self._batch(windows * gains[:, None] + biases[:, None], rows)
