"""Dropout and max-pooling with PyTorch's results, at a fraction of its CPU time.

Both work under `torch.func`'s transforms. Under `torch.compile` they are PyTorch's own, which it fuses.
"""

from typing import Protocol

import torch
from torch import Tensor, nn
from torch.nn import functional


class Dropout(nn.Dropout):
    """On a CPU, and for `p` a multiple of 1/256, draws a random byte for each value, not a whole double."""

    def forward(self, x: Tensor) -> Tensor:
        cut = int(self.p * 256)
        by_bytes = self.training and x.is_cpu and 0 < cut < 256 and cut == self.p * 256
        if not by_bytes or torch.compiler.is_compiling():
            return super().forward(x)
        words = x.new_empty(x.numel() // 8 + 1, dtype=torch.int64).random_(-(2**63), None)
        draws = words.view(torch.uint8)[: x.numel()].view(x.shape)
        kept = draws.clamp_min_(cut - 1).clamp_max_(cut).sub_(cut - 1)  # `ge_`, which vmap lacks
        return x * kept.to(x.dtype).div_(1 - self.p)


class MaxPool(nn.Module):
    """The larger of each two time steps of `[batch, channels, time]`, as `MaxPool1d(2)`."""

    def forward(self, x: Tensor) -> Tensor:
        if not (x.is_cpu and x.requires_grad) or torch.compiler.is_compiling():
            return functional.max_pool1d(x, 2)
        pooled: Tensor = _PairMax.apply(x)[0]  # type: ignore[no-untyped-call]
        return pooled


class _Context(Protocol):
    odd: int
    saved_tensors: tuple[Tensor, ...]

    def mark_non_differentiable(self, tensor: Tensor, /) -> None: ...
    def set_materialize_grads(self, value: bool, /) -> None: ...
    def save_for_backward(self, tensor: Tensor, /) -> None: ...
    def save_for_forward(self, tensor: Tensor, /) -> None: ...


class _PairMax(torch.autograd.Function):
    """The maxima, and a mask that is 1 where the first of a pair won."""

    @staticmethod
    def forward(x: Tensor) -> tuple[Tensor, Tensor]:
        first, second = x[..., :-1:2].contiguous(), x[..., 1::2].contiguous()
        return torch.maximum(first, second), torch.ge(first, second, out=torch.empty_like(first))

    @staticmethod
    def setup_context(ctx: _Context, inputs: tuple[Tensor, ...], output: tuple[Tensor, Tensor]) -> None:
        ctx.odd = inputs[0].shape[-1] % 2
        ctx.mark_non_differentiable(output[1])
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(output[1])
        ctx.save_for_forward(output[1])

    @staticmethod
    def backward(ctx: _Context, gradient: Tensor | None, _: None) -> Tensor | None:
        if gradient is None:
            return None
        to_first = gradient * ctx.saved_tensors[0]
        spread = to_first.new_empty(*gradient.shape[:-1], 2 * gradient.shape[-1] + ctx.odd)
        spread[..., -1] = 0
        spread[..., :-1:2], spread[..., 1::2] = to_first, gradient - to_first
        return spread

    @staticmethod
    def jvp(ctx: _Context, tangent: Tensor) -> tuple[Tensor, None]:
        return torch.where(ctx.saved_tensors[0] > 0, tangent[..., :-1:2], tangent[..., 1::2]), None

    @staticmethod
    def vmap(_: object, axes: tuple[int], x: Tensor) -> tuple[tuple[Tensor, Tensor], tuple[int, int]]:
        return _PairMax.apply(x.movedim(axes[0], 0)), (0, 0)  # type: ignore[no-untyped-call]
