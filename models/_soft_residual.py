"""The residual pathway of Finzi, Benton and Wilson (NeurIPS 2021): the baseline for soft models."""

from sagittal.nn import Asymmetry, Linear, Sequential

from ._mlp import MLP
from ._problem import Problem


class ResidualMLP(MLP):
    """The equivariant perceptron, with a free dense weight and bias added to each layer's own.

    Args:
        pathway_decay: The weight decay of the free ones, which start at zero.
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
        self.layers = Sequential(*self.layers)  # a Perceptron's blocks have no room for a dense weight
        for layer in self.layers:
            if isinstance(layer, Linear):
                pathway = Asymmetry(None, layer.outputs.dim, output_gains=False, weight_from=layer.inputs.dim)
                pathway.weight_decay, pathway.weight_share = pathway_decay, 1.0
                layer.asymmetry, layer.uses_blocks = pathway, False
