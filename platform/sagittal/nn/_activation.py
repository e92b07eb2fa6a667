"""Pointwise activations, admitted only where they commute with the group."""

import copy
from collections.abc import Callable
from functools import cache

import numpy as np
import torch
from torch import Tensor, nn

from sagittal.errors import SymmetryError, unknown
from sagittal.symmetry import Representation

ACTIVATIONS: dict[str, Callable[[], nn.Module]] = {
    "elu": nn.ELU,
    "gelu": nn.GELU,
    "identity": nn.Identity,
    "leaky_relu": nn.LeakyReLU,
    "relu": nn.ReLU,
    "selu": nn.SELU,
    "silu": nn.SiLU,
    "tanh": nn.Tanh,
}


class Activation(nn.Module):
    """`function`, by name or as a module, on values that move by `representation`.

    Any pointwise function commutes with permutations, only odd ones with sign flips, and none but
    the identity with a general rotation. What does not commute is refused.
    """

    def __init__(self, representation: Representation, function: str | nn.Module = "relu") -> None:
        super().__init__()
        self.inputs = self.outputs = representation
        self.function = _named(function) if isinstance(function, str) else function
        if any(parameter.numel() > 1 for parameter in self.function.parameters()):
            raise SymmetryError(f"{self.function} learns a value per channel, which breaks equivariance.")
        probe = copy.deepcopy(self.function).double().cpu().eval()
        orbit = representation.orbit(np.random.default_rng(0).normal(scale=3, size=(16, representation.dim)))
        images = probe(torch.from_numpy(orbit).flatten(0, 1)).detach().numpy().reshape(orbit.shape)
        if not np.allclose(images, representation.orbit(images[0])):
            odd = "an odd activation such as tanh, or " if representation.is_signed_permutation else ""
            raise SymmetryError(
                f"{self.function} would break equivariance on {representation}. "
                f"Use {odd}a regular representation for this layer."
            )

    def forward(self, x: Tensor) -> Tensor:
        return self.function.forward(x)  # type: ignore[no-any-return]


@cache
def second_moment(name: str) -> float:
    """`E[sigma(z)^2]` for a standard normal `z`: 1/2 for ReLU, 0.394 for tanh."""
    z = torch.linspace(-8, 8, 4001, dtype=torch.float64, device="cpu")
    return float((_named(name)(z).square() * torch.softmax(-z.square() / 2, dim=0)).sum())


def _named(name: str) -> nn.Module:
    if name not in ACTIVATIONS:
        raise SymmetryError(unknown("activation", name, ACTIVATIONS))
    return ACTIVATIONS[name]()
