"""Batch and layer normalisation, with statistics and parameters that the group cannot tell apart."""

from typing import cast

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from sagittal.errors import SymmetryError
from sagittal.symmetry import Representation

from ._base import Equivariant, filled
from ._spaces import check_size
from ._weights import Invariants
from .constant import Constant, Indices


class _Norm(Equivariant):
    """`weight` has a gain for each orbit of channels, and `bias` a shift for each invariant direction."""

    weight: nn.Parameter | None
    bias: nn.Parameter | None

    def __init__(self, representation: Representation, eps: float, gain: bool, shift: bool) -> None:
        super().__init__(representation, representation)
        labels = representation.orbit_labels()
        self.eps, self._dim, self._orbits = eps, representation.dim, int(labels.max()) + 1
        self.labels, self.invariants = Indices(labels), Invariants(representation)
        count = self.invariants.count
        self.register_parameter("weight", nn.Parameter(torch.ones(self._orbits)) if gain else None)
        self.register_parameter("bias", nn.Parameter(torch.zeros(count)) if shift and count else None)
        self._mark_checkpoints()

    def reset_parameters(self) -> None:
        if self.weight is not None:
            nn.init.ones_(self.weight)
        if self.bias is not None:
            nn.init.zeros_(self.bias)

    def extra_repr(self) -> str:
        return f"{self.inputs}, eps={self.eps}"

    def _affine(self) -> tuple[Tensor | None, Tensor | None]:
        """The gain and shift of every channel."""
        gain = None if self.weight is None else self.weight.index_select(0, self.labels.value)
        return gain, None if self.bias is None else self.invariants.expand(self.bias)


class BatchNorm(_Norm):
    """`torch.nn.BatchNorm1d` on `[batch, dim]` or `[batch, dim, time]`, with the same options.

    Its statistics are those of the batch together with all its images under the group. Channels that
    the group exchanges or mixes share one variance and one gain.
    """

    running_mean: Tensor | None
    running_var: Tensor | None
    num_batches_tracked: Tensor | None

    def __init__(
        self,
        representation: Representation,
        eps: float = 1e-5,
        momentum: float | None = 0.1,
        affine: bool = True,
        track_running_stats: bool = True,
        *,
        bias: bool = True,
    ) -> None:
        super().__init__(representation, eps, affine, affine and bias)
        self.momentum, self._copies = momentum, representation.regular_copies
        self.sizes = Constant(np.bincount(representation.orbit_labels()))
        statistics = {
            "running_mean": torch.zeros(self.invariants.count),
            "running_var": torch.ones(self._orbits),
            "num_batches_tracked": torch.tensor(0),
        }
        for name, start in statistics.items():
            self.register_buffer(name, start if track_running_stats else None)

    def reset_running_stats(self) -> None:
        for name, statistic in self.named_buffers(recurse=False):
            statistic.fill_(1 if name == "running_var" else 0)

    def reset_parameters(self) -> None:
        super().reset_parameters()
        self.reset_running_stats()

    def forward(self, x: Tensor) -> Tensor:
        if x.ndim not in (2, 3):
            raise SymmetryError(f"BatchNorm expects [batch, channels, time], got shape {tuple(x.shape)}.")
        check_size(x, self._dim, 1, "BatchNorm")
        from_batch, rate = self.training or self.running_var is None, self._count_batch()
        if from_batch and x.numel() == self._dim:
            raise SymmetryError("BatchNorm needs more than one value for each channel when it trains.")
        if self._copies:  # each element's block is one more sample, for PyTorch's kernel
            blocks = x.reshape(-1, self._copies, *x.shape[2:])
            own = (self.running_mean, self.running_var, self.weight, self.bias)
            return functional.batch_norm(blocks, *own, from_batch, rate, self.eps).reshape(x.shape)
        values = x.transpose(1, -1).to(torch.promote_types(x.dtype, torch.float32))
        mean, variance = self._from_batch(values, rate) if from_batch else self._running()
        gain, shift = self._affine()
        scale = (variance + self.eps).rsqrt()
        y = (values - mean) * (scale if gain is None else scale * gain)
        return (y if shift is None else y + shift).to(x.dtype).transpose(1, -1)

    def to_plain(self) -> nn.BatchNorm1d | None:
        """A `torch.nn.BatchNorm1d` with today's statistics, if it keeps any."""
        if self.num_batches_tracked is None:
            return None
        gain, shift = self._affine()
        if gain is not None and shift is None:
            shift = torch.zeros_like(gain)
        plain = nn.BatchNorm1d(self._dim, self.eps, self.momentum, gain is not None)
        plain.running_mean, plain.running_var = (values.clone() for values in self._running())
        plain.num_batches_tracked = self.num_batches_tracked.clone()
        return filled(plain, weight=gain, bias=shift)

    def _count_batch(self) -> float:
        """This batch's share of the running statistics."""
        if not self.training or self.num_batches_tracked is None:
            return 0.0
        self.num_batches_tracked.add_(1)
        return 1 / float(self.num_batches_tracked) if self.momentum is None else self.momentum

    def _running(self) -> tuple[Tensor, Tensor]:
        mean, variance = cast(Tensor, self.running_mean), cast(Tensor, self.running_var)
        return self.invariants.expand(mean), variance.index_select(0, self.labels.value)

    def _from_batch(self, values: Tensor, rate: float) -> tuple[Tensor, Tensor]:
        rows, labels, sizes = values.flatten(0, -2), self.labels.value, self.sizes.value
        coefficients = self.invariants.project(rows.mean(dim=0))
        mean = self.invariants.expand(coefficients)
        squares = (rows - mean).square().mean(dim=0)
        variance = squares.new_zeros(self._orbits).index_add(0, labels, squares) / sizes
        if self.running_mean is not None and self.running_var is not None:
            with torch.no_grad():
                count = rows.shape[0] * sizes.to(variance.dtype)
                self.running_mean.lerp_(coefficients.to(self.running_mean.dtype), rate)
                self.running_var.lerp_((variance * count / (count - 1)).to(self.running_var.dtype), rate)
        return mean, variance.index_select(0, labels)


