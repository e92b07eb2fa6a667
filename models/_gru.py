"""A recurrent network, equivariant or not."""

from torch import Tensor, nn

from sagittal.nn import GRU, Standardise

from ._mlp import perceptron
from ._problem import Problem, constrained, hidden, window_of


class GRUNet(nn.Module):
    """Raw windows `[B, time, channels]` to a contact logit for each leg, or to targets `[B, outputs]`.

    A GRU reads each standardised window from its oldest row, starting from a zero state. A perceptron with
    one hidden layer reads its last output.

    Args:
        width: Of the state and of that hidden layer.
        depth: The number of stacked GRU layers.
    """

    def __init__(
        self,
        problem: Problem,
        equivariant: bool = True,
        width: int = 128,
        depth: int = 1,
        activation: str = "relu",
    ) -> None:
        super().__init__()
        window_of(problem, "gru, gru_aug and egru")
        inputs = constrained(problem.inputs.representation, equivariant)
        outputs = constrained(problem.outputs.representation, equivariant)
        state = hidden(inputs, width)
        self.input_scaling = Standardise(problem.mean, problem.scale)
        self.recurrent = GRU(inputs, state, depth)
        self.head = perceptron(state, outputs, width, 1, activation)
        self.output_scaling = Standardise(problem.output_mean, problem.output_scale)

    def forward(self, windows: Tensor) -> Tensor:
        _, states = self.recurrent(self.input_scaling(windows))
        return self.output_scaling.undo(self.head(states[-1]))
