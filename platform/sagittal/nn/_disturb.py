"""What training may do to a module, without training it."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

_SPREAD = 0.3


@torch.no_grad()
def disturb(module: nn.Module, run: Callable[[], object]) -> None:
    """Change every trainable parameter, and let `run` update the statistics. Leaves eval mode on.

    No parameter changes sign, so a variance stays positive. A wholly frozen module is left as it is.
    """
    parameters = list(module.parameters())
    trainable = [p for p in parameters if p.requires_grad and p.is_floating_point()]
    for parameter in trainable:
        noise = _SPREAD * torch.randn_like(parameter)
        parameter.copy_(torch.where(parameter == 0, noise, parameter * noise.exp()))
    if trainable or not parameters:
        module.train()
        for _ in range(3):
            run()
    module.eval()


def lopsided(x: Tensor, axis: int = -1) -> Tensor:
    """Samples like `x`, in which each channel has a mean and a spread of its own."""
    channels = x.movedim(axis, -1)
    shift, gain = torch.randn(2, channels.shape[-1], dtype=x.dtype, device=x.device)
    size = channels.reshape(-1, channels.shape[-1]).abs().mean(dim=0)
    return torch.addcmul(shift * size, channels, (_SPREAD * gain).exp()).movedim(-1, axis)
