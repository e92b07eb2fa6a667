"""The paper's multilayer perceptron, equivariant or not."""

from torch import Tensor, nn

from sagittal.nn import Activation, Linear, Perceptron, Standardise
from sagittal.symmetry import Representation

from ._problem import Problem, constrained, hidden


def perceptron(
    inputs: Representation, outputs: Representation, width: int, depth: int, activation: str
) -> nn.Sequential:
    """`depth` hidden layers of regular representations."""
    layers: list[nn.Module] = []
    after = "identity"
    for _ in range(depth):
        features = hidden(inputs, width)
        layers += [Linear(inputs, features, after=after), Activation(features, activation)]
        inputs, after = features, activation
    stack = nn.Sequential if inputs.group.order == 1 else Perceptron
    return stack(*layers, Linear(inputs, outputs, after=after))


class MLP(nn.Module):
    """Raw rows `[B, inputs]` or windows `[B, time, inputs]` to physical rows `[B, outputs]`.

    Both ends are standardised. Every value of a window is an input of its own.
    """

    def __init__(
        self,
        problem: Problem,
        equivariant: bool = True,
        width: int = 256,
        depth: int = 3,
        activation: str = "relu",
    ) -> None:
        super().__init__()
        self.input_scaling = Standardise(problem.mean, problem.scale)
        self.output_scaling = Standardise(problem.output_mean, problem.output_scale)
        inputs, outputs = (
            constrained(end.representation, equivariant) for end in (problem.inputs, problem.outputs)
        )
        self._windowed = problem.window is not None
        if problem.window is not None:
            inputs = inputs.repeat(problem.window)
        self.layers = perceptron(inputs, outputs, width, depth, activation)

    def forward(self, x: Tensor) -> Tensor:
        x = self.input_scaling(x)
        if self._windowed:
            x = x.mT.flatten(-2)
        return self.output_scaling.undo(self.layers(x))
