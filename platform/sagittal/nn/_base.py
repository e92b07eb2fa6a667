"""What every equivariant layer has: its two representations, a plain form, and a mark in checkpoints."""

import copy
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from sagittal.errors import SymmetryError
from sagittal.symmetry import Representation

ModuleT = TypeVar("ModuleT", bound=nn.Module)

_MARK = "representations"


class Equivariant(nn.Module):
    """A module from values that move by `inputs` to values that move by `outputs`."""

    def __init__(self, inputs: Representation, outputs: Representation) -> None:
        super().__init__()
        require_representation(inputs, self)
        require_representation(outputs, self)
        self.inputs, self.outputs = inputs, outputs

    def to_plain(self) -> nn.Module | None:
        """PyTorch's own layer with today's weights, or None where it has none that does the same."""
        return None

    def extra_repr(self) -> str:
        return f"{self.inputs} -> {self.outputs}"

    def _mark_checkpoints(self) -> None:
        """Parameters of one shape mean other weights under other representations: refuse to load those."""
        if self.inputs.group.order > 1:
            self.register_state_dict_post_hook(_write_mark)  # type: ignore[no-untyped-call]
            self.register_load_state_dict_pre_hook(_check_mark)  # type: ignore[no-untyped-call]


def require_representation(space: object, layer: nn.Module) -> None:
    if not isinstance(space, Representation):
        raise SymmetryError(
            f"{type(layer).__name__} takes representations, such as regular(group, 16) or "
            f"layout.representation, not {type(space).__name__}."
        )


def freeze(module: nn.Module) -> nn.Module:
    """A copy for inference or export, with each equivariant layer replaced by a plain one.

    A layer that PyTorch has no twin of stays, with plain layers inside it.
    """
    plain = {id(layer): layer.to_plain() for layer in module.modules() if isinstance(layer, Equivariant)}
    replacements = {key: layer for key, layer in plain.items() if layer is not None}
    return copy.deepcopy(module, replacements).eval().requires_grad_(False)


def filled(plain: ModuleT, **parameters: Tensor | None) -> ModuleT:
    """`plain` with copies of these parameters."""
    for name, values in parameters.items():
        if values is not None:
            setattr(plain, name, nn.Parameter(values.detach().clone(memory_format=torch.contiguous_format)))
    return plain


def _mark(layer: Equivariant) -> list[int]:
    """Fixed generic sums of the matrices' entries, in thousandths. Unlike a hash, they bear rounding."""
    sums = []
    for space in (layer.inputs, layer.outputs):
        order, dim = space.group.order, space.dim
        generic = np.sin(np.arange(1.0, 3 * (order + 1) * dim + 1) ** 2).reshape(order + 1, 3, dim)
        sums += (space.orbit(generic[0]) * generic[1:]).sum(axis=(0, 2)).tolist()
    return [round(1000 * value) for value in sums]


def _write_mark(layer: Equivariant, state: dict[str, Tensor], prefix: str, _: object) -> None:
    state[prefix + _MARK] = torch.tensor(_mark(layer), device="cpu")


def _check_mark(layer: Equivariant, state: dict[str, Tensor], prefix: str, *loading: object) -> None:
    stored = state.pop(prefix + _MARK, None)  # earlier releases wrote none
    if stored is None:
        return
    rounding = 2 * torch.finfo(stored.dtype).eps if stored.is_floating_point() else 0
    differs = ~np.isclose(stored.tolist(), _mark(layer), rtol=rounding, atol=2) & stored.isfinite().tolist()
    if differs.any():
        side = f"inputs than {layer.inputs}" if differs[:3].any() else f"outputs than {layer.outputs}"
        raise SymmetryError(
            f"The weights for {prefix.rstrip('.') or type(layer).__name__} were saved with other {side}, "
            "and would mean something else here. Build the layer with the representations that it had."
        )
