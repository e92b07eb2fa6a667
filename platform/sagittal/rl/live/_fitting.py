"""What a mirror does to a term that nobody has described, as measured on twins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sagittal.declarations import nearest_action
from sagittal.errors import SymmetryError
from sagittal.quantities import Floats, Ints
from sagittal.rl._moves import Moves
from sagittal.rl._spaces import Space
from sagittal.rl._task import Task

from ._drafts import Draft
from ._managers import LiveTerm
from ._misfits import depends_on_chance, depends_on_time, misfits, spreads, typical_misfits
from ._twins import TwinRecord

_FITS = 0.1  # the largest misfit of an exchange; contact forces come near it
_FITS_MIXED = 0.01  # a weighted sum can imitate much, so it must fit better
_MARGIN = 4  # how many times worse the next best exchange must be
_MOST_SOURCES = 6
_LEAST_EVENTS = 8  # samples in which a channel leaves its usual value


class _NoMirrorError(SymmetryError):
    """The data shows that an element does not act on a term, where a `SymmetryError` says it cannot tell."""


@dataclass(frozen=True)
class _Row:
    """One new channel as `weights @ old + offset`, over the columns of a whole group."""

    weights: Mapping[int, float]
    offset: float
    misfit: float


def fit_terms(draft: Draft, task: Task, terms: Sequence[LiveTerm], record: TwinRecord) -> None:
    """Replace each term's placeholder in `draft` by its fitted moves, or raise and name all that have none.

    An element that acts on no term's values is left out, unless it is the last.
    """
    problems: list[str] = []
    for group in dict.fromkeys(term.group for term in terms):
        space, names = task.observations[group], [term.name for term in terms if term.group == group]
        fit = _GroupFit(space, names, record.observations[group])
        for name in names:
            try:
                fit.add(name, task.symmetry.group.order)
            except SymmetryError as error:
                problems.append(f"{group}.{name} {error}")
        if not problems:
            problems += fit.declare(draft, group, task)
    if problems:
        raise SymmetryError(
            "\n".join(
                [
                    "These terms are not recognised, and the twins cannot fit them:",
                    *(f"  {problem}" for problem in problems),
                    "Give each a type, as in --type TERM=scalar or types={'TERM': 'scalar'}, or take it out.",
                ]
            )
        )


class _GroupFit:
    def __init__(self, space: Space, unknown: Sequence[str], blocks: Floats) -> None:
        self._space, self._unknown, self._blocks = space, unknown, blocks
        self._values = blocks.reshape(len(blocks), -1, space.dim)
        self._rows: dict[str, dict[int, list[_Row]]] = {}

    def add(self, name: str, order: int) -> None:
        """Fit the term's newest frame under each element."""
        own = self._newest(name)
        self._check_informative(own)
        self._rows[name], refusals = {}, []
        for g in range(1, order):
            try:
                self._rows[name][g] = [self._fit(name, g, k) for k in range(len(own))]
            except _NoMirrorError as error:
                refusals.append(error)
        if not self._rows[name]:
            raise refusals[0]

    def declare(self, draft: Draft, group: str, task: Task) -> list[str]:
        """Write the terms into the draft. Return a problem for each whose moves are not a group's."""
        whole = task.symmetry.group
        fitted = {0} | set.intersection(*(set(rows) for rows in self._rows.values()))
        members = max((m for m in whole.subgroups() if set(m) <= fitted), key=len)
        symmetry = task.symmetry.subgroup(members)
        affine = self._affine(self._space.moves(symmetry), members)
        errors = np.abs(affine[:, None] @ affine - affine[symmetry.group.products]).max(axis=(0, 1, 3))
        open_ended = [name for name in self._rows if errors[self._newest(name)].max() > 0.02]
        if open_ended:
            return [
                f"{group}.{name} has a mirror image that is not observed as it is." for name in open_ended
            ]
        exact = nearest_action(symmetry.group, affine).round(10)
        for name, rows in self._rows.items():
            moves = {
                element: [self._channel(name, row) for row in matrix[self._newest(name)]]
                for element, matrix in zip(symmetry.group.names[1:], exact[1:], strict=True)
            }
            draft.observations[group][name] |= {"type": "fitted", "moves": moves}
            worst = max(row.misfit for own in rows.values() for row in own)
            draft.remarks[group, name] = f"Fitted from mirrored twins, with a misfit of {worst:.1%} at most."
        return []

    def _newest(self, name: str) -> Ints:
        columns: Ints = self._space.columns[name][-1, -1]
        return columns

    def _check_informative(self, own: Ints) -> None:
        blocks, originals = self._blocks[..., own], self._values[0][:, own]
        if not np.isfinite(blocks).all():
            raise SymmetryError("has values that are not finite.")
        if depends_on_chance(blocks):
            raise SymmetryError("differs between equal robots: it is random, or reads a command of your own.")
        if depends_on_time(blocks):
            raise SymmetryError("depends on the time. If it is a clock, see gait_clock and leg_phases.")
        events = (np.abs(originals - np.median(originals, axis=0)) > 0.1 * spreads(originals)).sum(axis=0)
        still = np.flatnonzero((spreads(originals) == 0) | (events < _LEAST_EVENTS))
        if len(still):
            raise SymmetryError(f"hardly ever changes in channel {', '.join(map(str, still + 1))}.")

    def _fit(self, name: str, g: int, k: int) -> _Row:
        """One of the term's own channels with a sign; or else another fitted term's; or else a sum."""
        own = self._newest(name)
        target = self._values[g][:, own[k]]
        shape = self._space.columns[name].shape[:2]
        peers = [term for term, columns in self._space.columns.items() if columns.shape[:2] == shape]
        strangers = np.concatenate([self._newest(term) for term in peers if term in self._unknown])
        exchange = self._exchange(target, own, k) or self._exchange(target, strangers, k)
        if exchange and exchange.misfit < _FITS_MIXED:
            return exchange
        everything = np.concatenate([self._newest(term) for term in peers])
        found = self._sum(target, own) or self._sum(target, everything) or exchange
        if found is None:
            raise _NoMirrorError(f"is not mirrored by any linear map: no channels give its channel {k + 1}.")
        return found

    def _exchange(self, target: Floats, columns: Ints, k: int) -> _Row | None:
        sources = np.hstack([self._values[0][:, columns], -self._values[0][:, columns]])
        spread = float(spreads(target[:, None])[0]) or np.inf
        offsets = np.median(target[:, None] - sources, axis=0)
        offsets = np.where(np.abs(offsets) > _FITS_MIXED * spread, offsets.round(4), 0)
        scores = misfits(np.broadcast_to(target[:, None], sources.shape), sources + offsets)
        best, second = np.argsort(scores)[:2]
        # Two feet rise together when the robot jumps, so one can pass for the other on average.
        typical = typical_misfits(target[:, None], sources[:, [best]] + offsets[best])[0]
        if scores[best] > _FITS or typical > _FITS / 2:
            return None
        if scores[second] < _MARGIN * scores[best] + 1e-4:
            rivals = " and ".join(self._label(int(columns[j % len(columns)])) for j in (best, second))
            raise SymmetryError(f"is ambiguous: {rivals} fit its channel {k + 1} about equally.")
        sign = 1.0 if best < len(columns) else -1.0
        return _Row({int(columns[best % len(columns)]): sign}, float(offsets[best]), float(scores[best]))

    def _sum(self, target: Floats, columns: Ints) -> _Row | None:
        """Take in the channel that explains most, one at a time. Half of the samples only judge it."""
        half = len(target) // 2
        order = np.random.default_rng(0).permutation(len(target))
        sources, target = self._values[0][order][:, columns], target[order]
        usable = np.isfinite(sources).all(axis=0)
        sources, columns = sources[:, usable], columns[usable]
        chosen: list[int] = []
        for _ in range(min(_MOST_SOURCES, len(columns))):
            basis = np.linalg.qr(np.column_stack([np.ones(half), sources[:half, chosen]]))[0]
            rest = sources[:half] - basis @ (basis.T @ sources[:half])
            lengths = np.linalg.norm(rest, axis=0)
            new = lengths > 1e-4 * np.linalg.norm(sources[:half], axis=0)
            gains = np.abs(target[:half] @ rest) / np.where(new, lengths, np.inf)
            chosen.append(int(gains.argmax()))
            design = np.column_stack([sources[:, chosen], np.ones(len(target))])
            solution = np.linalg.lstsq(design[:half], target[:half])[0].round(4)
            misfit = float(misfits(target[half:, None], (design[half:] @ solution)[:, None])[0])
            if misfit < _FITS_MIXED / 10:
                weights = {int(columns[j]): float(w) for j, w in zip(chosen, solution, strict=False) if w}
                return _Row(weights, float(solution[-1]), misfit)
        return None

    def _affine(self, moves: Moves, members: Sequence[int]) -> Floats:
        """The whole group's moves with the fitted rows, and a last column for the offsets."""
        affine = np.zeros((moves.order, moves.dim + 1, moves.dim + 1))
        affine[:, :-1, :-1], affine[:, :-1, -1], affine[:, -1, -1] = moves.matrices, moves.offsets, 1
        for name, rows in self._rows.items():
            for matrix, g in zip(affine[1:], members[1:], strict=True):
                for column, row in zip(self._newest(name), rows[g], strict=True):
                    matrix[column] = 0
                    matrix[column, [*row.weights, -1]] = [*row.weights.values(), row.offset]
        return affine

    def _label(self, column: int) -> str:
        name = next(name for name, columns in self._space.columns.items() if column in columns)
        return f"{name}.{column - self._newest(name)[0] + 1}"

    def _channel(self, name: str, row: Floats) -> int | dict[str, float]:
        """As the task file writes it."""
        columns = np.flatnonzero(row[:-1]).tolist()
        own: list[int] = self._newest(name).tolist()
        if len(columns) == 1 and columns[0] in own and abs(row[columns[0]]) == 1 and not row[-1]:
            return int(row[columns[0]]) * (own.index(columns[0]) + 1)
        offset = {"offset": float(row[-1])} if row[-1] else {}
        return {self._label(column): float(row[column]) for column in columns} | offset
