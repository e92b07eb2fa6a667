"""A stack that refuses neighbours whose representations differ."""

from collections import OrderedDict
from collections.abc import Iterator

import torch
from torch import Tensor, nn

from sagittal.errors import SymmetryError

from ._base import Equivariant

# PyTorch's modules that leave every channel in its place.
_IN_PLACE = ("torch.nn.modules.activation", "torch.nn.modules.dropout", "sagittal.nn._thinning")


class Sequential(nn.Sequential):
    """`torch.nn.Sequential`, which also checks that each layer expects what the one before it gives.

    Sizes alone do not tell: a vector and a pseudovector both have three channels.
    """

    def __init__(self, *layers: nn.Module | OrderedDict[str, nn.Module]) -> None:
        super().__init__(*layers)  # type: ignore[arg-type]
        self._checked: list[int] = []
        self._check_if_changed()

    def forward(self, x: Tensor) -> Tensor:
        self._check_if_changed()
        return super().forward(x)  # type: ignore[no-any-return, no-untyped-call]

    def _check_if_changed(self) -> None:
        if torch.compiler.is_compiling():
            return
        members = [id(layer) for layer in self]
        if members != self._checked:
            _check_neighbours(self)
            self._checked = members


def _check_neighbours(stack: nn.Sequential) -> None:
    previous: tuple[str, Equivariant] | None = None
    for name, layer in _flattened(stack):
        if not isinstance(layer, Equivariant):
            if type(layer).__module__ not in _IN_PLACE and not isinstance(layer, nn.Identity):
                previous = None
            continue
        if previous is not None and previous[1].outputs != layer.inputs:
            raise SymmetryError(
                f"Layer {previous[0]} gives {previous[1].outputs}, but layer {name} expects {layer.inputs}. "
                "Give both the same representation."
            )
        previous = name, layer


def _flattened(stack: nn.Sequential, prefix: str = "") -> Iterator[tuple[str, nn.Module]]:
    for index, layer in enumerate(stack):
        if type(layer) is nn.Sequential or isinstance(layer, Sequential):
            yield from _flattened(layer, f"{prefix}{index}.")
        else:
            yield f"{prefix}{index}", layer
