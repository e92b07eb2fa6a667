"""One initialisation for a plain network and its equivariant twin."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from ._layers import AffineLayer
from ._writing import Part, nearest

Fill = Callable[[Tensor], object]


@torch.no_grad()
def initialise(network: nn.Module, weight: Fill | None = None, bias: Fill | None = None) -> None:
    """Fill every `Linear` and `Conv1d` in `network`, PyTorch's and this package's alike.

    An equivariant layer gets the symmetric part of what was drawn, scaled back to the same mean
    square. An orthogonal draw stays orthogonal, as far as the two representations allow.

    Args:
        weight: Fills a tensor in place, as the functions of `torch.nn.init` do. None leaves the weights.
        bias: The same for biases.
    """
    for layer in network.modules():
        if isinstance(layer, AffineLayer):
            for part, fill in ((layer.weights, weight), (layer.biases, bias)):
                if part is not None and fill is not None:
                    _draw(part, fill)
        elif isinstance(layer, nn.Linear | nn.Conv1d):
            for values, fill in ((layer.weight, weight), (layer.bias, bias)):
                if values is not None and fill is not None:
                    fill(values)


def _draw(part: Part, fill: Fill) -> None:
    drawn = part.forward().clone(memory_format=torch.contiguous_format)
    fill(drawn)
    coefficients, dense = nearest(part, drawn)
    gain = _orthogonal_gain(drawn)
    if gain is not None:  # the polar factor of an equivariant matrix is equivariant
        left, values, right = torch.linalg.svd(dense.flatten(1).double(), full_matrices=False)
        polar = (left * (values > 1e-5 * values[0])) @ right
        coefficients = nearest(part, gain * polar.view(dense.shape))[0]
    elif drawn.unique().numel() > 1 and dense.norm() > 0:  # a constant keeps its value where it may
        coefficients = coefficients * (drawn.norm() / dense.norm())
    part.coefficients.copy_(coefficients)


def _orthogonal_gain(weight: Tensor) -> float | None:
    """The common length of the rows or columns, if there are several and they are orthogonal."""
    if weight.ndim < 2:
        return None
    matrix = weight.flatten(1).double()
    gram = matrix @ matrix.T if matrix.shape[0] < matrix.shape[1] else matrix.T @ matrix
    square = float(gram.diagonal().mean())
    gap = gram - square * torch.eye(len(gram), dtype=gram.dtype, device=gram.device)
    return square**0.5 if len(gram) > 1 and gap.abs().max() < 1e-4 * square else None
