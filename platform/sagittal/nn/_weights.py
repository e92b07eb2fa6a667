"""Equivariant weights in closed form, from exactly as many free numbers as the characters allow."""

from abc import ABC, abstractmethod

import numpy as np
import torch
from torch import Tensor, nn

from sagittal.symmetry import Group, Representation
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


class FourierWeights(Weights):
    """Between regular representations of C2, K4, C2xC2xC2, ...: one block for each character.

    `W[h i, g j] = sum_k chi_k(h) chi_k(g) c[k, i, j] / sqrt|G|`, so applying `W` between two
    transforms by the characters takes `1 / |G|` of the dense arithmetic.
    """

    def __init__(self, group: Group, inputs: int, outputs: int, kernel: Kernel) -> None:
        super().__init__(group.order, inputs, outputs, *kernel)
        characters = np.ones((1, group.order))
        for g in group.generators:
            kept = group.span(set(group.generators) - {g})
            characters = np.concatenate(
                [characters, characters * np.where(np.isin(group.elements, kept), 1, -1)]
            )
        scaled = characters / np.sqrt(group.order)
        self.analysis = Constant(characters)
        self.synthesis = Constant(scaled.T)
        self.pairs = Constant(np.einsum("kh,kg->hgk", characters, scaled).reshape(-1, group.order))

    @staticmethod
    def fits(group: Group) -> bool:
        return group.inverses == tuple(group.elements)

    def dense(self) -> Tensor:
        order, inputs, outputs, *kernel = self.coefficients.shape
        blocks = (self.pairs.value @ self.coefficients.view(order, -1)).view(order, order, inputs, -1)
        return blocks.transpose(1, 2).reshape(order * inputs, order * outputs, *kernel)


class Bias(nn.Module):
    """A vector that every element leaves in place; it starts at zero."""

    def __init__(self, outputs: Representation) -> None:
        super().__init__()
        self._repeats = outputs.group.order if outputs.regular_copies else 0
        bases = [range_basis(s.matrices.mean(axis=0)) for s in outputs.summands]
        self._shapes = [(b.shape[1], s.copies) for b, s in zip(bases, outputs.summands, strict=True)]
        self.directions = Constants(b / np.abs(b).max(axis=0) for b in bases)
        self.coefficients = nn.Parameter(torch.zeros(sum(rank * copies for rank, copies in self._shapes)))

    def dense(self) -> Tensor:
        if self._repeats:
            return self.coefficients if self._repeats == 1 else torch.cat([self.coefficients] * self._repeats)
        parts = self.coefficients.split([rank * copies for rank, copies in self._shapes])
        pieces = zip(self.directions.values, parts, self._shapes, strict=True)
        return torch.cat([(basis @ part.view(shape)).flatten() for basis, part, shape in pieces])
