"""How far a function is from equivariant."""

from collections.abc import Callable

import torch
from torch import Tensor

from ._spaces import Space, affine_action


@torch.no_grad()
def equivariance_error(
    function: Callable[[Tensor], Tensor], x: Tensor, inputs: Space, outputs: Space, *, axis: int = -1
) -> float:
    """The largest `|f(g x) - g f(x)| / |f(x)|` over the group, with norms over the whole batch.

    `axis` holds the channels, of `x` and of `f(x)`: -1 by default, 1 for `Conv1d`. Put modules in
    eval mode first. Rounding alone gives about 1e-7 in float32 and 1e-16 in float64.
    """

    def move(values: Tensor, action: tuple[Tensor, ...]) -> Tensor:
        matrix, offset = (part.to(values) for part in action)
        return (values.movedim(axis, -1) @ matrix.T + offset).movedim(-1, axis)

    y = function(x)
    sides = [zip(*map(torch.tensor, affine_action(space)), strict=True) for space in (inputs, outputs)]
    gaps = [(function(move(x, a)) - move(y, b)).norm() for a, b in list(zip(*sides, strict=True))[1:]]
    largest = torch.stack(gaps).max() if gaps else y.new_zeros(())
    return float(largest / y.norm().clamp_min(torch.finfo(y.dtype).tiny))
