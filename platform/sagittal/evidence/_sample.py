"""How far the means and covariances of some rows are from those of their mirror images."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sagittal.quantities import Floats, Ints

SMALL_GAP = 0.2  # of a correlation: smaller gaps are ignored
LARGE_GAP = 0.5  # a smaller one may be the robot's own asymmetry
WIDEST_FIELD = 512  # channels. The covariances of a wider field, such as an image, would not fit in memory.
_PARTS = 16  # stretches of a sample, whose scatter gives the standard error
_STANDARD_ERRORS = 6  # by which a gap must exceed zero to be clear
_FULL_VOTE = 32  # channels. A wider field, such as a height scan, counts as this many.


@dataclass(frozen=True, eq=False)
class ColumnMoves:
    """What each element but the identity makes of a row `x`: `matrices[g] x + offsets[g]`."""

    matrices: Sequence[sparse.csr_array]
    offsets: Floats

    @staticmethod
    def side_by_side(blocks: Sequence[tuple[Floats, Floats]]) -> "ColumnMoves":
        """From matrices `[order, n, n]` and offsets `[order, n]` for each run of columns."""
        offsets = np.hstack([offsets for _, offsets in blocks])
        matrices = [
            sparse.block_diag([sparse.csr_array(block[g]) for block, _ in blocks], format="csr")
            for g in range(1, len(offsets))
        ]
        return ColumnMoves(matrices, offsets[1:])

    def same_as(self, other: "ColumnMoves") -> bool:
        pairs = zip(self.matrices, other.matrices, strict=True)
        same_matrices = all(abs(mine - theirs).max() < 1e-9 for mine, theirs in pairs)
        return same_matrices and np.allclose(self.offsets, other.offsets, rtol=0, atol=1e-9)


class MomentSample:
    """Finite rows `[count, columns]`, in the order in which they were recorded.

    Gaps are `[elements but the first, columns, columns + 1]`, in units of a correlation. Entry `(i, j)` is
    what an element changes in the covariance of two columns, and the last of a row what it changes in the
    mean.

    Args:
        fields: The columns of each field.
    """

    def __init__(self, rows: Floats, fields: Sequence[Ints]) -> None:
        self._mean: Floats = rows.mean(axis=0)
        parts = np.array_split(rows - self._mean, _PARTS)
        self._part_means = [self._mean + part.mean(axis=0) for part in parts]
        self._part_covariances = np.array([part.T @ part / len(part) for part in parts])
        self._covariance: Floats = np.mean(self._part_covariances, axis=0)
        votes = np.ones(len(self._mean) + 1)
        for columns in fields:
            votes[columns] = min(1, _FULL_VOTE / columns.size)
        self._weights = np.outer(votes[:-1], votes)

    @property
    def means(self) -> Floats:
        return self._mean

    @property
    def spreads(self) -> Floats:
        """The standard deviation of each column."""
        return np.sqrt(self._covariance.diagonal())

    @property
    def correlations(self) -> Floats:
        return self._covariance / np.outer(self.spreads + 1e-9, self.spreads + 1e-9)

    def gaps(self, moves: ColumnMoves) -> Floats:
        return self._gaps(self._mean, self._covariance, moves, self._units(moves))

    def clear_gaps(self, moves: ColumnMoves) -> Floats:
        """The sizes of the gaps that are neither small nor chance, with zero for the rest."""
        units = self._units(moves)
        total = squares = np.zeros(())
        for mean, covariance in zip(self._part_means, self._part_covariances, strict=True):
            gaps = self._gaps(mean, covariance, moves, units)
            total, squares = total + gaps, squares + gaps**2
        size = np.abs(total) / _PARTS
        error = np.sqrt(np.maximum(squares / _PARTS - size**2, 0) / (_PARTS - 1))
        return np.where((size > SMALL_GAP) & (size > _STANDARD_ERRORS * error), size, 0.0)

    def misfit(self, gaps: Floats, where: NDArray[np.bool_]) -> float:
        """The weighted sum of the squares of some gaps."""
        return float((gaps**2 * self._weights)[where].sum())

    def _gaps(self, mean: Floats, covariance: Floats, moves: ColumnMoves, units: Floats) -> Floats:
        gaps = np.empty(units.shape)
        for gap, matrix, offset in zip(gaps, moves.matrices, moves.offsets, strict=True):
            gap[:, :-1] = covariance - matrix @ (matrix @ covariance).T
            gap[:, -1] = mean - matrix @ mean - offset
        return gaps / units

    def _units(self, moves: ColumnMoves) -> Floats:
        """What gaps are divided by: the spreads of the rows and their images together."""
        units = []
        for matrix, offset in zip(moves.matrices, moves.offsets, strict=True):
            moved_variance = matrix.multiply(matrix @ self._covariance).sum(axis=1)
            variance = np.maximum(self._covariance.diagonal() + moved_variance, 0) / 2
            spread = np.sqrt(variance) + 1e-4 * np.abs(self._mean) + 1e-9
            shift = self._mean - matrix @ self._mean - offset  # in the divisor, it bounds a gap by 2
            units.append(np.column_stack([np.outer(spread, spread), np.hypot(spread, shift / 2)]))
        return np.array(units)
