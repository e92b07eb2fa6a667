"""An equivariant GRU in the place of rsl_rl's own, which goes on keeping and resetting the state."""

import math

import numpy as np
import torch
from rsl_rl.modules import RNN
from torch import Tensor, nn

from sagittal.nn import GRU, Constant
from sagittal.symmetry import Group, Representation, regular

from ._moves import Moves


class TimeFirstGRU(nn.Module):
    """`sagittal.nn.GRU` on `[time, batch, channels]` that move by `inputs`.

    That layer needs an orthogonal action without offsets. So the inputs are first centred, and multiplied
    by the root of the mean of `M^T M` over the elements, which makes any linear action orthogonal.

    Attributes:
        outputs: How the outputs and the state move: `width` is rounded up to a multiple of the order.
    """

    def __init__(self, group: Group, inputs: Moves, width: int, layers: int) -> None:
        super().__init__()
        matrices, metric = inputs.matrices, (inputs.matrices.mT @ inputs.matrices).mean(axis=0)
        self.centre = Constant(inputs.centre)
        self.basis: Constant | None = None
        if not np.allclose(metric, np.eye(inputs.dim), rtol=0, atol=1e-10):
            values, vectors = np.linalg.eigh(metric)
            basis = (vectors * np.sqrt(values) @ vectors.T).round(13)
            matrices, self.basis = (basis @ matrices @ np.linalg.inv(basis)).round(12), Constant(basis)
        hidden = regular(group, math.ceil(width / group.order))
        self.gru = GRU(Representation.from_matrices(group, matrices), hidden, layers)
        self.outputs = Moves(hidden.matrices(), np.zeros((group.order, hidden.dim)))

    def forward(self, x: Tensor, state: Tensor | None = None) -> tuple[Tensor, Tensor]:
        x = x - self.centre.value
        if self.basis is not None:
            x = x @ self.basis.value
        y, last = self.gru(x.transpose(0, 1), state)
        return y.transpose(0, 1), last

    @torch.no_grad()
    def to_plain(self) -> nn.GRU:
        """Today's function, with the change of the inputs folded into the first layer."""
        plain = self.gru.to_plain()
        plain.batch_first = False
        weight, bias = plain.get_parameter("weight_ih_l0"), plain.get_parameter("bias_ih_l0")
        if self.basis is not None:
            weight.copy_(weight @ self.basis.value)
        bias.sub_(weight @ self.centre.value)
        return plain


def memory_around(gru: TimeFirstGRU) -> RNN:
    """rsl_rl's module, which steps through a rollout and unpads a batch of trajectories."""
    with torch.device("meta"):  # its own GRU is thrown away, and must not draw random numbers
        memory = RNN(1, 1, 1, "gru")
    memory.rnn = gru
    return memory
