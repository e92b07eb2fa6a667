"""A windowed model as one that takes a row at a time, and keeps its past in a state."""

import math
from typing import Protocol, Self

import numpy as np
import torch
from torch import Tensor, nn

from sagittal.errors import ConfigError
from sagittal.protocols import Model
from sagittal.quantities import Floats

from ._lags import even_lags

_JITTER = 1.1  # room for a clock that runs this much faster than declared


class Streamable(Protocol):
    """See `models.Task`."""

    network: nn.Module

    def to_physical(self, output: Tensor) -> Tensor: ...


def window_lags(task: Model) -> Floats:
    """How many seconds each row of the model's window lies behind the newest, oldest first."""
    signature, window = task.hparams["signature"], task.problem.window
    if "lags" in signature:
        return np.array(signature["lags"], np.float64)
    if window is None:
        raise ConfigError("This model takes single rows already. Export it without --streaming.")
    if not signature.get("rate"):
        raise ConfigError("This model was trained on recordings without a clock, so it cannot stream.")
    return even_lags(window, float(signature["rate"]))


class RowByRow(nn.Module):
    """From `row` `[1 + channels]`, the time and then the inputs, and `state` to outputs and the next state.

    The state is the latest rows end to end, newest first. Both are float64, as seconds since 1970 need.
    The window is interpolated linearly between rows, as training and `predict.py` cut it.
    """

    lags: Tensor

    def __init__(self, model: Streamable, lags: Floats, channels: int, max_rate: float) -> None:
        super().__init__()
        self.model = model
        self.width, self.state_rows = 1 + channels, math.ceil(lags[0] * max_rate * _JITTER) + 3
        # A moment in the future stands for lag 0: it gives the newest row, even if that repeats a stamp.
        self.register_buffer("lags", torch.tensor(np.where(lags > 0, lags, -1.0))[:, None])

    @classmethod
    def of(cls, task: Model, frozen: Streamable, max_rate: float) -> tuple[Self, Floats, Floats, Floats]:
        """`task`, run by its `frozen` copy; with its lags, and a `probe_log` to test it on."""
        lags = window_lags(task)
        module = cls(frozen, lags, task.problem.inputs.dim, max_rate).eval()
        return module, lags, *probe_log(task, lags, max_rate)

    def forward(self, row: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """Each operator costs onnxruntime about a microsecond, whatever it computes, so there are few."""
        width = self.width
        state = torch.cat([row, state[:-width]])
        moments, table = row[:1] - self.lags, state.view(-1, width)
        later = (state[width:-width:width] > moments).float().sum(dim=1).long()
        newer = torch.embedding(table, later)
        step = newer - torch.embedding(table, later + 1)
        shares = ((newer - moments) / step)[:, :1].clamp(0, 1)
        window = (newer - shares * step)[:, 1:].float()
        network = self.model.network
        output = network(window if getattr(network, "takes_one_window", False) else window[None])
        return self.model.to_physical(output).flatten(), state


def probe_log(task: Model, lags: Floats, max_rate: float) -> tuple[Floats, Floats]:
    """Random rows `[N, 1 + channels]` at uneven times, and their windows as `np.interp` cuts them."""
    rng, problem = np.random.default_rng(0), task.problem
    steps = rng.uniform(1, 4, math.ceil(lags[0] * max_rate) + 20) / max_rate
    steps[-10] = 0  # a clock that repeats a stamp
    time = 1000 + np.cumsum(steps)
    values = rng.normal(problem.mean, problem.scale, (len(time), problem.inputs.dim))
    moments = time[-20:, None] - lags
    windows = np.stack([np.interp(moments, time, channel) for channel in values.T], axis=-1)
    windows[:, -1] = values[-20:]
    return np.column_stack([time, values]), windows
