"""Linear maps applied by indexing, so that a value reaches only the channels that depend on it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sagittal.quantities import Floats, Ints

DUST = 1e-14  # what rounding leaves of a zero in a rotation matrix


@dataclass(frozen=True, eq=False)
class SparseMap:
    """`y[i] = weights[i] * x[sources[i]]`, plus further terms for the channels that mix several.

    A dense product costs a row's width times more, and turns a whole row with one infinite value into NaN.

    Attributes:
        further: Rounds of `y[targets] += weights * x[sources]`, as `(targets, sources, weights)`. A round
            names no target twice. A signed permutation has none.
    """

    sources: Ints
    weights: Floats
    further: tuple[tuple[Ints, Ints, Floats], ...] = ()

    @staticmethod
    def from_blocks(blocks: Iterable[tuple[Floats, int]]) -> "SparseMap":
        """The direct sum of `kron(matrix, eye(copies))` for each `(matrix, copies)`. No row may be zero."""
        entries, height, width = [], 0, 0
        for matrix, copies in blocks:
            rows, columns = np.nonzero(np.abs(matrix) > DUST)
            ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
            places = (np.array([rows, columns])[:, :, None] * copies + np.arange(copies)).reshape(2, -1)
            repeated = (np.repeat(values, copies) for values in (matrix[rows, columns], ranks))
            entries.append((places[0] + height, places[1] + width, *repeated))
            height, width = height + matrix.shape[0] * copies, width + matrix.shape[1] * copies
        targets, sources, weights, ranks = (np.concatenate(column) for column in zip(*entries, strict=True))
        first, *rest = (ranks == rank for rank in range(ranks.max(initial=0) + 1))
        further = tuple((targets[chosen], sources[chosen], weights[chosen]) for chosen in rest)
        return SparseMap(sources[first], weights[first], further)

    def on_array(self, x: Any, out: Any = None) -> Any:
        """The map along the last axis of a floating-point NumPy array, in its precision."""
        y = np.take(x, self.sources, axis=-1, out=out, mode="clip")  # "raise" would buffer `out`
        y *= self.weights.astype(x.dtype, copy=False)
        for targets, sources, weights in self.further:
            y[..., targets] += x[..., sources] * weights.astype(x.dtype, copy=False)
        return y

    def on_tensor(self, x: Any) -> Any:
        """The same for a tensor, on its device. Gradients pass through."""
        like = x.new_empty(0).long()
        y = x.gather(-1, like.new_tensor(self.sources).expand(*x.shape[:-1], -1))
        y = y.mul_(x.new_tensor(self.weights))
        for targets, sources, weights in self.further:
            terms = x.index_select(-1, like.new_tensor(sources)) * x.new_tensor(weights)
            y = y.index_add_(-1, like.new_tensor(targets), terms)
        return y
