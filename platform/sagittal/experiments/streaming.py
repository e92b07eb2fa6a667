"""A windowed model as one that takes a row at a time, and keeps its past in a state."""

import math

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from sagittal.errors import ConfigError
from sagittal.protocols import Model

Array = NDArray[np.float64]

_JITTER = 1.1  # room for a clock that runs this much faster than declared


def window_lags(task: Model) -> Array:
    """How many seconds each row of the model's window lies behind the newest, oldest first."""
    signature, window = task.hparams["signature"], task.problem.window
    if "lags" in signature:
        return np.array(signature["lags"], np.float64)
    if window is None:
        raise ConfigError("This model takes single rows already. Export it without --streaming.")
    if not signature.get("rate"):
        raise ConfigError("This model was trained on recordings without a clock, so it cannot stream.")
    return np.arange(window, dtype=np.float64)[::-1] / float(signature["rate"])


class RowByRow(nn.Module):
    """From `row` `[1 + channels]`, the time and then the inputs, and `state` to outputs and the next state.

    The state is the latest rows, newest first. Both are float64, as seconds since 1970 need. The window is
    interpolated linearly between them, so it is the one that training and `predict.py` would cut.
    """

    lags: Tensor
    neighbours: Tensor

    def __init__(self, model: nn.Module, lags: Array, channels: int, max_rate: float) -> None:
        super().__init__()
        self.model = model
        self.state_shape = (math.ceil(lags[0] * max_rate * _JITTER) + 3, 1 + channels)
        self.register_buffer("lags", torch.tensor(lags)[:, None])
        self.register_buffer("neighbours", torch.tensor([[0], [1]]))

    def forward(self, row: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        state = torch.cat([row[None], state[:-1]])
        moments = row[:1] - self.lags
        width = self.state_shape[1]
        later = (state.flatten()[width:-width:width] > moments).float().sum(dim=1).long()
        newer, older = nn.functional.embedding(later + self.neighbours, state).split(1)
        step = older - newer
        shares = ((moments - newer[..., :1]) / (step[..., :1] - 1e-12)).clamp(max=1)
        window = (newer + shares * step)[..., 1:].float()
        return self.model(window).flatten(), state


def probe_log(task: Model, lags: Array, max_rate: float) -> tuple[Array, Array]:
    """Random rows `[N, 1 + channels]` at uneven times, and their windows as `np.interp` cuts them."""
    rng, problem = np.random.default_rng(0), task.problem
    steps = rng.uniform(1, 4, math.ceil(lags[0] * max_rate) + 20) / max_rate
    time = 1000 + np.cumsum(steps)
    values = rng.normal(problem.mean, problem.scale, (len(time), problem.inputs.dim))
    moments = time[-20:, None] - lags
    windows = np.stack([np.interp(moments, time, channel) for channel in values.T], axis=-1)
    return np.column_stack([time, values]), windows
