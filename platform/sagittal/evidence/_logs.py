"""The types of a log's fields against its rows."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sagittal.errors import SymmetryError
from sagittal.quantities import Floats, Ints
from sagittal.symmetry import Field, Layout

from ._report import TypeReport
from ._retyping import other_types
from ._sample import LARGE_GAP, WIDEST_FIELD, ColumnMoves, MomentSample
from ._search import Proof, Variant, search

Stretch = Mapping[str, NDArray[np.generic]]

_LEAST_ROWS, _MOST_ROWS = 200, 20_000
_MOST_LEFT = 0.25  # of the misfit. Real gaits are lopsided, so a log must show more than a rollout.
_STEADY = 0.25  # of its spread: a channel with a larger mean has a steady part
_STEPS = (1, 2, 4, 8, 16, 32, 64)  # rows over which a change may be taken
_LEAST_CHANGE = 0.1  # of a channel's variance: a smaller change is mostly noise


def check_types(
    layout: Layout, stretches: Sequence[Stretch], declared: Collection[str] | None = None
) -> TypeReport:
    """Name the type that fits a field better than its own, or say that the data cannot tell.

    The evidence is the means and covariances of all fields and of their changes, in at most 20,000 rows.
    A steady turn, drift or slope shifts the mean of a base's signal, so that is never held against a type.

    Args:
        stretches: Consecutive rows without gaps, or independent ones, as `[rows, channels]` by field name.
        declared: The fields to test. By default all; the others are taken to be right.
    """
    report = TypeReport()
    names = [name for name in layout.slices if declared is None or name in declared]
    if layout.symmetry.group.order == 1 or not names:
        return report
    narrow = [field for field in layout.fields if len(field.components(layout.symmetry)) <= WIDEST_FIELD]
    tested = [field.name for field in narrow if field.name in names]
    report.untested.extend(
        f"{name}: too wide for its type to be tested." for name in names if name not in tested
    )
    if not tested:
        return report
    given = _LogTypes(Layout(layout.symmetry, narrow), tested)
    rows = _rows_and_changes(list(given.layout.slices), stretches)
    if len(rows) < _LEAST_ROWS:
        report.untested.append(
            f"{', '.join(tested)}: {len(rows)} rows cannot tell a type. It takes {_LEAST_ROWS}."
        )
        return report

    sample = MomentSample(rows, [given.columns(name) for name in given.layout.slices])
    result = search(sample, given, Proof(_MOST_LEFT, LARGE_GAP, given.unpaired_channels()))
    report.findings.extend(
        f"{correction} Its declared type looks wrong." for correction in result.corrections
    )
    corrected = {correction.variant.key for correction in result.corrections}
    rivals = {rival.variant.key: rival for rival in result.rivals}
    for name in tested:
        if name in corrected:
            continue
        if name in rivals:
            report.untested.append(f"{rivals[name]} The data cannot tell whether the declared type is right.")
        elif name in result.unmended or result.stands_out(given.columns(name)) > 2 * LARGE_GAP:
            report.untested.append(
                f"{name}: it is lopsided under its declared type, and no other type mends that. "
                "The data cannot tell whether the gait is the cause, or the field's axes, signs or order."
            )
    return report


@dataclass(frozen=True, eq=False)
class _LogTypes:
    """A declaration of rows that hold a layout's channels, and then their changes."""

    layout: Layout
    tested: Sequence[str]

    @cached_property
    def moves(self) -> ColumnMoves:
        matrices, offsets = self.layout.representation.matrices(), self.layout.offsets
        return ColumnMoves.side_by_side([(matrices, offsets), (matrices, np.zeros_like(offsets))])

    def columns(self, name: str) -> Ints:
        channels = np.arange(self.layout.dim)[self.layout.slices[name]]
        return np.concatenate([channels, channels + self.layout.dim])

    def unpaired_channels(self) -> list[int]:
        """Those of the base or the spine, which an element makes from themselves and not from a partner."""
        stays = np.any([matrix.diagonal() for matrix in self.moves.matrices], axis=0)
        return np.flatnonzero(stays[: self.layout.dim]).tolist()

    def variants(self, sample: MomentSample) -> Iterator[Variant["_LogTypes"]]:
        for field in self.layout.fields:
            if field.name not in self.tested:
                continue
            others = other_types(field)
            last = self.layout.slices[field.name].stop - 1
            if abs(sample.means[last]) > _STEADY * sample.spreads[last]:
                others.pop("planar_velocity", None)  # it would take gravity or a height for a rate of turn
            for change, other in others.items():
                layout = self._with(other)
                if layout is not None and layout.dim == self.layout.dim:
                    retyped = _LogTypes(layout, self.tested)
                    yield Variant(field.name, f"`{change}`", self.columns(field.name), retyped)

    def _with(self, other: Field) -> Layout | None:
        """None if the group does not keep that field."""
        fields = [other if field.name == other.name else field for field in self.layout.fields]
        try:
            return Layout(self.layout.symmetry, fields)
        except SymmetryError:
            return None


def _rows_and_changes(names: Sequence[str], stretches: Sequence[Stretch]) -> Floats:
    """An even selection of the finite rows, each followed by its change since a moment before."""
    lengths = [len(stretch[names[0]]) for stretch in stretches]
    if sum(lengths) == 0:
        return np.zeros((0, 0))
    step = _step(names, stretches[int(np.argmax(lengths))])
    stride = -(-sum(lengths) // _MOST_ROWS)
    blocks = []
    for stretch, length in zip(stretches, lengths, strict=True):
        chosen = np.arange(step, length, stride)
        blocks.append(_pairs(names, stretch, chosen, step))
    return np.vstack(blocks)


def _step(names: Sequence[str], stretch: Stretch) -> int:
    """The fewest rows over which the usual channel changes noticeably."""
    length = len(stretch[names[0]])
    for step in _STEPS:
        rows = _pairs(names, stretch, np.arange(step, length, length // 1000 + 1), step)
        if len(rows) < _LEAST_ROWS:
            break
        levels, changes = np.split(rows.var(axis=0), 2)
        if np.mean(changes >= _LEAST_CHANGE * levels) >= 0.5:
            break
    return step


def _pairs(names: Sequence[str], stretch: Stretch, rows: Ints, step: int) -> Floats:
    now = np.column_stack([stretch[name][rows] for name in names]).astype(np.float64)
    before = np.column_stack([stretch[name][rows - step] for name in names]).astype(np.float64)
    finite = np.isfinite(now).all(axis=1) & np.isfinite(before).all(axis=1)
    return np.hstack([now[finite], now[finite] - before[finite]])
