"""A stack of equivariant layers that trains without reordering its activations."""

from typing import cast

from torch import Tensor, baddbmm, bmm, nn

from ._activation import Activation
from ._blocks import BlockWeights
from ._layers import Linear
from ._sequential import Sequential


class Perceptron(Sequential):
    """`Linear, Activation, Linear, ..., Linear`: the same function and parameters as `Sequential`.

    In training, between regular representations, activations stay in the layout `[order, batch, copies]`.
    A Fourier transform is then one product, and no block is copied. That rounds differently, and does
    not call the layers' hooks. In evaluation, and for any other stack, the layers are called one by one.
    """

    def forward(self, x: Tensor) -> Tensor:
        modules = list(self)
        if not (self.training and x.ndim == 2 and _can_fuse(modules)):
            return super().forward(x)
        self._check_if_changed()
        first, *middle, last = cast(list[Linear], modules[::2])
        functions = [cast(Activation, part).function for part in modules[1::2]]
        order, batch = first.inputs.group.order, x.shape[0]

        h = _activate(_lift(first, x, order), functions[0])
        for layer, function in zip(middle, functions[1:], strict=True):
            h = _activate(_by_blocks(layer, h.flatten(1), batch), function)
        h = h.view(order, batch, last.inputs.dim // order).transpose(0, 1).flatten(1)
        return last.forward(h)


def _can_fuse(modules: list[nn.Module]) -> bool:
    layers, activations = modules[::2], modules[1::2]
    return (
        len(layers) == len(activations) + 1 > 2
        and all(type(layer) is Linear for layer in layers)
        and all(type(part) is Activation and part.is_pointwise for part in activations)
        and all(_has_blocks(cast(Linear, layer)) for layer in layers[1:-1])
    )


def _has_blocks(layer: Linear) -> bool:
    has_input_gains = layer.asymmetry is not None and layer.asymmetry.input_gain is not None
    return isinstance(layer.weights, BlockWeights) and not has_input_gains


def _lift(layer: Linear, x: Tensor, order: int) -> Tensor:
    """The layer from `[batch, inputs]` to `[order, batch, copies]`."""
    weight, bias = layer.weights.dense(), None if layer.biases is None else layer.biases.coefficients
    if layer.asymmetry is not None:
        folded, bias = layer.dense()
        weight, bias = folded.T, None if bias is None else bias.view(order, 1, -1)
    return _product(x.expand(order, -1, -1), weight.unflatten(1, (order, -1)).transpose(0, 1), bias)


def _by_blocks(layer: Linear, h: Tensor, batch: int) -> Tensor:
    """The layer on `[order, batch * copies]`."""
    weights, biases = cast(BlockWeights, layer.weights), layer.biases
    blocks = weights.blocks()
    spectrum = weights.analysis.value.mm(h).view(len(blocks), batch, blocks.shape[1])
    bias = None if biases is None else weights.bias_shares.value * biases.coefficients
    y = weights.synthesis.value.mm(_product(spectrum, blocks, bias).flatten(1))
    if layer.asymmetry is None:
        return y
    return layer.asymmetry.after_blocks(y.view(len(y), batch, blocks.shape[2]))


def _product(x: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor:
    return bmm(x, weight) if bias is None else baddbmm(bias, x, weight)


def _activate(fresh: Tensor, function: nn.Module) -> Tensor:
    return fresh.relu_() if type(function) is nn.ReLU else function(fresh)
