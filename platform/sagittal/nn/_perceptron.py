"""A stack of equivariant layers that trains without reordering its activations."""

from torch import Tensor, addmm, baddbmm, bmm, nn

from ._activation import Activation
from ._layers import Linear
from ._weights import Bias, FourierWeights


class Perceptron(nn.Sequential):
    """`Linear, Activation, Linear, ..., Linear`: the same function and parameters as `nn.Sequential`.

    In training, between regular representations of C2, K4 and their like, activations stay in the
    layout `[order, batch, copies]`. A Fourier transform is then one product, and no block is copied.
    That rounds differently, and does not call the layers' hooks. In evaluation, and for any other
    stack, the layers are called one by one.
    """

    def forward(self, x: Tensor) -> Tensor:
        modules = list(self)
        layers = [layer for layer in modules[::2] if type(layer) is Linear]
        functions = [part.function for part in modules[1::2] if type(part) is Activation]
        blocks = [layer.weights for layer in layers[1:-1] if isinstance(layer.weights, FourierWeights)]
        fits = len(modules) == 2 * len(layers) - 1 and len(layers) == len(functions) + 1 == len(blocks) + 2
        if not (self.training and x.ndim == 2 and blocks and fits):
            return super().forward(x)  # type: ignore[no-any-return, no-untyped-call]

        order, batch, last = layers[0].inputs.group.order, x.shape[0], layers[-1]
        weight = layers[0].weights.dense().unflatten(1, (order, -1)).transpose(0, 1)
        h = _activate(_product(x.expand(order, -1, -1), weight, layers[0].biases), functions[0])
        for layer, weights, function in zip(layers[1:-1], blocks, functions[1:], strict=True):
            coefficients = weights.coefficients
            spectrum = weights.analysis.value.mm(h.flatten(1)).view(order, batch, coefficients.shape[1])
            mapped = _product(spectrum, coefficients, layer.biases, _spectrum_of_ones(weights))
            h = _activate(weights.synthesis.value.mm(mapped.flatten(1)), function)
        h = h.view(order, batch, last.inputs.dim // order).transpose(0, 1).flatten(1)
        bias = last.bias
        return h.mm(last.weights.dense()) if bias is None else addmm(bias, h, last.weights.dense())


def _product(x: Tensor, weight: Tensor, biases: Bias | None, shares: Tensor | None = None) -> Tensor:
    """`shares` is each block's share of the bias, if not all of it."""
    if biases is None:
        return bmm(x, weight)
    return baddbmm(biases.coefficients if shares is None else shares * biases.coefficients, x, weight)


def _spectrum_of_ones(weights: FourierWeights) -> Tensor:
    """`[order, 1, 1]`: what the synthesis turns into a one for every element."""
    return weights.synthesis.value.sum(dim=0).view(-1, 1, 1)


def _activate(fresh: Tensor, function: nn.Module) -> Tensor:
    return fresh.relu_() if type(function) is nn.ReLU else function(fresh)
