"""A small contact network that reads every leg with one temporal encoder."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from sagittal.errors import ConfigError, unknown
from sagittal.nn import Activation, Constant, Conv1d, Dropout, Linear, Standardise, WindowNorm
from sagittal.symmetry import Layout, cyclic, regular, trivial

from ._mlp import perceptron
from ._problem import Problem

_STAGES = ((6, 3, 1.0), (5, 2, 1.5), (5, 2, 1.5))  # kernel, stride, and channels as a multiple of `width`
_SCALINGS = ("training", "centred", "window")


class LegNet(nn.Module):
    """Raw windows `[B, time, channels]` to a contact logit for each leg at the last row.

    Each group element turns the robot so that another leg stands in for a reference leg. One
    encoder reads that leg's channels and the body's in every such view. The codes form copies of
    the regular representation, so an equivariant head makes the whole network exactly equivariant.

    Args:
        scaling: `training` standardises by training statistics, `centred` also removes each
            window's mean, and `window` z-scores each window as the CNN does.
        jitter: In training, each channel of each view is multiplied by a normal gain with mean 1
            and this deviation, so that no single channel's amplitude is relied on.
    """

    tasks = ("contact",)
    meant_equivariant = True

    def __init__(
        self,
        problem: Problem,
        width: int = 32,
        scaling: str = "centred",
        activation: str = "relu",
        dropout: float = 0.25,
        jitter: float = 0.4,
    ) -> None:
        super().__init__()
        if scaling not in _SCALINGS:
            raise ConfigError(unknown("model.scaling", scaling, _SCALINGS))
        self._centred, self._jitter = scaling == "centred", jitter
        space = problem.inputs.representation
        self.normalise = (
            WindowNorm(space) if scaling == "window" else Standardise(problem.mean, problem.scale)
        )
        views = _views(problem.inputs)
        order, references, self._channels, _ = views.shape
        self.views = Constant(views.reshape(-1, space.dim))

        plain, layers = trivial(cyclic(1)), list[nn.Module]()
        features, steps, reach, step = plain.repeat(self._channels), problem.window or 1, 1, 1
        for kernel, stride, share in _STAGES:
            if steps >= kernel:
                wider = plain.repeat(round(share * width))
                layers += [Conv1d(features, wider, kernel, stride), Activation(wider, activation)]
                features, steps = wider, (steps - kernel) // stride + 1
                reach, step = reach + (kernel - 1) * step, step * stride
        self._rows = reach + (steps - 1) * step  # the strides drop the oldest rows, never the newest
        code = plain.repeat(2 * width)
        layers += [
            nn.Flatten(),
            Linear(features.repeat(steps), code),
            Activation(code, activation),
            Dropout(dropout),
        ]
        self.encoder = nn.Sequential(*layers)
        codes = regular(space.group, references * code.dim)
        self._codes = codes.dim
        self.head = perceptron(codes, problem.outputs.representation, 2 * width * order, 1, activation)

    def forward(self, windows: Tensor) -> Tensor:
        x = self.normalise(windows[:, -self._rows :])
        if self._centred:
            x = x - x.mean(dim=1, keepdim=True)
        views = self.views.value.expand(x.shape[0], -1, -1) @ x.transpose(1, 2)
        if self.training and self._jitter:
            size = (*views.shape[:2], 1)
            views = views * torch.normal(1.0, self._jitter, size, dtype=views.dtype, device=views.device)
        codes = self.encoder(views.reshape(-1, self._channels, self._rows))
        logits: Tensor = self.head(codes.view(-1, self._codes))
        return logits


def _views(inputs: Layout) -> NDArray[np.float64]:
    """`[order, reference legs, channels, inputs]`: the body's and one leg's channels of `g^-1 x`.

    There is one reference leg for each set of symmetric legs. A leg with fewer joints is padded with zeros.
    """
    owners, undo = inputs.legs, inputs.representation.matrices().mT
    body = [k for k, owner in enumerate(owners) if owner is None]
    references = np.unique(inputs.symmetry.leg_permutations.min(axis=0))
    chosen = [body + [k for k, owner in enumerate(owners) if owner == leg] for leg in references]
    views = np.zeros((len(undo), len(chosen), max(map(len, chosen)), inputs.dim))
    for k, channels in enumerate(chosen):
        views[:, k, : len(channels)] = undo[:, channels]
    return views
