"""Data augmentation by the group, a batch at a time and on the batch's device."""

from typing import cast

import torch
from torch import Tensor, nn

from ._spaces import Action, Space, common_group, without_autocast


class Augmentation(nn.Module):
    """Moves each sample by its own random element; in eval mode it changes nothing.

    Call it with one tensor `[batch, ..., dim]` for each of `spaces`, such as inputs and targets.
    """

    def __init__(self, *spaces: Space) -> None:
        super().__init__()
        self.order = common_group(list(spaces), "Augmentation").order
        self.moves = nn.ModuleList(Action(space) for space in spaces)

    def forward(self, *tensors: Tensor) -> tuple[Tensor, ...]:
        if not self.training:
            return tensors
        count, device = tensors[0].shape[0], tensors[0].device
        elements = torch.randint(self.order, (count,), device=device)
        rows = torch.arange(0, count * self.order, self.order, device=device).add_(elements)
        with without_autocast(rows):
            pairs = zip(self.moves, tensors, strict=True)
            return tuple(cast(Action, move).pick(x, elements, rows) for move, x in pairs)
