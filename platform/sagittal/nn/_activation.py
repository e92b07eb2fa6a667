"""Pointwise activations, admitted only where they commute with the group."""

import copy
from collections.abc import Callable
from functools import cache

import numpy as np
import torch
from torch import Tensor, nn

from sagittal.errors import SymmetryError, unknown
from sagittal.quantities import Floats
from sagittal.symmetry import Representation

from ._base import Equivariant
from ._disturb import disturb, lopsided

_NORMALISE = "To normalise, use sagittal.nn.BatchNorm or LayerNorm."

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


class Activation(Equivariant):
    """`function`, by name or as a module, on values that move by `representation`.

    Any pointwise function commutes with permutations, only odd ones with sign flips, and none but
    the identity with a general rotation. What does not commute, now or after training, is refused.
    """

    def __init__(self, representation: Representation, function: str | nn.Module = "relu") -> None:
        super().__init__(representation, representation)
        self.function = _named(function) if isinstance(function, str) else function
        if any(parameter.numel() > 1 for parameter in self.function.parameters()):
            raise SymmetryError(
                f"{self.function} learns a value per channel, which breaks equivariance. {_NORMALISE}"
            )
        probe = copy.deepcopy(self.function).double().cpu().eval()
        samples = np.random.default_rng(0).normal(scale=3, size=(16, representation.dim))
        if not _commutes(probe, representation, samples):
            odd = "an odd activation such as tanh, or " if representation.is_signed_permutation else ""
            raise SymmetryError(
                f"{self.function} would break equivariance on {representation}. "
                f"Use {odd}a regular representation for this layer."
            )
        if probe.state_dict():
            with torch.random.fork_rng(devices=[]):
                torch.default_generator.manual_seed(0)
                disturb(probe, lambda: probe(lopsided(torch.tensor(samples, device="cpu"))))
            if not _commutes(probe, representation, samples):
                raise SymmetryError(f"{self.function} would break equivariance once trained. {_NORMALISE}")
        self.is_pointwise = isinstance(function, str) or _is_pointwise(probe, samples)

    def extra_repr(self) -> str:
        return str(self.inputs)

    def forward(self, x: Tensor) -> Tensor:
        return self.function.forward(x)  # type: ignore[no-any-return]


def _values(function: nn.Module, x: Floats) -> Floats:
    values: Floats = function(torch.tensor(x, device="cpu")).detach().numpy()
    return values


def _commutes(function: nn.Module, representation: Representation, samples: Floats) -> bool:
    images = np.stack([_values(function, moved) for moved in representation.orbit(samples)])
    return np.allclose(images, representation.orbit(images[0]))


def _is_pointwise(function: nn.Module, samples: Floats) -> bool:
    """Whether it gives the same values in any shape, unlike a softmax or a normalisation."""
    try:
        column = _values(function, samples.reshape(-1, 1, 1))
        row = _values(function, samples.reshape(1, -1))
    except (RuntimeError, ValueError, IndexError):  # it needs its channels
        return False
    expected = _values(function, samples).ravel()
    return np.allclose(column.ravel(), expected) and np.allclose(row.ravel(), expected)


@cache
def second_moment(name: str) -> float:
    """`E[sigma(z)^2]` for a standard normal `z`: 1/2 for ReLU, 0.394 for tanh."""
    z = torch.linspace(-8, 8, 4001, dtype=torch.float64, device="cpu")
    return float((_named(name)(z).square() * torch.softmax(-z.square() / 2, dim=0)).sum())


def _named(name: str) -> nn.Module:
    if name not in ACTIVATIONS:
        raise SymmetryError(unknown("activation", name, ACTIVATIONS))
    return ACTIVATIONS[name]()
