"""Data augmentation by the group, a batch at a time and on the batch's device."""

import numpy as np
import torch
from torch import Tensor, nn

from sagittal.errors import SymmetryError
from sagittal.symmetry import Layout, Representation

from .constant import Constant

Space = Layout | Representation


def affine_action(space: Space) -> tuple[np.ndarray, np.ndarray]:
    """Matrices `[order, dim, dim]` and offsets `[order, dim]`."""
    if isinstance(space, Layout):
        return space.representation.matrices(), space.offsets
    return space.matrices(), np.zeros((space.group.order, space.dim))


class Augmentation(nn.Module):
    """Moves each sample by its own random element; in eval mode it changes nothing.

    Call it with one tensor `[batch, ..., dim]` for each of `spaces`, such as inputs and targets.
    """

    def __init__(self, *spaces: Space) -> None:
        super().__init__()
        groups = {space.symmetry.group if isinstance(space, Layout) else space.group for space in spaces}
        if len(groups) != 1:
            raise SymmetryError("Augmentation needs one or more spaces, all under the same group.")
        self.order = groups.pop().order
        self.moves = nn.ModuleList(_Move(space) for space in spaces)

    def forward(self, *tensors: Tensor) -> tuple[Tensor, ...]:
        if not self.training:
            return tensors
        count, device = tensors[0].shape[0], tensors[0].device
        elements = torch.randint(self.order, (count,), device=device)
        rows = torch.arange(0, count * self.order, self.order, device=device).add_(elements)
        with torch.autocast(device.type, enabled=False):
            return tuple(move.forward(x, elements, rows) for move, x in zip(self.moves, tensors, strict=True))


class _Move(nn.Module):
    def __init__(self, space: Space) -> None:
        super().__init__()
        matrices, offsets = affine_action(space)
        self.side_by_side = Constant(np.hstack(list(matrices.mT)))
        self.offsets = Constant(offsets.ravel())

    def forward(self, x: Tensor, elements: Tensor, rows: Tensor) -> Tensor:
        matrices, offsets, dim = self.side_by_side.value, self.offsets.value, x.shape[-1]
        if x.ndim == 2:  # one product for whole orbits is quicker than a tiny product for each sample
            return torch.addmm(offsets, x, matrices).view(-1, dim).index_select(0, rows)
        chosen = matrices.view(dim, -1, dim).transpose(0, 1)[elements]
        return torch.baddbmm(offsets.view(-1, 1, dim)[elements], x.flatten(1, -2), chosen).view(x.shape)
