"""Samples whose targets are fields of the log, at a window's last row or some seconds after it."""

import hashlib
from collections.abc import Iterable, Sequence

import numpy as np
import torch

from sagittal.datamodules.recordings import Collection, Segment
from sagittal.protocols import Batch
from sagittal.symmetry import Layout

from ._lags import Indices, Rows, Seconds
from ._split import Windows
from ._window import SLACK, Window


def channels_of(layout: Layout, names: Iterable[str]) -> Indices:
    """Where the channels of these fields stand in `layout`."""
    return np.concatenate([np.arange(layout.dim)[layout.slices[name]] for name in names])


def ahead(values: Rows, time: Seconds, rows: Indices, horizon: float, last: Indices) -> Rows:
    """`values` at `horizon` seconds after `rows`, linearly interpolated, from no row later than `last`."""
    moments = time[rows] + horizon
    newer = time.searchsorted(moments - SLACK).clip(rows, last)
    older = np.maximum(newer - 1, rows)
    early = (time[newer] - moments) / np.maximum(time[newer] - time[older], 1e-12)
    shares = np.where(time[newer] - moments > SLACK, early, 0).clip(0, 1).astype(np.float32)[:, None]
    later: Rows = values.take(newer, axis=0)
    later += shares * (values.take(older, axis=0) - later)
    return later


class TargetWindows(Windows):
    """Rows `[B, inputs]` or windows `[B, lags, inputs]`, and targets `[B, outputs]`.

    A sample needs its whole window and its horizon within one segment, by the recording's own clock.

    Args:
        inputs, targets: Names of the store's fields.
        horizon: The seconds by which the targets lie after the window's last row.
    """

    fixed = True

    def __init__(
        self,
        store: Collection,
        segments: Sequence[Segment],
        window: Window,
        stride: int,
        *,
        inputs: Sequence[str],
        targets: Sequence[str],
        horizon: float,
    ) -> None:
        self._inputs, self._targets = (channels_of(store.schema.layout, names) for names in (inputs, targets))
        self._horizon = horizon
        super().__init__(store, segments, window, stride)

    def batch(self, windows: Rows, rows: Indices) -> Batch:
        values = self.store.inputs
        if self._horizon:
            last = self.last[self.last.searchsorted(rows)]
            targets = ahead(values, self.store.clock, rows, self._horizon, last)
        else:
            targets = values.take(rows, axis=0)
        chosen = windows.take(self._inputs, axis=-1), targets.take(self._targets, axis=-1)
        return torch.from_numpy(chosen[0]), torch.from_numpy(chosen[1])

    def digest(self) -> str:
        facts = [super().digest(), self._inputs.tolist(), self._targets.tolist(), self._horizon]
        total = hashlib.sha256(repr(facts).encode())
        if self._horizon:
            total.update(self.store.clock.data)
        return total.hexdigest()

    def _ends(self, segments: Sequence[Segment], spans: Sequence[int] | None) -> tuple[Indices, Indices]:
        ready, final = self.first, self.last
        if self.window.lags is not None:
            clock = self.store.clock
            ready = np.maximum(ready, clock.searchsorted(clock[ready] + self.window.lags[0] - SLACK))
        if self._horizon:
            clock = self.store.clock
            final = np.minimum(final, clock.searchsorted(clock[final] - self._horizon + SLACK, "right") - 1)
        return ready, final
