"""Streams with clocks of their own, joined causally: each row of the joints gets the others' newest values.

Values wait in temporary files. Memory holds a few numbers for each message, and one chunk of rows.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sagittal.datamodules.recordings.formats import CHUNK_ROWS, Block
from sagittal.errors import DataError

from ._timing import Pace, Times

TIME, ROW = "\0time", "\0row"  # keys of a joined block, which no file can have
RESET_SECONDS = 1.0
_TIE_SECONDS = 5e-7  # two float64 roundings of one moment since 1970
Indices = NDArray[np.int64]


class Dropped(NamedTuple):
    """`count` rows of a joint stream, from the file's `row` on, that were left out.

    They `repeated` the stamp and values of the row before, or were `unmatched` by a fresh sample of
    another stream.
    """

    row: int
    count: int  # type: ignore[assignment]
    reason: str


class Stream:
    """The messages of one topic, table or field: `add` them all, then `close`.

    Attributes:
        stamps, arrivals, rows: For each message that is kept, in the order of its stamps: when it was
            measured, when a bag received it (if it is from one), and its row in the file.
        repeats: The rows that had the stamp and values of the one before.
    """

    def __init__(
        self, name: str, widths: Mapping[str, int], file: IO[bytes], *, shared_clock: bool = True
    ) -> None:
        self.name, self.shared_clock = name, shared_clock
        self._bounds = dict(zip(widths, np.cumsum(list(widths.values())).tolist(), strict=True))
        self._widths, self._width, self._file = widths, sum(widths.values()), file
        self._parts: list[tuple[Times, Times, Indices]] = []
        self._repeats: list[Indices] = [np.empty(0, np.int64)]
        self._last = np.full((1, self._width + 1), np.nan)

    def add(self, values: NDArray[Any], stamps: Times, arrivals: Times | None, rows: Indices) -> None:
        table = np.vstack([self._last, np.column_stack([stamps, values])])
        fresh = (table[1:].view(np.int64) != table[:-1].view(np.int64)).any(axis=1)
        self._last = table[-1:].copy()
        self._repeats.append(rows[~fresh])
        self._parts.append((stamps[fresh], np.empty(0) if arrivals is None else arrivals[fresh], rows[fresh]))
        self._file.write(table[1:, 1:][fresh].tobytes())

    def close(self) -> None:
        """Put messages that overtook each other in order. A clock that starts again is left as it is."""
        empty = np.empty(0), np.empty(0), np.empty(0, np.int64)
        stamps, arrivals, rows = (np.concatenate(parts) for parts in zip(empty, *self._parts, strict=True))
        self._parts.clear()
        self.repeats = np.concatenate(self._repeats)
        places = np.arange(len(stamps))
        if len(stamps) and np.median(stamps) > 1e6:
            places = places[stamps != 0]  # sent before the clock was set
        steps = np.diff(stamps[places], prepend=stamps[places][:1])
        self.resets = rows[places[steps < -RESET_SECONDS]]
        if (steps < 0).any():
            places = places[np.lexsort((stamps[places], np.cumsum(steps < -RESET_SECONDS)))]
        self._places, self.stamps, self.rows = places, stamps[places], rows[places]
        self.arrivals = arrivals[places] if len(arrivals) else None

    def values(self, indices: Indices) -> dict[str, NDArray[np.float64]]:
        places = self._places[indices]
        table = np.empty((len(places), self._width))
        pages = places // CHUNK_ROWS
        for page in np.unique(pages).tolist():
            self._file.seek(8 * self._width * CHUNK_ROWS * page)
            rows = np.frombuffer(self._file.read(8 * self._width * CHUNK_ROWS)).reshape(-1, self._width)
            table[pages == page] = rows[places[pages == page] % CHUNK_ROWS]
        return {key: table[:, stop - self._widths[key] : stop] for key, stop in self._bounds.items()}


def join(path: Path, streams: Sequence[Stream], notes: list[str], dropped: list[Dropped]) -> Iterator[Block]:
    """Rows on the clock of the first stream. Those without a fresh value of each other one are left out."""
    joints, *others = streams
    for stream in streams:
        if not len(stream.stamps):
            raise DataError(f"{path}: {stream.name} has no message with the fields to be read.")
        if others and len(stream.resets):
            raise DataError(
                f"{path}: the clock of {stream.name} starts again at row {stream.resets[0]} (counted from "
                "0), so its messages cannot be matched with the others'. Cut the log there."
            )
    kept, matches = np.ones(len(joints.stamps), bool), []
    for stream in others:
        now, then = _common_clock(joints, stream, notes)
        newest = np.searchsorted(then, now + _TIE_SECONDS, side="right") - 1
        pace = Pace.of(then)
        fresh = (newest >= 0) & (now - then[newest] <= (pace.limit if pace else 0))
        if not fresh.any():
            raise DataError(
                f"{path}: {joints.name} runs from {now[0]:.3f} to {now[-1]:.3f} s and {stream.name} from "
                f"{then[0]:.3f} to {then[-1]:.3f} s, so they cannot be joined. Put both on one clock."
            )
        stale = np.flatnonzero(~fresh & (newest >= 0))
        if len(stale):
            notes.append(
                f"{stream.name} falls silent, so {len(stale):,} rows of {joints.name} are left out, the "
                f"first being row {joints.rows[stale[0]]}."
            )
        early = int((newest < 0).sum())
        if early > max(10, len(now) // 20):
            notes.append(
                f"{stream.name} starts late, so the first {early:,} rows of {joints.name} are left out."
            )
        kept &= fresh
        matches.append(newest)
    dropped += sorted([*_runs(joints.repeats, "repeated"), *_runs(np.sort(joints.rows[~kept]), "unmatched")])
    if len(joints.repeats):
        longest = max(_runs(joints.repeats, "repeated"), key=lambda run: run.count)
        notes.append(
            f"{len(joints.repeats):,} messages of {joints.name} repeat the one before, stamp and all, as a "
            f"frozen link does, and are left out; the longest run is {longest.count:,}, from row "
            f"{longest.row}."
        )
    rows = np.flatnonzero(kept)
    for start in range(0, len(rows), CHUNK_ROWS):
        part = rows[start : start + CHUNK_ROWS]
        block: dict[str, NDArray[Any]] = {
            TIME: joints.stamps[part],
            ROW: joints.rows[part],
            **joints.values(part),
        }
        for stream, newest in zip(others, matches, strict=True):
            block |= stream.values(newest[part])
        yield start, block


def _common_clock(joints: Stream, other: Stream, notes: list[str]) -> tuple[Times, Times]:
    """The stamps of both; or, where a bag shows that they are of different clocks, its times of arrival."""
    if joints.arrivals is None or other.arrivals is None:
        return joints.stamps, other.stamps
    a, b = joints.stamps, other.stamps
    overlap = min(a[-1], b[-1]) >= max(a[0], b[0])
    if overlap and joints.shared_clock == other.shared_clock:
        lag = float(np.median(other.arrivals - b) - np.median(joints.arrivals - a))
        if abs(lag) > 0.25:
            notes.append(
                f"{other.name} reached the bag {abs(lag):.2f} s {'later' if lag > 0 else 'sooner'} after its "
                f"stamps than {joints.name}. If their clocks were not in step, set `time: bag_time` in a "
                "mapping."
            )
        return a, b
    notes.append(
        f"{other.name} has no stamps on the clock of {joints.name}, so they are joined as the bag received "
        "them."
    )
    return joints.arrivals, np.maximum.accumulate(other.arrivals)


def _runs(rows: Indices, reason: str) -> list[Dropped]:
    runs = np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1)
    return [Dropped(int(run[0]), len(run), reason) for run in runs if len(run)]
