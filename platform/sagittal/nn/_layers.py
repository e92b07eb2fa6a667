"""Equivariant Linear and Conv1d."""

import copy
import math
from typing import Literal, TypeVar

import torch
from torch import Tensor, nn
from torch.nn import functional

from sagittal.errors import SymmetryError, unknown
from sagittal.symmetry import Representation, trivial

from ._activation import second_moment
from ._schur import SchurWeights
from ._weights import Bias, FourierWeights, FreeWeights, Kernel, OrbitWeights, Weights

Init = Literal["fan_in", "fan_out"] | float
ModuleT = TypeVar("ModuleT", bound=nn.Module)

# From this many dense weights on, two transforms cost less than the arithmetic that they save.
_LINEAR_BLOCKS_FROM = 128 * 128
_CONV_BLOCKS_FROM = 64 * 64 * 3


class _Layer(nn.Module):
    def __init__(
        self,
        inputs: Representation,
        outputs: Representation,
        kernel: Kernel,
        bias: bool,
        init: Init,
        after: str,
    ) -> None:
        super().__init__()
        self._maps = inputs.count_maps_to(outputs)
        self.inputs, self.outputs, self._taps = inputs, outputs, math.prod(kernel)
        self.weights = _choose_weights(inputs, outputs, kernel)
        self.biases = Bias(outputs) if bias and trivial(outputs.group).count_maps_to(outputs) else None
        self.reset_parameters(init, after)

    @property
    def weight(self) -> Tensor:
        """The dense weight in PyTorch's layout, `[outputs, inputs, *kernel]`."""
        return self.weights.dense().transpose(0, 1)

    @property
    def bias(self) -> Tensor | None:
        return None if self.biases is None else self.biases.dense()

    def reset_parameters(self, init: Init = "fan_in", after: str = "identity") -> None:
        """Draw the free parameters with variance `m / (lambda gamma)`, and zero the bias.

        `m` is the output dimension for `fan_in`, which keeps the variance of activations, and the
        input dimension for `fan_out`, which keeps that of gradients. `lambda` is the summed squared
        norm of the basis, and `gamma = E[sigma(z)^2]` for the activation that the layer comes
        `after`. A number for `init` is a fixed standard deviation.
        """
        if isinstance(init, str):
            sides = {"fan_in": self.outputs.dim, "fan_out": self.inputs.dim}
            if init not in sides:
                raise SymmetryError(unknown("initialisation", init, sides))
            energy = max(1, self._maps) * self._taps * self.inputs.group.order
            init = math.sqrt(sides[init] / (energy * second_moment(after)))
        nn.init.uniform_(self.weights.coefficients, -math.sqrt(3) * init, math.sqrt(3) * init)
        if self.biases is not None:
            nn.init.zeros_(self.biases.coefficients)

    def extra_repr(self) -> str:
        return f"{self.inputs} -> {self.outputs}"

    def _is_wide(self, threshold: int) -> bool:
        size = self.inputs.dim * self.outputs.dim * self._taps
        return isinstance(self.weights, FourierWeights) and size >= threshold


class Linear(_Layer):
    """`y = W x + b` on `[..., inputs.dim]`, with `outputs(g) y = W inputs(g) x + b` for every `g`.

    See `reset_parameters` for `init` and `after`. Wide layers between regular representations of
    C2, K4 and their like run as independent Fourier blocks; `uses_blocks` tells, and the
    parameters are the same either way.
    """

    def __init__(
        self,
        inputs: Representation,
        outputs: Representation,
        bias: bool = True,
        *,
        init: Init = "fan_in",
        after: str = "identity",
    ) -> None:
        super().__init__(inputs, outputs, (), bias, init, after)
        self.uses_blocks = self._is_wide(_LINEAR_BLOCKS_FROM)

    def forward(self, x: Tensor) -> Tensor:
        if x.ndim != 2:
            return self.forward(x.reshape(-1, x.shape[-1])).view(*x.shape[:-1], self.outputs.dim)
        weights = self.weights
        if not (self.uses_blocks and isinstance(weights, FourierWeights)):
            bias = self.bias
            return x @ weights.dense() if bias is None else torch.addmm(bias, x, weights.dense())
        order, copies, _ = weights.coefficients.shape
        spectrum = _mix(weights.analysis.value, x.unflatten(1, (order, copies)))
        mapped = torch.bmm(spectrum.transpose(0, 1), weights.coefficients)
        y = _mix(weights.synthesis.value, mapped.transpose(0, 1))
        return (y if self.biases is None else y.add_(self.biases.coefficients)).flatten(1)

    def to_plain(self) -> nn.Linear:
        """A `torch.nn.Linear` with today's weights."""
        return _filled(nn.Linear(self.inputs.dim, self.outputs.dim, self.biases is not None, "meta"), self)


