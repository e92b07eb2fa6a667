"""Equivariant Linear, and what it shares with Conv1d."""

import math
from typing import Literal

import torch
from torch import Tensor, nn

from sagittal.errors import SymmetryError, unknown
from sagittal.symmetry import Representation, trivial

from ._activation import second_moment
from ._asymmetry import Asymmetry
from ._base import Equivariant, filled
from ._blocks import BlockWeights, FourierWeights, IrreducibleWeights
from ._schur import SchurWeights
from ._weights import Bias, FreeWeights, Kernel, OrbitWeights, Weights
from ._writing import assign, writable

Init = Literal["fan_in", "fan_out"] | float

# From this many dense weights on, two transforms cost less than the arithmetic that they save.
_BLOCKS_FROM = 128 * 128


class AffineLayer(Equivariant):
    """A weight and a bias, expanded from free parameters."""

    asymmetry: Asymmetry | None

    def __init__(self, inputs: Representation, outputs: Representation) -> None:
        super().__init__(inputs, outputs)
        self.asymmetry = None
        self._mark_checkpoints()

    def _build(self, read: Representation, kernel: Kernel, bias: bool, blocks_from: int) -> None:
        """Each output reads channels that move by `read`: all inputs, or one of a convolution's groups."""
        outputs = self.outputs
        self._maps, self._taps = read.count_maps_to(outputs), math.prod(kernel)
        self.weights = _choose_weights(read, outputs, kernel)
        self.biases = Bias(outputs) if bias and trivial(outputs.group).count_maps_to(outputs) else None
        is_wide = read.dim * outputs.dim * self._taps >= blocks_from
        self.uses_blocks = is_wide and isinstance(self.weights, BlockWeights)

    @property
    def weight(self) -> Tensor:
        """The dense weight in PyTorch's layout, `[outputs, inputs, *kernel]`.

        Writing to it, as `nn.init.zeros_` does, sets the parameters. Values that would break the
        symmetry are refused; `initialise` draws random ones that do not.
        """
        return writable(self.weights)

    @property
    def bias(self) -> Tensor | None:
        """The dense bias `[outputs]`, writable as `weight` is. None where the group allows only zero."""
        return None if self.biases is None else writable(self.biases)

    def __setattr__(self, name: str, value: Tensor | nn.Module) -> None:
        if name not in ("weight", "bias"):
            return super().__setattr__(name, value)
        part = self.weights if name == "weight" else self.biases
        if part is None or isinstance(value, nn.Parameter) or not isinstance(value, Tensor):
            raise SymmetryError(
                f"An equivariant layer's {name} is computed, and cannot be replaced. Copy values with "
                f"layer.{name}.copy_(values), or share parameters with layer.weights = other.weights."
            )
        return assign(part, value)

    def dense(self) -> tuple[Tensor, Tensor | None]:
        """The weight and bias that the layer applies, in PyTorch's layout, with any learnt asymmetry."""
        weight = self.weights.forward()
        bias = None if self.biases is None else self.biases.dense()
        return (weight, bias) if self.asymmetry is None else self.asymmetry.fold(weight, bias)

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


class Linear(AffineLayer):
    """`y = W x + b` on `[..., inputs.dim]`, with `outputs(g) y = W inputs(g) x + b` for every `g`.

    See `reset_parameters` for `init` and `after`. Wide layers between regular representations run as
    independent blocks; `uses_blocks` tells, and the parameters are the same either way.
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
        super().__init__(inputs, outputs)
        self._build(inputs, (), bias, _BLOCKS_FROM)
        self._width = outputs.dim
        self.reset_parameters(init, after)

    def forward(self, x: Tensor) -> Tensor:
        if x.ndim != 2:
            return self.forward(x.reshape(-1, x.shape[-1])).view(*x.shape[:-1], self._width)
        weights, asymmetry = self.weights, self.asymmetry
        if not (self.uses_blocks and isinstance(weights, BlockWeights)):
            return nn.functional.linear(x, *self.dense())
        if asymmetry is not None:
            x = asymmetry.before(x)
        analysis, blocks = weights.analysis.value, weights.blocks()
        spectrum = mix(analysis, x.unflatten(1, (analysis.shape[1], blocks.shape[1])))
        y = mix(weights.synthesis.value, torch.bmm(spectrum.transpose(0, 1), blocks).transpose(0, 1))
        y = (y if self.biases is None else y.add_(self.biases.coefficients)).flatten(1)
        return y if asymmetry is None else asymmetry.after(y)

    def to_plain(self) -> nn.Linear:
        """A `torch.nn.Linear` with today's weights."""
        weight, bias = self.dense()
        plain = nn.Linear(self.inputs.dim, self.outputs.dim, bias is not None, "meta")
        return filled(plain, weight=weight, bias=bias)


def mix(matrix: Tensor, x: Tensor) -> Tensor:
    """`matrix` applied to the middle axis of `[batch, order, rest]`."""
    return torch.bmm(matrix.expand(x.shape[0], -1, -1), x)


def _choose_weights(inputs: Representation, outputs: Representation, kernel: Kernel) -> Weights:
    group, n, m = inputs.group, inputs.regular_copies, outputs.regular_copies
    if group.order == 1:
        return FreeWeights(inputs.dim, outputs.dim, *kernel)
    if n and m and FourierWeights.fits(group):
        return FourierWeights(group, n, m, kernel)
    if n and m and group.order <= IrreducibleWeights.MAX_ORDER:
        return IrreducibleWeights(group, n, m, kernel)
    if m:
        return OrbitWeights(inputs, m, kernel, into_regular=True)
    if n:
        return OrbitWeights(outputs, n, kernel, into_regular=False)
    return SchurWeights(inputs, outputs, kernel)
