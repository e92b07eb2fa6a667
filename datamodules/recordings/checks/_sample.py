"""The sound rows of a recording, or a bounded share of them, on which its conventions are tested."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sagittal.datamodules.recordings import Recording
from sagittal.quantities import Floats

Rows = NDArray[np.intp]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Sample:
    """Some rows of a recording, end to end.

    Attributes:
        numbers: For each, its row in the file.
        breaks: The rows that do not follow on the one before, after a gap in time or rows left out.
    """

    recording: Recording
    numbers: Rows
    breaks: Rows

    @staticmethod
    def of(recording: Recording, sound: Flags, piece: int, most: int) -> "Sample":
        """The `sound` rows. If they exceed `most`, evenly spread pieces of `piece` rows."""
        rows = np.flatnonzero(sound)
        if len(rows) > max(most, piece):
            starts = np.linspace(0, len(rows) - piece, max(most // piece, 1) + 2)[1:-1].astype(np.intp)
            rows = rows[np.unique(starts[:, None] + np.arange(piece))]
        after_gap = np.isin(rows[1:], [row for row, _ in recording.gaps])
        breaks = np.flatnonzero((np.diff(rows) > 1) | after_gap) + 1
        numbers = recording.row_numbers[rows]
        if len(rows) < len(recording):
            recording = Recording(
                recording.path,
                recording.layout,
                recording.inputs[rows],
                None if recording.contacts is None else recording.contacts[rows],
                extra={name: values[rows] for name, values in recording.extra.items()},
                marks=recording.marks,
            )
        return Sample(recording, numbers, breaks)

    def __len__(self) -> int:
        return len(self.numbers)

    def unbroken(self, starts: Rows, length: int) -> Rows:
        """Those of `starts` from which `length` rows follow on each other."""
        first, last = (np.searchsorted(self.breaks, starts + k, "right") for k in (0, length - 1))
        whole: Rows = starts[(first == last) & (starts >= 0) & (starts + length <= len(self))]
        return whole


def thinned(values: np.ndarray) -> Floats:
    """At most 5,000 evenly spread rows."""
    return values[:: len(values) // 5000 + 1].astype(np.float64)


def runs(flags: Flags) -> Rows:
    """`[runs, 2]`: where each run of true flags starts and stops."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def row_ranges(numbers: Rows, ranges: Rows) -> str:
    """Such as "rows 0 to 11, 40", by the file's own `numbers`."""
    ends = [(numbers[start], numbers[stop - 1]) for start, stop in ranges[:4]]
    text = ", ".join(f"{first}" if first == last else f"{first} to {last}" for first, last in ends)
    more = f" and {len(ranges) - 4} more places" if len(ranges) > 4 else ""
    return f"{'row' if text.isdigit() else 'rows'} {text}{more}"