class Conv1d(_Layer):
    """A convolution over `[batch, inputs.dim, time]`; the group moves channels and leaves time alone."""

    def __init__(
        self,
        inputs: Representation,
        outputs: Representation,
        kernel_size: int,
        stride: int = 1,
        padding: int = 0,
        dilation: int = 1,
        bias: bool = True,
        *,
        init: Init = "fan_in",
        after: str = "identity",
    ) -> None:
        super().__init__(inputs, outputs, (kernel_size,), bias, init, after)
        self.kernel_size, self.stride, self.padding, self.dilation = kernel_size, stride, padding, dilation
        self.uses_blocks = self._is_wide(_CONV_BLOCKS_FROM)

    def forward(self, x: Tensor) -> Tensor:
        if x.ndim == 2:
            return self.forward(x[None])[0]
        weights, bias, steps = self.weights, self.bias, (self.stride, self.padding, self.dilation)
        if not (self.uses_blocks and isinstance(weights, FourierWeights)):
            return functional.conv1d(x, self.weight, bias, *steps)
        order, copies = weights.coefficients.shape[:2]
        spectrum = _mix(weights.analysis.value, x.unflatten(1, (order, copies)).flatten(2)).view(x.shape)
        filters = weights.coefficients.transpose(1, 2).flatten(0, 1)
        if bias is not None:  # the synthesis is orthogonal, so its transpose undoes it
            bias = (weights.synthesis.value.T @ bias.view(order, -1)).flatten()
        y = functional.conv1d(spectrum, filters, bias, *steps, groups=order)
        return _mix(weights.synthesis.value, y.unflatten(1, (order, -1)).flatten(2)).view(y.shape)

    def to_plain(self) -> nn.Conv1d:
        """A `torch.nn.Conv1d` with today's weights."""
        shape = (
            self.inputs.dim,
            self.outputs.dim,
            self.kernel_size,
            self.stride,
            self.padding,
            self.dilation,
        )
        return _filled(nn.Conv1d(*shape, bias=self.biases is not None, device="meta"), self)


def freeze(module: nn.Module) -> nn.Module:
    """A copy for inference or export, with each equivariant layer replaced by a plain one."""
    plain = {id(layer): layer.to_plain() for layer in module.modules() if isinstance(layer, Linear | Conv1d)}
    return copy.deepcopy(module, plain).eval().requires_grad_(False)


def _choose_weights(inputs: Representation, outputs: Representation, kernel: Kernel) -> Weights:
    group, n, m = inputs.group, inputs.regular_copies, outputs.regular_copies
    if group.order == 1:
        return FreeWeights(inputs.dim, outputs.dim, *kernel)
    if n and m and FourierWeights.fits(group):
        return FourierWeights(group, n, m, kernel)
    if m:
        return OrbitWeights(inputs, m, kernel, into_regular=True)
    if n:
        return OrbitWeights(outputs, n, kernel, into_regular=False)
    return SchurWeights(inputs, outputs, kernel)


def _mix(matrix: Tensor, x: Tensor) -> Tensor:
    """`matrix` applied to the middle axis of `[batch, order, rest]`."""
    return torch.bmm(matrix.expand(x.shape[0], -1, -1), x)


def _filled(plain: ModuleT, layer: _Layer) -> ModuleT:
    for name, values in (("weight", layer.weight), ("bias", layer.bias)):
        if values is not None:
            setattr(plain, name, nn.Parameter(values.detach().clone(memory_format=torch.contiguous_format)))
    return plain
