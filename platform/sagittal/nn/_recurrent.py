"""An equivariant gated recurrent unit, on PyTorch's own kernel."""

from dataclasses import replace
from typing import cast

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.utils.rnn import PackedSequence

from sagittal.errors import SymmetryError
from sagittal.symmetry import Representation

from ._base import Equivariant, filled
from ._layers import Linear
from ._spaces import check_size, without_autocast


class GRU(Equivariant):
    """`torch.nn.GRU` with `batch_first=True`: the same equations, options and initial variance.

    Takes `[batch, time, inputs.dim]`, one sequence or a `PackedSequence`, and optionally a state. Returns
    the outputs `[batch, time, outputs.dim]` and the state `[layers * directions, batch, hidden.dim]`.
    `outputs` is `hidden`, or `hidden + hidden` if bidirectional.

    Args:
        inputs: Any representation.
        hidden: How the state moves. Gates act channel by channel, so the group may only reorder its
            channels and flip their signs, as it does those of `regular(group, n)`.
    """

    def __init__(
        self,
        inputs: Representation,
        hidden: Representation,
        num_layers: int = 1,
        bias: bool = True,
        *,
        dropout: float = 0.0,
        bidirectional: bool = False,
    ) -> None:
        super().__init__(inputs, hidden)
        if not hidden.is_signed_permutation:
            raise SymmetryError(f"A GRU's gates would break equivariance on {hidden}. Use regular(group, n).")
        if num_layers < 1 or not 0 <= dropout <= 1:
            raise SymmetryError(
                f"A GRU needs a layer or more and a dropout from 0 to 1, not {num_layers} and {dropout}."
            )
        self.hidden, self.outputs = hidden, hidden + hidden if bidirectional else hidden
        self.num_layers, self.dropout, self.bidirectional = num_layers, float(dropout), bidirectional
        self._has_bias, self._sizes = bias, (inputs.dim, hidden.dim)
        self.cells = nn.ModuleList(
            _Cell(self.outputs if layer else inputs, hidden, bias)
            for layer in range(num_layers)
            for _ in range(2 if bidirectional else 1)
        )

    def forward(
        self, x: Tensor | PackedSequence, hx: Tensor | None = None
    ) -> tuple[Tensor | PackedSequence, Tensor]:
        if isinstance(x, PackedSequence):
            return self._packed(x, hx)
        if x.ndim == 2:
            y, state = self.forward(x[None], None if hx is None else hx[:, None])
            return cast(Tensor, y)[0], state[:, 0]
        if x.ndim != 3:
            raise SymmetryError(f"GRU expects [batch, time, channels], got shape {tuple(x.shape)}.")
        return torch.gru(x, self._start(x, hx, x.shape[0]), *self._arguments(), True)

    def to_plain(self) -> nn.GRU:
        """A `torch.nn.GRU` with today's weights."""
        weights, has_bias, *_ = self._arguments()
        dropout = self.dropout if self.num_layers > 1 else 0
        plain = nn.GRU(
            *self._sizes, self.num_layers, has_bias, True, dropout, self.bidirectional, device="meta"
        )
        names = [name for name, _ in plain.named_parameters()]
        filled(plain, **dict(zip(names, weights, strict=True))).flatten_parameters()
        return plain

    def _packed(self, x: PackedSequence, hx: Tensor | None) -> tuple[PackedSequence, Tensor]:
        start = self._start(x.data, hx, int(x.batch_sizes[0]))
        if x.sorted_indices is not None:
            start = start[:, x.sorted_indices]
        y, state = torch.gru(x.data, x.batch_sizes, start, *self._arguments())
        if x.unsorted_indices is not None:
            state = state[:, x.unsorted_indices]
        return PackedSequence(y, x.batch_sizes, x.sorted_indices, x.unsorted_indices), state

    def _start(self, x: Tensor, hx: Tensor | None, batch: int) -> Tensor:
        """The first state. The kernel itself checks no shape."""
        check_size(x, self._sizes[0], -1, "GRU")
        shape = (len(self.cells), batch, self._sizes[1])
        if hx is not None and hx.shape != shape:
            raise SymmetryError(f"GRU expects a state of shape {shape}, got {tuple(hx.shape)}.")
        return x.new_zeros(shape) if hx is None else hx

    def _arguments(self) -> tuple[list[Tensor], bool, int, float, bool, bool]:
        """The dense weights in PyTorch's order, and the kernel's options."""
        with without_autocast(next(self.parameters())):
            cells = [cast(_Cell, cell).dense() for cell in self.cells]
        has_bias = self._has_bias or any(
            isinstance(gate, Linear) and gate.asymmetry is not None for gate in self.modules()
        )
        weights = [values for cell in cells for values in (cell if has_bias else cell[:2])]
        if weights[0].is_cuda:  # cuDNN wants them in one buffer
            parts = torch.cat([values.flatten() for values in weights]).split([w.numel() for w in weights])
            weights = [part.view_as(values) for part, values in zip(parts, weights, strict=True)]
        return weights, has_bias, self.num_layers, self.dropout, self.training, self.bidirectional


class _Cell(nn.Module):
    """The reset gate, update gate and candidate of one layer and direction, from the input and the state."""

    def __init__(self, inputs: Representation, hidden: Representation, bias: bool) -> None:
        super().__init__()
        # A gate follows its channel to its new place, but keeps its sign.
        unsigned = tuple(replace(s, matrices=np.abs(s.matrices)) for s in hidden.summands)
        gates = Representation(hidden.group, unsigned)
        bound = hidden.dim**-0.5

        def layer(source: Representation, target: Representation) -> Linear:
            linear = Linear(source, target, bias, init=bound / 3**0.5)
            if linear.biases is not None:
                nn.init.uniform_(linear.biases.coefficients, -bound, bound)
            return linear

        self.from_input = nn.ModuleList(layer(inputs, target) for target in (gates, gates, hidden))
        self.from_state = nn.ModuleList(layer(hidden, target) for target in (gates, gates, hidden))

    def dense(self) -> list[Tensor]:
        """`weight_ih`, `weight_hh`, `bias_ih` and `bias_hh`."""
        weights, biases = [], []
        for side in (self.from_input, self.from_state):
            pairs = [cast(Linear, gate).dense() for gate in side]
            weights.append(torch.cat([weight for weight, _ in pairs]))
            biases.append(torch.cat([w.new_zeros(len(w)) if bias is None else bias for w, bias in pairs]))
        return weights + biases
