"""How far a rollout's means and covariances are from those of its mirror images."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ._moves import Floats, Moves

_PARTS = 16  # of a rollout, whose scatter gives the standard error
_ERRORS = 6  # standard errors by which a gap must exceed zero
SMALL = 0.2  # of a correlation: smaller gaps are ignored


@dataclass(frozen=True)
class Moments:
    """Of rows that hold an observation, its change over the step, and the action taken."""

    mean: Floats
    covariance: Floats

    @staticmethod
    def of(rows: Floats, about: Floats) -> "Moments":
        centred = rows - about
        return Moments(rows.mean(axis=0), centred.T @ centred / len(rows))


class Evidence:
    """Gaps are `[elements but the first, columns, columns + 1]`, in units of a correlation.

    Entry `(i, j)` is what an element changes in the covariance of two columns. The last of a row is what it
    changes in the mean.
    """

    def __init__(self, rows: Floats) -> None:
        self._rows = rows
        self.whole = Moments.of(rows, rows.mean(axis=0))

    def gaps(self, observations: Moves, actions: Moves) -> Floats:
        return np.array([self._gap(self.whole, *move) for move in self._moves(observations, actions)])

    def clear_gaps(self, observations: Moves, actions: Moves) -> Floats:
        """The sizes of the gaps that are neither small nor chance, with zero for the rest."""
        moves = self._moves(observations, actions)
        total = squares = np.zeros(())
        for rows in np.array_split(self._rows, _PARTS):
            part = Moments.of(rows, self.whole.mean)
            gaps = np.array([self._gap(part, *move) for move in moves])
            total, squares = total + gaps, squares + gaps**2
        size = np.abs(total) / _PARTS
        error = np.sqrt(np.maximum(squares / _PARTS - size**2, 0) / (_PARTS - 1))
        return np.where((size > SMALL) & (size > _ERRORS * error), size, 0.0)

    def _moves(self, observations: Moves, actions: Moves) -> list[tuple[sparse.csr_array, Floats, Floats]]:
        """Each element's matrix and offset on whole rows, and the mean spread of rows and images."""
        moves, (mean, covariance) = [], (self.whole.mean, self.whole.covariance)
        for g in range(1, observations.order):
            blocks = [observations.matrices[g], observations.matrices[g], actions.matrices[g]]
            matrix = sparse.block_diag([sparse.csr_array(block) for block in blocks], format="csr")
            offset = np.concatenate([observations.offsets[g], np.zeros(observations.dim), actions.offsets[g]])
            variance = (covariance.diagonal() + matrix.multiply(matrix @ covariance).sum(axis=1)) / 2
            spread = np.sqrt(np.maximum(variance, 0)) + 1e-4 * np.abs(mean) + 1e-9
            moves.append((matrix, offset, spread))
        return moves

    def _gap(self, moments: Moments, matrix: sparse.csr_array, offset: Floats, spread: Floats) -> Floats:
        covariances = moments.covariance - matrix @ (matrix @ moments.covariance).T
        means = moments.mean - matrix @ moments.mean - offset
        shift = self.whole.mean - matrix @ self.whole.mean - offset  # in the divisor, it bounds a gap by 2
        return np.column_stack([covariances / np.outer(spread, spread), means / np.hypot(spread, shift / 2)])