class LayerNorm(_Norm):
    """`torch.nn.LayerNorm` over the last axis, with the same options.

    Channels that the group exchanges or mixes share one gain. Where it flips or mixes channels, the
    mean is taken of, and subtracted from, only the part that it leaves in place.
    """

    def __init__(
        self,
        representation: Representation,
        eps: float = 1e-5,
        elementwise_affine: bool = True,
        bias: bool = True,
    ) -> None:
        super().__init__(representation, eps, elementwise_affine, elementwise_affine and bias)
        self.ones = None
        if not representation.is_permutation:
            self.ones = Constant(representation.orbit(np.ones(self._dim)).mean(axis=0))

    def forward(self, x: Tensor) -> Tensor:
        check_size(x, self._dim, -1, "LayerNorm")
        gain, shift = self._affine()
        if self.ones is None:
            return functional.layer_norm(x, (self._dim,), gain, shift, self.eps)
        values, ones = x.to(torch.promote_types(x.dtype, torch.float32)), self.ones.value
        values = values - ones * (values * ones).mean(dim=-1, keepdim=True)
        y = values * (values.square().mean(dim=-1, keepdim=True) + self.eps).rsqrt()
        y = y if gain is None else y * gain
        return (y if shift is None else y + shift).to(x.dtype)

    def to_plain(self) -> nn.LayerNorm | None:
        """A `torch.nn.LayerNorm` with today's weights, if the group only reorders the channels."""
        if self.ones is not None:
            return None
        gain, shift = self._affine()
        plain = nn.LayerNorm(self._dim, self.eps, gain is not None, shift is not None)
        return filled(plain, weight=gain, bias=shift)
