"""Equivariant weights in closed form, from exactly as many free numbers as the characters allow."""

from abc import ABC, abstractmethod

import numpy as np
import torch
from torch import Tensor, nn

from sagittal.quantities import Floats
from sagittal.symmetry import Representation
from sagittal.symmetry.irreps import range_basis

from .constant import Constant, Constants

Kernel = tuple[int, ...]


class Weights(nn.Module, ABC):
    """`W = sum_k c_k B_k` for implicit orthogonal `B_k`, each of squared norm `|G|`.

    With that norm one optimiser step moves an entry of `W` as far as in an unconstrained layer.
    """

    def __init__(self, *shape: int) -> None:
        super().__init__()
        self.coefficients = nn.Parameter(torch.empty(shape))

    @abstractmethod
    def dense(self) -> Tensor:
        """`[inputs, outputs, *kernel]`."""

    def forward(self) -> Tensor:
        """The same in PyTorch's layout, `[outputs, inputs, *kernel]`."""
        return self.dense().transpose(0, 1)


class FreeWeights(Weights):
    """Under the trivial group every weight is free."""

    def dense(self) -> Tensor:
        return self.coefficients


class OrbitWeights(Weights):
    """Between any representation and copies of the regular one: a free block, moved by each element."""

    def __init__(self, other: Representation, copies: int, kernel: Kernel, *, into_regular: bool) -> None:
        super().__init__(other.dim, copies, *kernel)
        self._into_regular = into_regular
        self._shape = (other.dim, other.group.order * copies, *kernel)
        blocks = [(s.matrices, s.copies) for s in other.summands]
        if other.dim <= 128:  # one product is quicker than one for each field
            blocks = [(other.matrices(), 1)]
        self._blocks = [(len(matrices), matrices.shape[1], count) for matrices, count in blocks]
        self.moves = Constants(m.swapaxes(0, 1).reshape(-1, m.shape[1]) for m, _ in blocks)

    def dense(self) -> Tensor:
        sizes = [size * count for _, size, count in self._blocks]
        parts = self.coefficients.split(sizes) if len(sizes) > 1 else (self.coefficients,)
        rows = []
        for part, move, (order, size, count) in zip(parts, self.moves.values, self._blocks, strict=True):
            moved = move @ part.view(size, -1)
            if count > 1:
                moved = moved.view(size, order, count, -1).transpose(1, 2)
            rows.append(moved.reshape(size * count, *self._shape[1:]))
        weight = torch.cat(rows) if len(rows) > 1 else rows[0]
        return weight if self._into_regular else weight.transpose(0, 1)

    def thin_moves(self, into_regular: bool) -> Tensor | None:
        """The other side's matrices `[dim, order * dim]`, if moving a batch is quicker than `dense`."""
        dim = self._shape[0]
        if dim > 32 or into_regular != self._into_regular:
            return None
        return self.moves.values[0].view(dim, -1)


class Invariants(nn.Module):
    """The `count` directions that every element leaves in place. They are orthogonal, and peak at 1."""

    def __init__(self, space: Representation) -> None:
        super().__init__()
        self._repeats = space.group.order if space.regular_copies else 0
        units = [range_basis(s.matrices.mean(axis=0)) for s in space.summands]
        bases = [basis / np.abs(basis).max(axis=0) for basis in units]
        self._shapes = [(s.size, b.shape[1], s.copies) for b, s in zip(bases, space.summands, strict=True)]
        self.directions = Constants(bases)
        self.count = sum(rank * copies for _, rank, copies in self._shapes)
        self.whole = None
        if space.dim <= 128 and self.count and not self._repeats:  # quicker than a product for each field
            pairs = zip(bases, space.summands, strict=True)
            self.whole = Constant(_block_diagonal([np.kron(b, np.eye(s.copies)) for b, s in pairs]))

    def expand(self, coefficients: Tensor) -> Tensor:
        """`[count]` to `[dim]`."""
        if self._repeats:
            return coefficients if self._repeats == 1 else torch.cat([coefficients] * self._repeats)
        # Sums of multiples, since autocast would round a matrix product.
        if self.whole is not None:
            return (self.whole.value * coefficients).sum(dim=1)
        pieces, start = [], 0
        for basis, (size, rank, copies) in zip(self.directions.values, self._shapes, strict=True):
            if rank == 0:  # ONNX has no empty products
                pieces.append(coefficients.new_zeros(size * copies))
                continue
            part = coefficients[start : start + rank * copies].view(rank, copies)
            pieces.append((basis[:, :, None] * part).sum(dim=1).flatten())
            start += rank * copies
        return torch.cat(pieces)

    def project(self, values: Tensor) -> Tensor:
        """`[dim]` to the `[count]` coefficients of its mean over the group."""
        parts = values.split([size * copies for size, _, copies in self._shapes])
        pieces = []
        for basis, part in zip(self.directions.values, parts, strict=True):
            duals = basis / basis.square().sum(dim=0)
            pieces.append((duals[:, :, None] * part.view(len(basis), 1, -1)).sum(dim=0).flatten())
        return torch.cat(pieces)


def _block_diagonal(blocks: list[Floats]) -> Floats:
    rows = [
        [a if i == j else np.zeros((len(a), b.shape[1])) for j, b in enumerate(blocks)]
        for i, a in enumerate(blocks)
    ]
    return np.block(rows)


class Bias(Invariants):
    """A vector that every element leaves in place; it starts at zero."""

    def __init__(self, outputs: Representation) -> None:
        super().__init__(outputs)
        self.coefficients = nn.Parameter(torch.zeros(self.count))

    def dense(self) -> Tensor:
        return self.expand(self.coefficients)

    def forward(self) -> Tensor:
        return self.dense()
