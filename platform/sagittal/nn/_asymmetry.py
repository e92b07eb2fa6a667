"""The free gains and biases that let one equivariant layer depart from its symmetry."""

import torch
from torch import Tensor, nn


class Asymmetry(nn.Module):
    """Turns a layer `f` into `(1 + output_gain) f((1 + input_gain) x) + bias`. All three start at zero.

    A layer either folds them into its dense weight, or calls `before` and `after` round its own product.

    Args:
        inputs: The number of input channels, or None where the layer before has the gains for them.
        outputs: The number of output channels.
    """

    def __init__(self, inputs: int | None, outputs: int) -> None:
        super().__init__()
        self.input_gain = None if inputs is None else nn.Parameter(torch.zeros(inputs))
        self.output_gain = nn.Parameter(torch.zeros(outputs))
        self.bias = nn.Parameter(torch.zeros(outputs))

    def fold(self, weight: Tensor, bias: Tensor | None) -> tuple[Tensor, Tensor]:
        """The soft layer's dense weight `[outputs, inputs, *kernel]` and bias, from the equivariant ones."""
        weight = torch.addcmul(weight, weight, _along(self.output_gain, weight, 0))
        weight = self.before(weight, 1)
        if bias is None:
            return weight, self.bias
        return weight, torch.addcmul(bias + self.bias, bias, self.output_gain)

    def before(self, x: Tensor, axis: int = -1) -> Tensor:
        """What the equivariant layer reads, from inputs with their channels on `axis`."""
        if self.input_gain is None:
            return x
        return torch.addcmul(x, x, _along(self.input_gain, x, axis))

    def after(self, y: Tensor, axis: int = -1) -> Tensor:
        """The soft layer's outputs, from the equivariant layer's with their channels on `axis`."""
        return torch.addcmul(_along(self.bias, y, axis), y, _along(1 + self.output_gain, y, axis))

    def after_blocks(self, y: Tensor) -> Tensor:
        """As `after`, for regular representations in the layout `[order, batch, copies]`."""
        shape = (y.shape[0], 1, -1)
        return torch.addcmul(self.bias.view(shape), y, (1 + self.output_gain).view(shape))


def _along(values: Tensor, like: Tensor, axis: int) -> Tensor:
    """`values`, shaped to broadcast along `axis` of `like`."""
    trailing = like.ndim - 1 - axis % like.ndim
    return values.view(-1, *[1] * trailing) if trailing else values
