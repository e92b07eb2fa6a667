"""The windows of `model=stance`: as logged, varied for training, and of a new file."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from torch import Tensor

from sagittal.protocols import Batch
from sagittal.quantities import GRAVITY, Floats

from .recordings import Collection, Recording, Schema, Segment
from .windows import RowBatch, Seconds, Window, Windows, at_lags, cut_file

_LONGEST_BRIDGE = 0.1  # s: in a new file, a shorter gap is interpolated, and a longer one starts anew
_SLOWEST = 45  # rows a second
_TRAINING_RATE = 100  # samples a second, so that a fast log weighs no more than a slow one
_WARP = 0.3  # the largest logarithm of a window's speed, and of a further gain on its accelerations
_THINNED, _THIN_STEPS = 0.4, (0.004, 0.022)  # the share of windows read as from a slower log; its step, s
_ANGLE_BIAS, _ACCELERATION_BIAS = 0.02, 0.3  # deviations, rad and m/s^2


class TimedWindows(Windows):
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
        super().__init__(store, segments, Window(len(lags), lags), strides, spans)
        self.lags = lags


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
        up: Floats,
    ) -> None:
        strides = [max(1, round((segment.entry.rate or 0) / _TRAINING_RATE)) for segment in segments]
        super().__init__(store, segments, spans, lags, strides)
        self._at_rest = GRAVITY * up

    def take(self, indices: Tensor) -> Batch:
        rng, count = np.random.default_rng(indices[:16].numpy()), len(indices)
        segments, rows = self.locate(indices)
        rows = np.minimum(rows + rng.integers(self.strides[segments]), self.last[segments])
        speed = np.exp(rng.uniform(-_WARP, _WARP, (count, 1)))
        step = np.where(rng.random((count, 1)) < _THINNED, rng.uniform(*_THIN_STEPS, (count, 1)), 1e-6)
        windows = at_lags(
            self.store.inputs, self.time, rows, self.lags * speed, self.first[segments], step * speed
        )
        q, acceleration, spin = map(
            self.store.schema.layout.slices.__getitem__, ("q", "imu_acc", "imu_omega")
        )
        gains, biases = np.ones_like(windows[:, 0]), np.zeros_like(windows[:, 0])
        gains[:, spin] = speed
        gains[:, acceleration] = speed * np.exp(rng.uniform(-_WARP, _WARP, (count, 3)))
        biases[:, acceleration] = (1 - gains[:, acceleration]) * self._at_rest
        biases[:, acceleration] += rng.normal(0, _ACCELERATION_BIAS, (count, 3))
        biases[:, q] = rng.normal(0, _ANGLE_BIAS, biases[:, q].shape)
        return self.batch(windows * gains[:, None] + biases[:, None], rows)


def timed_file_windows(
    path: Path, chunks: Iterable[Recording], schema: Schema, lags: Seconds, notify: Callable[[str], None]
) -> Iterator[RowBatch]:
    """A window for each row that has a whole one since the start or the last long gap, and its contacts."""

    def warned() -> Iterator[Recording]:
        for chunk in chunks:
            rate = chunk.rate or schema.rate or np.inf
            if not chunk.first_row and rate < _SLOWEST:
                notify(f"The log has {rate:.3g} rows a second. Below 50, expect worse results.")
            yield chunk

    return cut_file(path, warned(), schema, Window(len(lags), lags, _LONGEST_BRIDGE), notify)
