"""The rows of one log, as every reader gives them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sagittal.symmetry import Layout

from .time import LONGEST_STEP, Dropped, Gaps, Pace, Times

Rows = NDArray[np.float32]
MARKS = ("simulated", "derived")
_Array = TypeVar("_Array", bound=NDArray[Any])


@dataclass(frozen=True)
class Recording:
    """Consecutive rows of one log, in the robot's conventions and SI units.

    Attributes:
        inputs: `[rows, layout.dim]`.
        contacts: `[rows, legs]` of 0 and 1, or None if they were not read.
        time: `[rows]` in seconds, or None if the file has no time stamps.
        extra: `[rows, width]` for each of the schema's extra fields.
        marks: Those of "simulated" and "derived" that the file's `label_source` holds.
        first_row: How many rows came before these.
        gaps: Each row before which time jumps, and by how many seconds.
        file_rows, steady: See `row_numbers` and `steady_time`.
        dropped, notes: What was left out of the whole log, and what else to know of how it was read.
        named_joints: Whether the log itself names its joints, so that their order is not assumed.
    """

    path: Path
    layout: Layout
    inputs: Rows
    contacts: NDArray[np.uint8] | None = None
    time: Times | None = None
    extra: Mapping[str, Rows] = field(default_factory=dict)
    marks: frozenset[str] = frozenset()
    first_row: int = 0
    gaps: Gaps = ()
    file_rows: NDArray[np.int64] | None = None
    steady: Times | None = None
    dropped: tuple[Dropped, ...] = ()
    notes: tuple[str, ...] = ()
    named_joints: bool = False

    def __len__(self) -> int:
        return len(self.inputs)

    def __getitem__(self, name: str) -> Rows:
        """One field, `[rows, width]`."""
        return self.extra[name] if name in self.extra else self.inputs[:, self.layout.slices[name]]

    def rows(self, start: int, stop: int) -> "Recording":
        def cut(values: _Array | None) -> Any:
            return None if values is None else values[start:stop]

        return replace(
            self,
            inputs=self.inputs[start:stop],
            contacts=cut(self.contacts),
            time=cut(self.time),
            extra={name: values[start:stop] for name, values in self.extra.items()},
            first_row=self.first_row + start,
            gaps=tuple((row - start, seconds) for row, seconds in self.gaps if start <= row < stop),
            file_rows=cut(self.file_rows),
            steady=cut(self.steady),
        )

    @property
    def rate(self) -> float | None:
        """Rows a second, from the usual step in time; None if that is too long to be in seconds."""
        pace = None if self.time is None else Pace.of(self.time)
        return 1 / pace.step if pace and pace.step < LONGEST_STEP else None

    @property
    def row_numbers(self) -> NDArray[np.int64]:
        """Each row's number in the file, from 0: of a bag, its message's on the topic of the joints."""
        return self.first_row + np.arange(len(self)) if self.file_rows is None else self.file_rows

    def stretches(self) -> list[slice]:
        """The rows between gaps."""
        bounds = [0, *(row for row, _ in self.gaps if row), len(self)]
        return [slice(start, stop) for start, stop in pairwise(bounds)]

    def steady_time(self, rate: float | None = None) -> Times | None:
        """Seconds to interpolate on: they never fall, and are even where stamps are coarse or bursty.

        Without stamps they follow from `rate`, and without that there are none.
        """
        if self.time is not None:
            return self.time if self.steady is None else self.steady
        return (self.first_row + np.arange(len(self))) / rate if rate else None
