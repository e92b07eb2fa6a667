"""TF32: the shortened float32 in which NVIDIA GPUs since Ampere may multiply and convolve."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Protocol, cast

import torch


class _Operator(Protocol):
    fp32_precision: str


@contextmanager
def tf32(allowed: bool) -> Iterator[None]:
    """Allow or forbid TF32 within the block. PyTorch's own default allows it in convolutions only."""
    cudnn = torch.backends.cudnn
    try:
        products, convolutions = torch.get_float32_matmul_precision(), cudnn.allow_tf32
    except RuntimeError:  # PyTorch refuses these two once a program has set a flag for one operator
        with _for_each_operator("tf32" if allowed else "ieee"):
            yield
        return
    torch.set_float32_matmul_precision("high" if allowed else "highest")
    cudnn.allow_tf32 = allowed
    try:
        yield
    finally:
        torch.set_float32_matmul_precision(products)
        cudnn.allow_tf32 = convolutions


@contextmanager
def full_precision(device: torch.device) -> Iterator[None]:
    """Neither autocast nor TF32: for scores and predictions. Compiled code cannot switch the latter."""
    exact = nullcontext() if torch.compiler.is_compiling() else tf32(allowed=False)
    with torch.autocast(device.type, enabled=False), exact:
        yield


@contextmanager
def _for_each_operator(precision: str) -> Iterator[None]:
    cudnn = torch.backends.cudnn
    operators = cast(list[_Operator], [torch.backends.cuda.matmul, cudnn.conv, cudnn.rnn])  # type: ignore[attr-defined]
    before = [operator.fp32_precision for operator in operators]
    for operator in operators:
        operator.fp32_precision = precision
    try:
        yield
    finally:
        for operator, earlier in zip(operators, before, strict=True):
            operator.fp32_precision = earlier
