"""How a group moves a row of observations or actions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components

from sagittal.quantities import Floats, Ints


@dataclass(frozen=True, eq=False)
class Moves:
    """`g x = matrices[g] x + offsets[g]`. Unlike a layout's, the matrices need not be orthogonal."""

    matrices: Floats
    offsets: Floats

    @staticmethod
    def side_by_side(parts: Sequence["Moves"]) -> "Moves":
        offsets = np.hstack([part.offsets for part in parts])
        matrices, start = np.zeros((*offsets.shape, offsets.shape[1])), 0
        for part in parts:
            span = slice(start, start + part.dim)
            matrices[:, span, span] = part.matrices
            start = span.stop
        return Moves(matrices, offsets)

    @property
    def order(self) -> int:
        return len(self.offsets)

    @property
    def dim(self) -> int:
        return int(self.offsets.shape[1])

    @property
    def centre(self) -> Floats:
        """A row that every element leaves in place. Differences from it move without offsets."""
        centre: Floats = self.offsets.mean(axis=0)
        return centre

    @cached_property
    def orbits(self) -> Ints:
        """A label for each channel, from 0, shared by the channels that elements exchange or mix."""
        labels: Ints = connected_components(self.matrices.any(axis=0), directed=False)[1].astype(np.int64)
        return labels

    def images(self, rows: Floats) -> Floats:
        """Finite `[rows, dim]` under every element: `[order, rows, dim]`."""
        return rows @ self.matrices.transpose(0, 2, 1) + self.offsets[:, None]

    def rounded(self, decimals: int) -> "Moves":
        """Without the dust that rounding leaves in the place of zeros and ones."""
        return Moves(self.matrices.round(decimals) + 0.0, self.offsets.round(decimals) + 0.0)


def formula(weights: Floats, offset: float, channels: Sequence[str]) -> str:
    """One row of a move in words, such as `-v.y` or `+v.x +0.133 w.z`."""
    parts = [
        f"{weights[k]:+.4g} {channels[k]}"
        if abs(abs(weights[k]) - 1) > 1e-4
        else f"{'+' if weights[k] > 0 else '-'}{channels[k]}"
        for k in np.flatnonzero(np.abs(weights) > 1e-5).tolist()
    ]
    if abs(offset) > 1e-5:
        parts.append(f"{offset:+.4g}")
    return " ".join(parts) or "0"
