"""Joining, splitting and pooling channels, with the representation that results."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from sagittal.errors import SymmetryError, unknown
from sagittal.quantities import Floats
from sagittal.symmetry import Representation, direct_sum, regular, trivial

from ._base import Equivariant, require_representation
from ._spaces import check_size, common_group
from .constant import Indices


class _Parts(Equivariant):
    """Regular representations join as one wider one, and any others side by side."""

    def __init__(self, parts: tuple[Representation, ...], axis: int) -> None:
        for part in parts:
            require_representation(part, self)
        group = common_group(list(parts), type(self).__name__)
        copies = [part.regular_copies for part in parts]
        whole = regular(group, sum(copies)) if all(copies) else direct_sum(parts)
        super().__init__(whole, whole)
        self.parts, self.axis = parts, axis
        self._blocks, self._dims = group.order if all(copies) else 1, [part.dim for part in parts]

    def extra_repr(self) -> str:
        return f"{', '.join(map(str, self.parts))} as {self.outputs}"


class Concatenate(_Parts):
    """Joins one tensor for each of `parts` along `axis`. The result moves by `outputs`.

    Regular representations become one wider one, which `torch.cat` would not give: their channels are
    ordered by element first. Any other parts are put side by side, as `a + b`.
    """

    def __init__(self, *parts: Representation, axis: int = -1) -> None:
        super().__init__(parts, axis)

    def forward(self, *tensors: Tensor) -> Tensor:
        if len(tensors) != len(self._dims):
            raise SymmetryError(f"Concatenate expects {len(self._dims)} tensors, got {len(tensors)}.")
        for x, dim in zip(tensors, self._dims, strict=True):
            check_size(x, dim, self.axis, "Concatenate")
        axis = self.axis % tensors[0].ndim
        blocks = [x.unflatten(axis, (self._blocks, -1)) for x in tensors]
        return torch.cat(blocks, axis + 1).flatten(axis, axis + 1)


class Split(_Parts):
    """The inverse of `Concatenate`: from values that move by `inputs`, one tensor for each of `parts`."""

    def __init__(self, *parts: Representation, axis: int = -1) -> None:
        super().__init__(parts, axis)

    def forward(self, x: Tensor) -> tuple[Tensor, ...]:
        check_size(x, sum(self._dims), self.axis, "Split")
        axis, sizes = self.axis % x.ndim, [dim // self._blocks for dim in self._dims]
        blocks = x.unflatten(axis, (self._blocks, -1)).split(sizes, axis + 1)
        return tuple(block.flatten(axis, axis + 1) for block in blocks)


class GroupPool(Equivariant):
    """One value that no element changes for each orbit: each set of channels that the group links.

    `regular(group, n)` gives `n` values. They stand in the order of the orbits' first channels.

    Args:
        reduce: `"max"` or `"mean"`, for channels that are only reordered. Channels that are also
            flipped or mixed, as a vector's are, give their Euclidean norm.
        axis: Of the channels; 1 after `Conv1d`.
    """

    def __init__(self, representation: Representation, reduce: str = "max", *, axis: int = -1) -> None:
        super().__init__(representation, representation)
        if reduce not in ("max", "mean"):
            raise SymmetryError(unknown("reduction", reduce, ("max", "mean")))
        labels = representation.orbit_labels()
        sizes = np.bincount(labels)
        self.outputs, self.reduce, self.axis = trivial(representation.group, len(sizes)), reduce, axis
        is_reordered = np.concatenate(
            [np.repeat(_only_moved(s.matrices), s.copies) for s in representation.summands]
        )
        needs_norm = np.bincount(labels, ~is_reordered) > 0

        # Orbits of one size and kind are pooled together, as `[size, orbits]`.
        members = np.split(labels.argsort(kind="stable"), sizes.cumsum()[:-1])
        self._kinds, channels, pooled = [], [], []
        for size, by_norm in sorted(set(zip(sizes.tolist(), needs_norm.tolist(), strict=True))):
            orbits = np.flatnonzero((sizes == size) & (needs_norm == by_norm))
            self._kinds.append((size, len(orbits), by_norm))
            channels += np.stack([members[k] for k in orbits], axis=1).ravel().tolist()
            pooled += orbits.tolist()
        self._dim = representation.dim
        self.gather = None if channels == sorted(channels) else Indices(channels)
        self.restore = None if pooled == sorted(pooled) else Indices(np.argsort(pooled))

    def forward(self, x: Tensor) -> Tensor:
        check_size(x, self._dim, self.axis, "GroupPool")
        axis = self.axis % x.ndim
        if self.gather is not None:
            x = x.index_select(axis, self.gather.value)
        parts, pooled = x.split([size * count for size, count, _ in self._kinds], axis), []
        for part, (size, count, by_norm) in zip(parts, self._kinds, strict=True):
            orbits = part.unflatten(axis, (size, count))
            if by_norm:
                pooled.append(torch.linalg.vector_norm(orbits, dim=axis))
            else:
                pooled.append(orbits.amax(axis) if self.reduce == "max" else orbits.mean(axis))
        y = torch.cat(pooled, axis)
        return y if self.restore is None else y.index_select(axis, self.restore.value)


def _only_moved(matrices: Floats) -> NDArray[np.bool_]:
    """For each coordinate, whether every element fills it from one other, with no change of sign."""
    return np.asarray(np.isclose(matrices.max(axis=2), 1, rtol=0, atol=1e-12).all(axis=0))
