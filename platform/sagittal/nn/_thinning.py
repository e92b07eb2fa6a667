"""Dropout and max-pooling with PyTorch's results, at a fraction of its CPU time."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional


class Dropout(nn.Dropout):
    """On a CPU, and for `p` a multiple of 1/256, draws a random byte for each value, not a whole double."""

    def forward(self, x: Tensor) -> Tensor:
        cut = self.p * 256
        if not (self.training and x.is_cpu and 0 < cut < 256 and cut == int(cut)):
            return super().forward(x)
        words = torch.empty(x.numel() // 8 + 1, dtype=torch.int64).random_(-(2**63), None)
        draws = words.view(torch.uint8)[: x.numel()].view(x.shape).to(x.dtype)
        return x * draws.ge_(cut).div_(1 - self.p)


class MaxPool(nn.Module):
    """The larger of each two time steps of `[batch, channels, time]`, as `MaxPool1d(2)`."""

    def forward(self, x: Tensor) -> Tensor:
        if not (x.is_cpu and x.requires_grad):
            return functional.max_pool1d(x, 2)
        pooled: Tensor = _PairMax.apply(x)  # type: ignore[no-untyped-call]
        return pooled


class _PairMax(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor) -> Tensor:
        ctx.odd = x.shape[-1] % 2
        first, second = x[..., :-1:2].contiguous(), x[..., 1::2].contiguous()
        ctx.save_for_backward(torch.ge(first, second, out=torch.empty_like(first)))
        return torch.maximum(first, second)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Tensor:
        to_first = gradient * ctx.saved_tensors[0]
        spread = gradient.new_empty(*gradient.shape[:-1], 2 * gradient.shape[-1] + ctx.odd)
        spread[..., -1] = 0
        spread[..., :-1:2], spread[..., 1::2] = to_first, gradient - to_first
        return spread
