"""The parts that make an rsl_rl model equivariant: its network, its normaliser and its deviations."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from rsl_rl.modules import EmpiricalNormalization
from torch import Tensor, nn

from sagittal.nn import Constant, Linear
from sagittal.quantities import Floats, Ints
from sagittal.symmetry import Group, Representation, SparseMap, regular

from ._moves import Moves


class _Sparse(nn.Module):
    """`matrix @ x` for a fixed matrix with few entries in each row, by indexing."""

    sources: Tensor
    further: Tensor

    def __init__(self, matrix: Floats) -> None:
        super().__init__()
        entries = SparseMap.from_blocks([(matrix, 1)])
        none = (np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        targets, sources, weights = map(np.concatenate, zip(none, *entries.further, strict=True))
        self.register_buffer("sources", torch.tensor(entries.sources), persistent=False)
        self.register_buffer("further", torch.tensor(np.array([targets, sources])), persistent=False)
        self.weights, self.further_weights = Constant(entries.weights[:, None]), Constant(weights[:, None])
        self._mixes = bool(entries.further)

    def forward(self, x: Tensor) -> Tensor:
        y = x.index_select(0, self.sources) * self.weights.value
        if not self._mixes:
            return y
        return y.index_add(
            0, self.further[0], x.index_select(0, self.further[1]) * self.further_weights.value
        )


class Lift(nn.Module):
    """Into copies of the regular representation: block `g` is one free layer on `g^-1 (x - centre)`.

    This holds for any linear action, whereas `sagittal.nn.Linear` needs an orthogonal one. A velocity at a
    sensor off the mirror plane does not move orthogonally.
    """

    def __init__(self, group: Group, matrices: Floats, centre: Floats, copies: int) -> None:
        super().__init__()
        self._order, dim = group.order, len(centre)
        self.spread = _Sparse(matrices[list(group.inverses)].transpose(2, 0, 1).reshape(-1, dim))
        self.centre = Constant(centre) if centre.any() else None
        self.coefficients = nn.Parameter(torch.empty(dim, copies).uniform_(-(dim**-0.5), dim**-0.5))
        self.bias = nn.Parameter(torch.zeros(copies))

    def dense(self) -> tuple[Tensor, Tensor]:
        """The weight `[inputs, outputs]` and the bias."""
        weight = self.spread.forward(self.coefficients).view(len(self.coefficients), -1)
        bias = torch.cat([self.bias] * self._order)
        return weight, bias if self.centre is None else bias - self.centre.value @ weight

    def forward(self, x: Tensor) -> Tensor:
        weight, bias = self.dense()
        return nn.functional.linear(x, weight.T, bias)


class EquivariantMLP(nn.Module):
    """An MLP from values that move by `inputs` to values that move by `outputs`, which is orthogonal.

    Each width is rounded up to a multiple of the group's order. Weights start with the variance of
    `torch.nn.Linear`'s: PPO learns far more slowly from the larger one that keeps activations' variance.
    """

    def __init__(
        self, group: Group, inputs: Moves, outputs: Moves, widths: Sequence[int], activation: nn.Module
    ) -> None:
        super().__init__()
        copies = [math.ceil(width / group.order) for width in widths]
        spaces = [*(regular(group, n) for n in copies), Representation.from_matrices(group, outputs.matrices)]
        self.lift = Lift(group, inputs.matrices, inputs.centre, copies[0])
        self.layers = nn.ModuleList(Linear(a, b, init=(3 * a.dim) ** -0.5) for a, b in pairwise(spaces))
        self.activation = activation
        self.centre = Constant(outputs.centre) if outputs.centre.any() else None

    def forward(self, x: Tensor) -> Tensor:
        x = self.lift.forward(x)
        for layer in self.layers:
            x = layer.forward(self.activation.forward(x))
        return x if self.centre is None else x + self.centre.value

    @torch.no_grad()
    def to_plain(self) -> nn.Sequential:
        """Today's function as `torch.nn.Linear` layers and activations."""
        weight, bias = self.lift.dense()
        plain: list[nn.Module] = [_linear(weight.T, bias)]
        for layer in (layer for layer in self.layers if isinstance(layer, Linear)):
            bias = weight.new_zeros(layer.outputs.dim) if layer.bias is None else layer.bias
            if layer is self.layers[-1] and self.centre is not None:
                bias = bias + self.centre.value
            plain += [self.activation, _linear(layer.weight, bias)]
        return nn.Sequential(*plain)


def _linear(weight: Tensor, bias: Tensor) -> nn.Linear:
    layer = nn.Linear(weight.shape[1], weight.shape[0], device="meta")
    layer.weight = nn.Parameter(weight.clone(memory_format=torch.contiguous_format), requires_grad=False)
    layer.bias = nn.Parameter(bias.clone(), requires_grad=False)
    return layer


class Rescale(nn.Module):
    """`(x - mean) / scale`, with both in the checkpoint."""

    mean: Tensor
    scale: Tensor

    def __init__(self, mean: Tensor, scale: Tensor) -> None:
        super().__init__()
        self.register_buffer("mean", mean.clone())
        self.register_buffer("scale", scale.clone())

    def forward(self, x: Tensor) -> Tensor:
        return (x - self.mean) / self.scale


class OrbitNormaliser(Rescale):
    """rsl_rl's running statistics, pooled over whole orbits. Its outputs move by the matrices alone."""

    orbits: Tensor

    def __init__(self, moves: Moves) -> None:
        statistics = EmpiricalNormalization(moves.dim)
        super().__init__(torch.tensor(moves.centre).to(statistics.mean), statistics.std + statistics.eps)
        self.statistics, self._order = statistics, moves.order
        self.images, self.centre = _Sparse(moves.matrices.reshape(-1, moves.dim)), Constant(moves.centre)
        self.sizes = Constant(np.bincount(moves.orbits))
        self.register_buffer("orbits", torch.tensor(moves.orbits), persistent=False)

    @torch.no_grad()
    def update(self, x: Tensor) -> None:
        if not self.training:
            return
        self.statistics.update(x)
        mean = self.statistics.mean
        self.mean.copy_(self.images(mean[:, None]).view(self._order, -1).mean(dim=0) + self.centre.value)
        squares = self.statistics.std.square() + (mean - self.mean).square()
        pooled = torch.zeros_like(self.sizes.value).index_add_(0, self.orbits, squares) / self.sizes.value
        self.scale.copy_(pooled.sqrt()[self.orbits] + self.statistics.eps)


class SharedOverOrbits(nn.Module):
    """A parametrisation that keeps one number for each orbit."""

    orbits: Tensor

    def __init__(self, orbits: Ints) -> None:
        super().__init__()
        self.register_buffer("orbits", torch.tensor(orbits), persistent=False)
        self._firsts = np.unique(orbits, return_index=True)[1].tolist()

    def forward(self, shared: Tensor) -> Tensor:
        return shared.index_select(0, self.orbits)

    def right_inverse(self, values: Tensor) -> Tensor:
        return values[self._firsts]
