"""The convolutional network of Lin et al. (CoRL 2021), equivariant or not."""

from torch import Tensor, nn

from sagittal.errors import ConfigError
from sagittal.nn import Activation, Conv1d, Dropout, Linear, MaxPool, Standardise, WindowNorm
from sagittal.symmetry import LegState

from ._problem import Problem, constrained, hidden, window_of

_STEPS_KEPT = 8  # a regressor pools only while this many time steps are left


class CNN(nn.Module):
    """Raw windows `[B, time, channels]` to the logits of the `2 ** legs` contact states, or to targets.

    Two convolution blocks of `width` and `2 width` channels feed two hidden layers. For contact, as
    published, each window is z-scored, each block halves the time, and the hidden layers have
    `32 width` and `8 width` channels.

    A regressor needs the signals' levels, so both of its ends are standardised by training statistics.
    It halves the time of long windows only, and its hidden layers have `4 width` channels.
    """

    def __init__(
        self, problem: Problem, equivariant: bool = True, width: int = 64, dropout: float = 0.5
    ) -> None:
        super().__init__()
        window = window_of(problem, "cnn, cnn_aug and ecnn")
        self.normalise: nn.Module
        self.output_scaling: Standardise | None = None
        if problem.task != "contact":
            self.normalise = Standardise(problem.mean, problem.scale)
            self.output_scaling = Standardise(problem.output_mean, problem.output_scale)
            outputs, head_widths = problem.outputs.representation, (4 * width, 4 * width)
            pools = sum(window // factor >= _STEPS_KEPT for factor in (2, 4))
            self._first_row = window % 2**pools  # pooling would drop the newest rows
        else:
            if window < 4:
                raise ConfigError(f"The CNN pools twice and needs data.window of 4 or more, not {window}.")
            self.normalise = WindowNorm(problem.inputs.representation)
            outputs = LegState("state").representation(problem.inputs.symmetry)
            head_widths, pools, self._first_row = (32 * width, 8 * width), 2, 0

        space = constrained(problem.inputs.representation, equivariant)
        layers: list[nn.Module] = []
        for block, channels in enumerate((width, 2 * width)):
            features = hidden(space, channels)
            for source in (space, features):
                layers += [Conv1d(source, features, 3, padding=1), Activation(features)]
            layers.append(Dropout(dropout))
            if block < pools:
                layers.append(MaxPool())
            space = features
        layers.append(nn.Flatten())
        space = space.repeat(window // 2**pools)
        for channels in head_widths:
            features = hidden(space, channels)
            layers += [Linear(space, features), Activation(features), Dropout(dropout)]
            space = features
        self.layers = nn.Sequential(*layers, Linear(space, constrained(outputs, equivariant)))

    def forward(self, windows: Tensor) -> Tensor:
        if self._first_row:
            windows = windows[:, self._first_row :]
        output: Tensor = self.layers(self.normalise(windows).transpose(1, 2).contiguous())
        return output if self.output_scaling is None else self.output_scaling.undo(output)
