"""The residual pathway of Finzi, Benton and Wilson (NeurIPS 2021): the baseline for soft models."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from sagittal.nn import Linear

from ._mlp import MLP
from ._problem import Problem


class _Pathway(nn.Module):
    """An equivariant layer plus a free one that starts at zero."""

    def __init__(self, layer: Linear, decay: float) -> None:
        super().__init__()
        self.equivariant = layer
        self.weight = nn.Parameter(torch.zeros(layer.outputs.dim, layer.inputs.dim))
        self.bias = nn.Parameter(torch.zeros(layer.outputs.dim))
        self.weight_decays = {"weight": decay, "bias": decay}

    def forward(self, x: Tensor) -> Tensor:
        weight, bias = self.equivariant.weight, self.equivariant.bias
        return functional.linear(x, weight + self.weight, self.bias if bias is None else bias + self.bias)


class ResidualMLP(MLP):
    """The equivariant perceptron, with a free dense weight and bias added to each layer's own.

    Args:
        pathway_decay: The weight decay of the free ones.
    """

    def __init__(
        self,
        problem: Problem,
        width: int = 256,
        depth: int = 3,
        activation: str = "relu",
        pathway_decay: float = 10.0,
    ) -> None:
        super().__init__(problem, True, width, depth, activation)
        parts = [_Pathway(part, pathway_decay) if isinstance(part, Linear) else part for part in self.layers]
        self.layers = nn.Sequential(*parts)
