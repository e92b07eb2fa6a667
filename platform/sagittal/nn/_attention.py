"""Equivariant multi-head attention."""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from sagittal.errors import SymmetryError
from sagittal.symmetry import Representation, regular
from sagittal.symmetry.irreps import irreps

from ._base import Equivariant
from ._layers import Linear


class Attention(Equivariant):
    """`torch.nn.MultiheadAttention` on `[batch, time, dim]`, which returns the attended values alone.

    Each head has whole copies of the regular representation, so no element changes its scores. Their
    number is rounded up until the heads together can hold `representation`, so any `heads` will do.

    Args:
        dropout: Of the attention weights, in training.
        context: How the keys and values move, if they come from another sequence of another kind.
    """

    def __init__(
        self,
        representation: Representation,
        heads: int,
        dropout: float = 0.0,
        bias: bool = True,
        *,
        context: Representation | None = None,
    ) -> None:
        super().__init__(representation, representation)
        if heads < 1 or not 0 <= dropout <= 1:
            raise SymmetryError(
                f"Attention needs a head or more and a dropout from 0 to 1, not {heads} and {dropout}."
            )
        context = representation if context is None else context
        group, copies = representation.group, math.ceil(_copies_to_hold(representation) / heads)
        inner = regular(group, heads * copies)
        self.heads, self.dropout, self._split = heads, dropout, (group.order, heads, copies)
        # The variances that PyTorch starts with.
        self.query, self.key, self.value = (
            Linear(source, inner, bias, init=(2 * source.dim) ** -0.5)
            for source in (representation, context, context)
        )
        self.out = Linear(inner, representation, bias, init=(3 * inner.dim) ** -0.5)

    def forward(
        self,
        x: Tensor,
        context: Tensor | None = None,
        *,
        key_padding_mask: Tensor | None = None,
        attn_mask: Tensor | None = None,
        is_causal: bool = False,
    ) -> Tensor:
        """Each step of `x` attends to `context` `[batch, steps, channels]`, by default to `x` itself.

        Masks are as PyTorch's: True hides a step, and numbers are added to the scores.

        Args:
            key_padding_mask: `[batch, steps]`.
            attn_mask: `[time, steps]`, or `[batch * heads, time, steps]`.
            is_causal: Hides later steps, with or without a mask.
        """
        context = x if context is None else context
        if x.ndim not in (2, 3) or context.ndim != x.ndim:
            raise SymmetryError(f"Attention expects [batch, time, channels], got shape {tuple(x.shape)}.")
        if x.ndim == 2:
            padding = None if key_padding_mask is None else key_padding_mask[None]
            return self.forward(
                x[None], context[None], key_padding_mask=padding, attn_mask=attn_mask, is_causal=is_causal
            )[0]
        query = self._by_head(self.query(x))
        key, value = self._by_head(self.key(context)), self._by_head(self.value(context))
        mask = _joint_mask(query, key, key_padding_mask, attn_mask, is_causal)
        attended = functional.scaled_dot_product_attention(
            query, key, value, mask, self.dropout if self.training else 0.0, is_causal and mask is None
        )
        order, _, copies = self._split
        y: Tensor = self.out(attended.unflatten(3, (order, copies)).permute(0, 2, 3, 1, 4).flatten(2))
        return y

    def extra_repr(self) -> str:
        return f"{self.inputs}, heads={self.heads}"

    def _by_head(self, x: Tensor) -> Tensor:
        """`[batch, heads, time, order * copies]`."""
        return torch.unflatten(x, 2, self._split).permute(0, 3, 1, 2, 4).flatten(3)


def _copies_to_hold(space: Representation) -> int:
    """The fewest copies of the regular representation that contain `space`."""
    if space.regular_copies:
        return space.regular_copies
    overlaps = [
        np.mean(space.character * np.trace(irrep, axis1=1, axis2=2)) / irrep.shape[1]
        for irrep in irreps(space.group)
    ]
    return math.ceil(float(max(overlaps)) - 1e-6)


def _joint_mask(
    query: Tensor, key: Tensor, padding: Tensor | None, pairs: Tensor | None, is_causal: bool
) -> Tensor | None:
    """What to add to the scores `[batch, heads, time, steps]`."""
    (batch, heads, time, _), steps = query.shape, key.shape[2]
    masks = []
    if padding is not None:
        _check_mask("key_padding_mask", padding, (batch, steps))
        masks.append(padding[:, None, None])
    if pairs is not None:
        _check_mask("attn_mask", pairs, (batch * heads, time, steps) if pairs.ndim == 3 else (time, steps))
        masks.append(pairs.unflatten(0, (batch, heads)) if pairs.ndim == 3 else pairs)
    if not masks:
        return None
    if is_causal:
        masks.append(torch.ones(time, steps, dtype=torch.bool, device=query.device).triu(1))
    total = query.new_zeros(time, steps)
    for mask in masks:
        total = torch.where(mask, -math.inf, total) if mask.dtype == torch.bool else total + mask
    return total.to(query.dtype)


def _check_mask(name: str, mask: Tensor, shape: tuple[int, ...]) -> None:
    if mask.shape != shape or not (mask.dtype == torch.bool or mask.is_floating_point()):
        raise SymmetryError(
            f"{name} must be booleans or floats of shape {shape}, not {mask.dtype} of {tuple(mask.shape)}."
        )
