"""A log's streams of messages: a bag's topics, a folder's tables, or a sparse table's fields."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from tempfile import TemporaryFile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sagittal.datamodules.recordings.formats import Bag, Block, Column, Source, listed
from sagittal.datamodules.recordings.schema import Schema
from sagittal.errors import DataError

from ._clock import Clock, arrival_clock, find_clock, message_stamp
from ._joining import Dropped, Stream, join


@dataclass
class Streams:
    """Reads the `fields` of a source, whose first is the joints, as joined blocks.

    The `optional` fields never decide which rows there are: those that would are taken out of `fields`.
    """

    source: Source
    fields: dict[str, list[Column]]
    optional: Collection[str]
    notes: list[str] = field(default_factory=list)
    dropped: list[Dropped] = field(default_factory=list)

    def clocks(self, schema: Schema) -> dict[str, Clock] | None:
        """The clock of each stream; None if the source is one table, or arrays that share their rows."""
        needed = {self.source.stream(column.key) for column in self._needed()}
        for name in self.optional:
            if any(self.source.stream(column.key) not in needed for column in self.fields.get(name, ())):
                del self.fields[name]
        parts = self._by_stream()
        if not self.source.stamped and len(parts) == 1:
            return None
        notes: list[str] = []
        clocks: dict[str, Clock] = {}
        for name, columns in parts.items():
            clock = find_clock(self.source, schema, columns[0], notes, own=True, joints=not clocks)
            if clock:
                clocks[name] = self._aligned(clock, next(iter(clocks.values()), clock))
            elif self.source.stamped:
                raise DataError(
                    f"{self.source.path}: {name} has no time stamps to join it by. "
                    + (" ".join(notes) or "Name its column as `time` in a mapping file.")
                )
            else:
                return None
        self.notes += notes
        tables = dict.fromkeys(map(self.source.stream, self.source.shapes)) if self.source.stamped else {}
        if not isinstance(self.source, Bag) and (unused := [name for name in tables if name not in parts]):
            self.notes.append(
                f"Its tables {listed(list(parts))} are read as one recording; not used: {listed(unused)}."
            )
        return clocks

    def of_parts(self, clocks: Mapping[str, Clock]) -> Iterator[Block]:
        with ExitStack() as files:
            streams = []
            for part, name, columns in self._by_publisher():
                clock = clocks[part]
                arrival = arrival_clock(self.source, part)
                times = clock.keys | (arrival.keys if arrival else {})
                stream = self._stream(name, columns, files, shared_clock=not clock.name.endswith("tick"))
                for start, block in self.source.read({c.key: c.transposed for c in columns} | times, times):
                    self._add(stream, columns, clock, start, block, arrival)
                stream.close()
                streams.append(stream)
            yield from join(self.source.path, streams, self.notes, self.dropped)

    def is_sparse(self, block: Mapping[str, NDArray[Any]]) -> bool:
        """Whether a table has one row for each message, rather than a few holes."""
        needed = (columns for name, columns in self.fields.items() if name not in self.optional)
        blank = np.array([np.isnan(_values(block, columns)).all(axis=1) for columns in needed])
        runs = (np.diff(blank.astype(int), prepend=0) == 1).sum(axis=1)
        return bool(((runs >= 3) & ((blank.mean(axis=1) >= 0.1) | (blank == blank[0]).all())).any())

    def of_sparse_table(self, clock: Clock) -> Iterator[Block]:
        """Each field is a stream, and each foot's contact or force, since those often have a topic each."""
        for name in self.optional:
            self.fields.pop(name, None)
        return self._of_fields(clock)

    def _of_fields(self, clock: Clock) -> Iterator[Block]:
        groups: dict[str, Sequence[Column]] = {}
        for name, columns in self.fields.items():
            by_foot = name in ("contacts", "force") and len({column.key for column in columns}) == len(
                columns
            )
            groups |= {column.key: [column] for column in columns} if by_foot else {name: columns}
        stamps = {name: message_stamp(self.source, columns[0].key) for name, columns in groups.items()}
        clocks = {name: (all(stamps.values()) and stamp) or clock for name, stamp in stamps.items()}
        times = {key: False for own in clocks.values() for key in own.keys}
        keys = {column.key: False for columns in groups.values() for column in columns}
        with ExitStack() as files:
            streams = {name: self._stream(repr(name), columns, files) for name, columns in groups.items()}
            for start, block in self.source.read(keys | times, times):
                for name, stream in streams.items():
                    self._add(stream, groups[name], clocks[name], start, block)
            for stream in streams.values():
                stream.close()
            self.notes.append(
                "The table has a row for each message. They are joined on the rows of the joints."
            )
            yield from join(self.source.path, list(streams.values()), self.notes, self.dropped)

    def _aligned(self, clock: Clock, joints: Clock) -> Clock:
        """A slow stream's steps say little of its unit. The joints' holds if it brings the two nearer."""
        if not clock.guessed or clock.unit == joints.unit:
            return clock
        own, other = (next(self.source.read(c.keys, c.keys))[1] for c in (clock, joints))
        middle = np.nanmedian(joints.seconds(other))
        return min(
            replace(clock, unit=joints.unit), clock, key=lambda c: abs(np.nanmedian(c.seconds(own)) - middle)
        )

    def _needed(self) -> list[Column]:
        return [
            column for name, columns in self.fields.items() if name not in self.optional for column in columns
        ]

    def _by_stream(self) -> dict[str, list[Column]]:
        parts: dict[str, list[Column]] = {}
        for column in (column for columns in self.fields.values() for column in columns):
            parts.setdefault(self.source.stream(column.key), []).append(column)
        return parts

    def _by_publisher(self) -> Iterator[tuple[str, str, list[Column]]]:
        """A stream, a name for messages, and columns. Where no message holds all, each kind is a stream."""
        needed = self._needed()
        for part, columns in self._by_stream().items():
            first, *others = self.source.publishers([column.key for column in columns if column in needed])
            elsewhere = {key for keys in others for key in keys}
            yield part, part, [column for column in columns if column.key not in elsewhere]
            for keys in others:
                yield part, keys[0], [column for column in columns if column.key in keys]
            if others:
                self.notes.append(
                    f"{part} has its values in several messages, joined on those with {first[0]}."
                )

    def _stream(
        self, name: str, columns: Iterable[Column], files: ExitStack, *, shared_clock: bool = True
    ) -> Stream:
        widths = {c.key: (*self.source.shapes[c.key], 1)[not c.transposed] for c in columns}
        return Stream(name, widths, files.enter_context(TemporaryFile()), shared_clock=shared_clock)

    def _add(
        self,
        stream: Stream,
        columns: Sequence[Column],
        clock: Clock,
        start: int,
        block: Mapping[str, NDArray[Any]],
        arrival: Clock | None = None,
    ) -> None:
        """A message with none of the columns is another publisher's; one with only some is faulty."""
        if len({len(values) for values in block.values()}) > 1:
            raise DataError(f"{self.source.path}: unequal lengths within {stream.name}.")
        needed = [column for column in self._needed() if column in columns]
        blank = np.isnan(_values(block, needed))
        held = np.asarray(~blank.all(axis=1))
        faulty = np.argwhere(blank & held[:, None])
        if len(faulty):
            row, k = faulty[0]
            raise DataError(
                f"{self.source.path}: {needed[k].key} is NaN or empty at row {start + row} (counted from "
                f"0), where the rest of {stream.name} is not. Mend the value or cut the recording."
            )
        rows, stamps = start + np.flatnonzero(held), clock.seconds(block)[held]
        clock.refuse_blanks(self.source, stamps, rows)
        values = np.hstack([block[key][held] for key in dict.fromkeys(column.key for column in columns)])
        stream.add(values, stamps, arrival.seconds(block)[held] if arrival else None, rows)


def _values(block: Mapping[str, NDArray[Any]], columns: Sequence[Column]) -> NDArray[np.float64]:
    return np.array([block[column.key][:, column.position] for column in columns], np.float64).T
