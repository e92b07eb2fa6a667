"""The free gains and biases that let one equivariant layer depart from its symmetry."""

import torch
from torch import Tensor, nn


class Asymmetry(nn.Module):
    """Turns a layer `f` into `(1 + output_gain) f((1 + input_gain) x + input_offset) + bias`.

    All four start at zero. A layer either folds them into its dense weight, or calls `before` and
    `after` round its own product.

    Args:
        inputs: The number of input channels, or None where the layer before has the gains for them.
        outputs: The number of output channels.
        offsets: Whether the inputs have offsets too. Those of a padded convolution could not be folded.

    Attributes:
        weight_decays: For `parameter_groups`, by the parameter's name.
    """

    def __init__(self, inputs: int | None, outputs: int, offsets: bool = False) -> None:
        super().__init__()
        self.input_gain = None if inputs is None else nn.Parameter(torch.zeros(inputs))
        self.input_offset = nn.Parameter(torch.zeros(inputs)) if inputs and offsets else None
        self.output_gain = nn.Parameter(torch.zeros(outputs))
        self.bias = nn.Parameter(torch.zeros(outputs))
        self.weight_decays: dict[str, float] = {}

    def fold(self, weight: Tensor, bias: Tensor | None) -> tuple[Tensor, Tensor]:
        """The soft layer's dense weight `[outputs, inputs, *kernel]` and bias, from the equivariant ones."""
        if self.input_offset is not None:
            bias = weight.mv(self.input_offset) if bias is None else bias.addmv(weight, self.input_offset)
        gain = 1 + self.output_gain
        weight = weight * _along(gain, weight, 0)
        if self.input_gain is not None:
            weight = weight * _along(1 + self.input_gain, weight, 1)
        return weight, self.bias if bias is None else torch.addcmul(self.bias, bias, gain)

    def before(self, x: Tensor, axis: int = -1) -> Tensor:
        """What the equivariant layer reads, from inputs with their channels on `axis`."""
        if self.input_gain is None:
            return x
        x = x * _along(1 + self.input_gain, x, axis)
        return x if self.input_offset is None else x + _along(self.input_offset, x, axis)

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
