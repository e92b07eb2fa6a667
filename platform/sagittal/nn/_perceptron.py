"""A stack of equivariant layers that trains without reordering its activations."""

from torch import Tensor, baddbmm, bmm, nn

from ._activation import Activation
from ._layers import Linear
from ._weights import FourierWeights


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

        order, last = layers[0].inputs.group.order, layers[-1]
        h = _activate(_first(layers[0], x, order), functions[0])
        for layer, weights, function in zip(layers[1:-1], blocks, functions[1:], strict=True):
            mapped = bmm(_mix(weights.analysis.value, h), weights.coefficients)
            h, biases = _mix(weights.synthesis.value, mapped), layer.biases
            h = function(h) if biases is None else _activate(h + biases.coefficients, function)
        # With the batch as the long last axis, this thin product is twice as quick.
        y = bmm(last.weights.dense().unflatten(0, (order, -1)).mT, h.mT).sum(dim=0).T.contiguous()
        return y if (bias := last.bias) is None else y + bias


def _first(layer: Linear, x: Tensor, order: int) -> Tensor:
    x, weight = x.expand(order, -1, -1), layer.weights.dense().unflatten(1, (order, -1)).transpose(0, 1)
    return bmm(x, weight) if layer.biases is None else baddbmm(layer.biases.coefficients, x, weight)


def _mix(matrix: Tensor, h: Tensor) -> Tensor:
    """`matrix` applied to the first axis."""
    return matrix.mm(h.flatten(1)).view(h.shape)


def _activate(fresh: Tensor, function: nn.Module) -> Tensor:
    return fresh.relu_() if type(function) is nn.ReLU else function(fresh)
