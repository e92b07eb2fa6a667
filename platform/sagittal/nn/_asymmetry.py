"""The free gains and biases that let one equivariant layer depart from its symmetry."""

import torch
from torch import Tensor, nn

# A free weight has many numbers, and would fit noise if they moved as fast and as far as a gain does.
_WEIGHT_SHARE = 0.02
_FEW_OUTPUTS = 64  # up to here, a product with a diagonal matrix is quicker than broadcasting


class Asymmetry(nn.Module):
    """Turns a layer `f` into `(1 + output_gain) f((1 + input_gain) x + input_offset) + bias`.

    All start at zero. A layer either folds them into its dense weight, or calls `before` and `after`
    round its own product.

    Args:
        inputs: The number of input channels, or None for no gains on them.
        outputs: The number of output channels.
        offsets: Whether the inputs have offsets too. Those of a padded convolution could not be folded.
        output_gains: Whether the outputs have gains beside their biases.
        weight_from: The number of input channels of a free `weight`, added to the layer's own by `fold`.

    Attributes:
        weight_decay: For `parameter_groups`.
        weight_share: What `weight` is multiplied by.
    """

    def __init__(
        self,
        inputs: int | None,
        outputs: int,
        offsets: bool = False,
        output_gains: bool = True,
        weight_from: int | None = None,
    ) -> None:
        super().__init__()
        self.input_gain = nn.Parameter(torch.zeros(inputs)) if inputs else None
        self.input_offset = nn.Parameter(torch.zeros(inputs)) if inputs and offsets else None
        self.output_gain = nn.Parameter(torch.zeros(outputs)) if output_gains else None
        self.bias = nn.Parameter(torch.zeros(outputs))
        self.weight = nn.Parameter(torch.zeros(outputs, weight_from)) if weight_from else None
        self.weight_decay, self.weight_share = 0.0, _WEIGHT_SHARE

    def fold(self, weight: Tensor, bias: Tensor | None) -> tuple[Tensor, Tensor]:
        """The soft layer's dense weight `[outputs, inputs, *kernel]` and bias, from the equivariant ones."""
        if self.weight is not None:
            weight = weight.add(self.weight, alpha=self.weight_share)
        if self.input_offset is not None:
            bias = weight.mv(self.input_offset) if bias is None else bias.addmv(weight, self.input_offset)
        weight = _amplified(weight, self.input_gain, 1)
        if self.output_gain is not None and weight.ndim == 2 and len(weight) <= _FEW_OUTPUTS:
            weight = torch.diag(1 + self.output_gain).mm(weight)
        else:
            weight = _amplified(weight, self.output_gain, 0)
        return weight, self.bias if bias is None else self.after(bias)

    def before(self, x: Tensor, axis: int = -1) -> Tensor:
        """What the equivariant layer reads, from inputs with their channels on `axis`."""
        x = _amplified(x, self.input_gain, axis)
        return x if self.input_offset is None else x + _along(self.input_offset, x, axis)

    def after(self, y: Tensor, axis: int = -1) -> Tensor:
        """The soft layer's outputs, from the equivariant layer's with their channels on `axis`."""
        return _amplified(y, self.output_gain, axis) + _along(self.bias, y, axis)


def _amplified(values: Tensor, gain: Tensor | None, axis: int) -> Tensor:
    return values if gain is None else torch.addcmul(values, values, _along(gain, values, axis))


def _along(values: Tensor, like: Tensor, axis: int) -> Tensor:
    """`values`, shaped to broadcast along `axis` of `like`."""
    trailing = like.ndim - 1 - axis % like.ndim
    return values.view(-1, *[1] * trailing) if trailing else values
