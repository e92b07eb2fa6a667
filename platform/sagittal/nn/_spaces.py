"""Layouts and representations as maps on tensors."""

from contextlib import AbstractContextManager, nullcontext

import numpy as np
import torch
from torch import Tensor, nn

from sagittal.errors import SymmetryError
from sagittal.quantities import Floats
from sagittal.symmetry import Group, Layout, Representation

from .constant import Constant

Space = Layout | Representation


def linear_part(space: Space) -> Representation:
    return space.representation if isinstance(space, Layout) else space


def affine_action(space: Space) -> tuple[Floats, Floats]:
    """Matrices `[order, dim, dim]` and offsets `[order, dim]`."""
    if isinstance(space, Layout):
        return space.representation.matrices(), space.offsets
    return space.matrices(), np.zeros((space.group.order, space.dim))


def common_group(spaces: list[Space], user: str) -> Group:
    groups = {linear_part(space).group for space in spaces}
    if len(groups) != 1:
        raise SymmetryError(f"{user} needs one or more spaces, all under the same group.")
    return groups.pop()


def check_size(x: Tensor, dim: int, axis: int, user: object) -> None:
    """A reshape would accept many a wrong size in silence."""
    if not -x.ndim <= axis < x.ndim or x.shape[axis] != dim:
        place = "the last axis" if axis == -1 else f"axis {axis}"
        raise SymmetryError(f"{user} expects {dim} channels on {place}, got shape {tuple(x.shape)}.")


def without_autocast(like: Tensor) -> AbstractContextManager[object]:
    return nullcontext() if like.is_meta else torch.autocast(like.device.type, enabled=False)


class Action(nn.Module):
    """The group on the last axis of tensors. It keeps the module's precision under autocast."""

    def __init__(self, space: Space) -> None:
        super().__init__()
        matrices, offsets = affine_action(space)
        self.dim, self._inverses = space.dim, list(linear_part(space).group.inverses)
        self.side_by_side = Constant(np.hstack(list(matrices.mT)))
        self.offsets = Constant(offsets.ravel())

    def pick(self, x: Tensor, elements: Tensor, rows: Tensor) -> Tensor:
        """Sample `i` under `elements[i]`, where `rows[i] = order * i + elements[i]`."""
        matrices, offsets, dim = self.side_by_side.value, self.offsets.value, x.shape[-1]
        if x.ndim == 2:  # one product for whole orbits is quicker than a tiny product for each sample
            return torch.addmm(offsets, x, matrices).view(-1, dim).index_select(0, rows)
        chosen = matrices.view(dim, -1, dim).transpose(0, 1)[elements]
        return torch.baddbmm(offsets.view(-1, 1, dim)[elements], x.flatten(1, -2), chosen).view(x.shape)

    def inverse_images(self, x: Tensor) -> list[Tensor]:
        """`g^-1 x` for each `g`."""
        matrices = self.side_by_side.value
        with without_autocast(x):
            images = (x.to(matrices.dtype) @ matrices + self.offsets.value).split(self.dim, dim=-1)
        return [images[g] for g in self._inverses]

    def average(self, values: list[Tensor]) -> Tensor:
        """The mean of `g values[g]`."""
        matrices = self.side_by_side.value
        with without_autocast(matrices):
            # Orthogonal matrices: the transpose of an inverse's block is the element's own.
            stacked = torch.cat([values[g] for g in self._inverses], dim=-1).to(matrices.dtype)
            return stacked @ matrices.T / len(values) + self.offsets.value.view(-1, self.dim).mean(dim=0)
