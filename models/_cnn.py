"""The contact network of Lin et al. (CoRL 2021), equivariant or not."""

from torch import Tensor, nn

from sagittal.errors import ConfigError
from sagittal.nn import Activation, Conv1d, Dropout, Linear, MaxPool, WindowNorm
from sagittal.symmetry import LegState

from ._problem import Problem, constrained, hidden


class CNN(nn.Module):
    """Raw windows `[B, time, channels]`, z-scored one by one, to the logits of the `2 ** legs` states.

    Two convolution blocks of `width` and `2 width` channels feed layers of `32 width` and `8 width`.
    """

    def __init__(
        self, problem: Problem, equivariant: bool = True, width: int = 64, dropout: float = 0.5
    ) -> None:
        super().__init__()
        if problem.window is None or problem.window < 4:
            raise ConfigError(
                f"The CNN pools twice and needs data.window of 4 or more, not {problem.window}."
            )
        space = constrained(problem.inputs.representation, equivariant)
        states = constrained(LegState("state").representation(problem.inputs.symmetry), equivariant)
        self.normalise = WindowNorm(problem.inputs.representation)
        layers: list[nn.Module] = []
        for channels in (width, 2 * width):
            features = hidden(space, channels)
            for source in (space, features):
                layers += [Conv1d(source, features, 3, padding=1), Activation(features)]
            layers += [Dropout(dropout), MaxPool()]
            space = features
        layers.append(nn.Flatten())
        space = space.repeat(problem.window // 4)
        for channels in (32 * width, 8 * width):
            features = hidden(space, channels)
            layers += [Linear(space, features), Activation(features), Dropout(dropout)]
            space = features
        self.layers = nn.Sequential(*layers, Linear(space, states))

    def forward(self, windows: Tensor) -> Tensor:
        logits: Tensor = self.layers(self.normalise(windows).transpose(1, 2).contiguous())
        return logits
