"""Equivariant convolution over time."""

from dataclasses import replace

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from sagittal.errors import SymmetryError, unknown
from sagittal.quantities import Ints
from sagittal.symmetry import Representation, trivial

from ._base import filled
from ._blocks import BlockWeights
from ._layers import AffineLayer, Init, mix
from ._spaces import check_size
from .constant import Indices

Size = int | tuple[int]

_BLOCKS_FROM = 64 * 64 * 3
_PADDERS = {
    "zeros": nn.ZeroPad1d,
    "reflect": nn.ReflectionPad1d,
    "replicate": nn.ReplicationPad1d,
    "circular": nn.CircularPad1d,
}


class Conv1d(AffineLayer):
    """A convolution over `[batch, inputs.dim, time]`; the group moves channels and leaves time alone.

    Args:
        padding: Steps on both sides, `"valid"`, `"same"`, or `"causal"`: the same length, from the past only.
        groups: Independent convolutions, each on an equal share of the copies in `inputs` and in `outputs`.
            For `regular(group, n)`, `groups=n` is depthwise.
        padding_mode: `"zeros"`, `"reflect"`, `"replicate"` or `"circular"`.
    """

    def __init__(
        self,
        inputs: Representation,
        outputs: Representation,
        kernel_size: Size,
        stride: Size = 1,
        padding: Size | str = 0,
        dilation: Size = 1,
        bias: bool = True,
        *,
        groups: int = 1,
        padding_mode: str = "zeros",
        init: Init = "fan_in",
        after: str = "identity",
    ) -> None:
        super().__init__(inputs, outputs)
        if padding_mode not in _PADDERS:
            raise SymmetryError(unknown("padding_mode", padding_mode, _PADDERS))
        self.kernel_size, self.stride, self.dilation = map(_single, (kernel_size, stride, dilation))
        self.padding = padding if isinstance(padding, str) else _single(padding)
        self.groups, self.padding_mode = groups, padding_mode
        before, behind = self._margins()
        self.pad = None
        if before != behind or padding_mode != "zeros":
            self.pad = _PADDERS[padding_mode]((before, behind))
        self._steps = (self.stride, before if self.pad is None else 0, self.dilation)

        self.gather = self.scatter = self.restore = None
        read = inputs
        if groups != 1:
            read, sources = _share(inputs, groups)
            targets = _share(outputs, groups)[1]
            if inputs.group.order > 1:
                self.gather, self.scatter, self.restore = map(Indices, (sources, targets, targets.argsort()))
        self._build(read, (self.kernel_size,), bias, _BLOCKS_FROM)
        self.reset_parameters(init, after)

    def forward(self, x: Tensor) -> Tensor:
        if x.ndim == 2:
            return self.forward(x[None])[0]
        if self.pad is not None:
            x = self.pad(x)
        if self.groups == 1 and not self.uses_blocks:
            return functional.conv1d(x, *self.dense(), *self._steps)
        check_size(x, self.inputs.dim, 1, "Conv1d")
        if self.asymmetry is None:
            return self._symmetric(x)
        return self.asymmetry.after(self._symmetric(self.asymmetry.before(x, 1)), 1)

    def dense(self) -> tuple[Tensor, Tensor | None]:
        """As `Linear`'s. With `groups`, the weight spans all inputs, and is zero between groups."""
        if self.groups == 1:
            return super().dense()
        weight = self.weights.forward()
        if self.scatter is not None:
            weight = weight[self.scatter.value]
        taps = [torch.block_diag(*tap.chunk(self.groups)) for tap in weight.unbind(2)]
        weight = torch.stack(taps, dim=2)
        if self.restore is not None and self.gather is not None:
            weight = weight[self.restore.value][:, self.gather.value.argsort()]
        bias = None if self.biases is None else self.biases.dense()
        return (weight, bias) if self.asymmetry is None else self.asymmetry.fold(weight, bias)

    def to_plain(self) -> nn.Module:
        """A `torch.nn.Conv1d` with today's weights; for causal padding, behind a padding layer."""
        groups = self.groups if self.gather is None and self.asymmetry is None else 1
        weight, bias = self.dense() if groups == 1 else super().dense()
        is_causal = self.padding == "causal"
        plain = nn.Conv1d(
            self.inputs.dim,
            self.outputs.dim,
            self.kernel_size,
            self.stride,
            0 if is_causal else self.padding,
            self.dilation,
            groups,
            bias is not None,
            self.padding_mode,  # type: ignore[arg-type]
            device="meta",
        )
        filled(plain, weight=weight, bias=bias)
        return nn.Sequential(_PADDERS[self.padding_mode](self._margins()), plain) if is_causal else plain

    def _symmetric(self, x: Tensor) -> Tensor:
        weights = self.weights
        if self.uses_blocks and isinstance(weights, BlockWeights):
            return self._by_blocks(x, weights)
        weight, bias = weights.forward(), None if self.biases is None else self.biases.dense()
        if self.gather is None or self.scatter is None or self.restore is None:
            return functional.conv1d(x, weight, bias, *self._steps, self.groups)
        x, rows = x.index_select(1, self.gather.value), self.scatter.value
        y = functional.conv1d(
            x, weight[rows], None if bias is None else bias[rows], *self._steps, self.groups
        )
        return y.index_select(1, self.restore.value)

    def _by_blocks(self, x: Tensor, weights: BlockWeights) -> Tensor:
        order, products = self.inputs.group.order, weights.products
        spectrum = mix(weights.analysis.value, x.unflatten(1, (order, -1)).flatten(2))
        spectrum = spectrum.unflatten(2, (-1, x.shape[2])).flatten(1, 2)
        filters, bias = weights.blocks().transpose(1, 2).flatten(0, 1), None
        if self.biases is not None:
            bias = (weights.bias_shares.value * self.biases.coefficients).flatten()
        y = functional.conv1d(spectrum, filters, bias, *self._steps, products * self.groups)
        mixed = mix(weights.synthesis.value, y.unflatten(1, (products, -1)).flatten(2))
        return torch.unflatten(mixed, 2, (-1, y.shape[2])).flatten(1, 2)

    def _margins(self) -> tuple[int, int]:
        if not isinstance(self.padding, str):
            return self.padding, self.padding
        reach = self.dilation * (self.kernel_size - 1)
        named = {"valid": (0, 0), "same": (reach // 2, reach - reach // 2), "causal": (reach, 0)}
        if self.padding not in named:
            raise SymmetryError(unknown("padding", self.padding, named))
        if self.padding == "same" and self.stride != 1:
            raise SymmetryError(f'padding="same" needs a stride of 1, not {self.stride}.')
        return named[self.padding]


def _single(size: Size) -> int:
    if not isinstance(size, tuple | list):
        return size
    if len(size) != 1:
        raise SymmetryError(f"Conv1d has one axis of time, and cannot take {size}.")
    return size[0]


def _share(space: Representation, groups: int) -> tuple[Representation, Ints]:
    """How one of `groups` equal shares moves, and the channels of `space`, share after share."""
    if space.group.order == 1:
        space = trivial(space.group, space.dim)
    if groups < 1 or any(summand.copies % groups for summand in space.summands):
        raise SymmetryError(f"groups={groups} must divide the number of copies of each part of {space}.")
    shares = [np.tile(np.arange(s.copies) // (s.copies // groups), s.size) for s in space.summands]
    summands = tuple(replace(s, copies=s.copies // groups) for s in space.summands)
    return Representation(space.group, summands), np.concatenate(shares).argsort(kind="stable")
