"""A stack of equivariant layers that trains without reordering its activations."""

from typing import cast

from torch import Tensor, baddbmm, bmm, nn
from torch.nn import functional

from ._activation import Activation
from ._blocks import BlockWeights
from ._layers import Linear
from ._sequential import Sequential
from ._weights import OrbitWeights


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
        order = first.inputs.group.order
        h = _activate(_first(first, x, order), functions[0])
        for layer, function in zip(middle, functions[1:], strict=True):
            h = _activate(_hidden(layer, h), function)
        return _last(last, h)


def _can_fuse(modules: list[nn.Module]) -> bool:
    layers, activations = modules[::2], modules[1::2]
    return (
        len(layers) == len(activations) + 1 > 2
        and all(type(layer) is Linear for layer in layers)
        and all(type(part) is Activation and part.is_pointwise for part in activations)
        and all(_has_blocks(cast(Linear, layer)) for layer in layers[1:-1])
    )


def _has_blocks(layer: Linear) -> bool:
    return isinstance(layer.weights, BlockWeights) and layer.asymmetry is None


def _thin_moves(layer: Linear, into_regular: bool) -> Tensor | None:
    weights = layer.weights
    if layer.asymmetry is not None or not isinstance(weights, OrbitWeights):
        return None
    return weights.thin_moves(into_regular)


def _first(layer: Linear, x: Tensor, order: int) -> Tensor:
    """The layer from `[batch, inputs]` to `[order, batch, copies]`."""
    moves, images = _thin_moves(layer, into_regular=True), x.expand(order, -1, -1)
    if moves is None:
        weight, bias = layer.dense()
        by_element = weight.unflatten(0, (order, -1)).mT
        return (
            bmm(images, by_element) if bias is None else baddbmm(bias.view(order, 1, -1), images, by_element)
        )
    images = bmm(images, moves.unflatten(1, (order, -1)).transpose(0, 1))
    return _add_bias(images @ layer.weights.coefficients, layer)


def _hidden(layer: Linear, h: Tensor) -> Tensor:
    """The layer on `[order, batch, copies]`."""
    weights, (order, batch, copies) = cast(BlockWeights, layer.weights), h.shape
    spectrum = weights.analysis.value.mm(h.flatten(1)).view(weights.products, batch, copies)
    mapped = bmm(spectrum, weights.blocks())
    return _add_bias(weights.synthesis.value.mm(mapped.flatten(1)).view(order, batch, mapped.shape[2]), layer)


def _last(layer: Linear, h: Tensor) -> Tensor:
    """The layer from `[order, batch, copies]` to `[batch, outputs]`."""
    moves = _thin_moves(layer, into_regular=False)
    if moves is None:
        return layer.forward(h.transpose(0, 1).flatten(1))
    unmoved = functional.linear(h, layer.weights.coefficients).transpose(0, 1).flatten(1)
    return functional.linear(unmoved, moves, None if layer.biases is None else layer.biases.dense())


def _add_bias(y: Tensor, layer: Linear) -> Tensor:
    return y if layer.biases is None else y + layer.biases.coefficients.to(y.dtype)


def _activate(fresh: Tensor, function: nn.Module) -> Tensor:
    return fresh.relu_() if type(function) is nn.ReLU else function(fresh)
