"""Several copies of a batch as one batch, and back."""

from collections.abc import Callable, Mapping, Sequence

import torch
from torch import Tensor, nn

from sagittal.errors import SymmetryError

Nested = object  # a tensor, tuples, lists and dictionaries of them, or anything else


def map_tensors(function: Callable[..., Tensor], *values: Nested) -> Nested:
    """`function` on the matching tensors of values that are nested alike. The rest is the first value's."""
    first = values[0]
    if isinstance(first, Tensor):
        return function(*values)
    if isinstance(first, tuple | list):
        parts = [map_tensors(function, *row) for row in zip(*values, strict=True)]
        return packed_as(first, parts)
    if isinstance(first, Mapping):
        return {key: map_tensors(function, *(v[key] for v in values)) for key in first}  # type: ignore[index]
    return first


def packed_as(model: Nested, parts: list[Nested]) -> Nested:
    """`parts` in a list, tuple or named tuple, as `model` is."""
    build: Callable[..., Nested] = type(model)
    return build(*parts) if hasattr(model, "_fields") else build(parts)


def tensors_in(value: Nested) -> list[Tensor]:
    """Every tensor in `value`, in order."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, tuple | list):
        return [x for part in value for x in tensors_in(part)]
    return [value] if isinstance(value, Tensor) else []


def stock_sequence_layers(module: nn.Module) -> list[nn.Module]:
    """The recurrent and attention layers that get `module`'s own input, with no user's code between."""
    if isinstance(module, nn.RNNBase | nn.MultiheadAttention):
        return [module]
    if not type(module).__module__.startswith("torch.nn."):
        return []
    found = []
    for child in module.children():
        is_foreign = not type(child).__module__.startswith(("torch.nn.", "sagittal.nn."))
        if is_foreign or isinstance(child, nn.Flatten | nn.Unflatten):
            break
        found += stock_sequence_layers(child)
    return found


def is_time_first(module: nn.Module) -> bool:
    return any(not layer.batch_first for layer in stock_sequence_layers(module))


class Batch:
    """`copies` batches shaped as `lead`, one after another along the batch axis.

    Attributes:
        is_in_doubt: Whether `repeat` met a tensor that may or may not have a batch axis.
    """

    def __init__(self, lead: Tensor, copies: int, time_first: bool) -> None:
        self._copies, self._time_first = copies, time_first
        axis = self._axis(lead, False)
        self._size = lead.shape[axis]
        self._other_sizes = [size for k, size in enumerate(lead.shape) if k != axis]
        self.is_in_doubt = False

    def join(self, copies: Sequence[Nested], is_state: bool) -> Nested:
        return map_tensors(lambda *parts: torch.cat(parts, dim=self._axis(parts[0], is_state)), *copies)

    def part(self, joined: Nested, is_state: bool) -> list[Nested]:
        return [map_tensors(lambda x, k=k: self._copy(x, k, is_state), joined) for k in range(self._copies)]

    def repeat(self, x: Tensor, name: str, is_attention_mask: bool) -> Tensor:
        """An argument that the group leaves alone, for the joined batch."""
        if x.ndim == 0 or (is_attention_mask and x.ndim == 2):
            return x
        if name.endswith("padding_mask"):
            return torch.cat([x] * self._copies)
        if x.shape[0] == self._size and not self._time_first:
            self.is_in_doubt |= any(size == self._size for size in self._other_sizes)
            return torch.cat([x] * self._copies)
        # A batch on a later axis, as in a state, or merged with the heads, as in a mask for each head.
        is_later = any(size == self._size for size in x.shape[:-1])
        is_merged = x.ndim == 3 and x.shape[0] % max(self._size, 1) == 0
        self.is_in_doubt |= is_later or is_merged or x.shape[0] == self._size
        return x

    def _axis(self, x: Tensor, is_state: bool) -> int:
        if is_state:
            return x.ndim - 2
        return 1 if self._time_first and x.ndim > 2 else 0

    def _copy(self, x: Tensor, k: int, is_state: bool) -> Tensor:
        total = self._copies * self._size
        axes = [axis for axis in (self._axis(x, is_state), 0) if x.ndim and x.shape[axis] == total]
        if not axes:
            raise SymmetryError(
                f"Symmetrised gave the module {total} samples, and got back shape {tuple(x.shape)}. "
                'Keep the batch axis in its place, and mark a recurrent state as "state" in outputs.'
            )
        return x.narrow(axes[0], k * self._size, self._size)
