"""Windows cut from a store of rows, a batch at a time."""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch import Tensor

from .base import Batch
from .recordings import Collection, Segment


class Windows:
    """Every `stride`-th window of each segment, in time order, labelled by its last row.

    Nothing is stored per window: a sample's first row follows from the segments' ends.
    """

    def __init__(self, store: Collection, segments: Sequence[Segment], window: int, stride: int = 1) -> None:
        self._inputs, self._contacts = store.inputs, store.contacts
        self._window, self._stride = window, stride
        self._names = [segment.entry.name for segment in segments]
        self._rows = np.array([segment.entry.start + segment.start for segment in segments])
        self._bounds = np.cumsum([0, *((len(segment) - window) // stride + 1 for segment in segments)])

    def __len__(self) -> int:
        return int(self._bounds[-1])

    def take(self, indices: Tensor) -> Batch:
        """Raw windows `[B, window, channels]` and contacts `[B, legs]`, both float32."""
        samples = indices.numpy()
        segment = self._bounds.searchsorted(samples, side="right") - 1
        first = self._rows[segment] + (samples - self._bounds[segment]) * self._stride
        windows = sliding_window_view(self._inputs, self._window, axis=0).swapaxes(1, 2)[first]
        contacts = self._contacts[first + self._window - 1].astype(np.float32)
        return torch.from_numpy(np.ascontiguousarray(windows)), torch.from_numpy(contacts)

    def parts(self) -> dict[str, slice]:
        """The samples of each recording."""
        bounds = self._bounds.tolist()
        return {name: slice(bounds[k], bounds[k + 1]) for k, name in enumerate(self._names)}
