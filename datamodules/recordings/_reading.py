"""Reading a recording through a schema, whole or in chunks, with every value checked."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sagittal.errors import DataError

from ._computing import Completer
from ._recording import MARKS, Recording, Rows
from .formats import (
    CHUNK_ROWS,
    MAPPED_KEY,
    Bag,
    Block,
    Column,
    MissingField,
    allocate,
    open_source,
)
from .mapping import JointNames, Messages
from .schema import Origin, Schema
from .time import ROW, TIME, Clock, Streams, find_clock


class Reader:
    """A log whose fields have been found and measured. It has at most `rows`.

    `labels` is True to require contacts, False to skip them, and None to read them if they are there.
    """

    def __init__(self, path: Path, schema: Schema, labels: bool | None = True) -> None:
        self._source = source = open_source(path)
        self._is_copy = bool(source.text(MAPPED_KEY))
        self._schema = schema = schema.unmapped() if self._is_copy else schema
        self._marks = frozenset(mark for mark in MARKS if mark in source.text("label_source"))
        self._origins: dict[str, Origin] = {}
        self._fields: dict[str, list[Column]] = {}
        self._streams = Streams(source, self._fields, [origin.name for origin in schema.optional])
        self._messages = Messages(source, schema, self._streams.notes) if isinstance(source, Bag) else None
        self._names = JointNames(source, schema, self._streams.notes)
        for origin in (*schema.inputs, *schema.extra):
            self._locate(origin)
        for origin in schema.optional:
            with suppress(DataError):
                self._locate(origin, optional=True)
        if labels is not False:
            with suppress(*([] if labels else [MissingField])):
                self._locate(schema.contacts)
        self.rows = self._first.rows
        self.labelled = labels is not False and "contacts" in self._fields
        self._clocks = self._streams.clocks(schema)
        self._clock: Clock | None = None
        if self._clocks is None:
            self._refuse_unequal_lengths()
            self._clock = find_clock(source, schema, self._first, self._streams.notes)

    def read(self, inputs: Rows | None = None, contacts: NDArray[np.uint8] | None = None) -> Recording:
        """The whole recording, written into the start of these arrays if they are given."""
        joined, blocks = self._blocks()
        recording = self._allocate(self.rows, 0, joined, inputs, contacts)
        filled = 0
        for start, block in blocks:
            filled = start + len(next(iter(block.values())))
            self._place(recording.rows(start, filled), block)
        return self._finish(recording.rows(0, filled), Completer(self._schema))

    def chunks(self) -> Iterator[Recording]:
        if not self._source.streams:
            whole = self.read()
            yield from (whole.rows(start, start + CHUNK_ROWS) for start in range(0, len(whole), CHUNK_ROWS))
            return
        (joined, blocks), complete = self._blocks(), Completer(self._schema)
        for start, block in blocks:
            chunk = self._allocate(len(next(iter(block.values()))), start, joined)
            self._place(chunk, block)
            yield self._finish(chunk, complete)

    def shared_columns(self, name: str, other: str) -> bool:
        """Whether two fields are read, wholly or in part, from the same columns."""
        return not set(self._fields.get(name, ())).isdisjoint(self._fields.get(other, ()))

    @property
    def _first(self) -> Column:
        """The column whose rows are the recording's."""
        return next(iter(self._fields.values()))[0]

    def _locate(self, origin: Origin, *, optional: bool = False) -> None:
        if self._messages:
            origin = self._messages.spell(origin)
            width = len(origin.order) if isinstance(origin.columns, str) else len(origin.columns)
        else:
            origin, width = self._names.spell(origin)
        columns = self._columns(origin, width)
        if optional and not self._source.stamped and columns[0].rows != self._first.rows:
            return
        self._origins[origin.name], self._fields[origin.name] = origin, [columns[k] for k in origin.order]

    def _columns(self, origin: Origin, width: int) -> list[Column]:
        missing = []
        for names in origin.spellings:
            try:
                return self._source.locate(origin.name, names, width)
            except MissingField as error:
                missing.append(error)
        raise missing[0]

    def _refuse_unequal_lengths(self) -> None:
        for name, columns in self._fields.items():
            others = [column.rows for column in columns if column.rows != self.rows]
            if others:
                raise DataError(
                    f"{self._source.path}: unequal lengths: field {name!r} has {others[0]} rows and "
                    f"{next(iter(self._fields))!r} has {self.rows}. Resample all fields to the "
                    "same time stamps."
                )

    def _blocks(self) -> tuple[bool, Iterator[Block]]:
        """Whether the rows are joined from streams, and the rows."""
        if self._clocks is not None:
            return True, self._streams.of_parts(self._clocks)
        times = self._clock.keys if self._clock else {}
        keys = {column.key: column.transposed for columns in self._fields.values() for column in columns}
        optional = [c.key for name in self._streams.optional for c in self._fields.get(name, ())]
        blocks = self._source.read(keys | times, [*times, *optional])
        if self._clock and self._source.table and (first := next(blocks, None)):
            if self._streams.is_sparse(first[1]):
                return True, self._streams.of_sparse_table(self._clock)
            blocks = chain([first], blocks)
        return False, blocks

    def _allocate(
        self,
        rows: int,
        first_row: int,
        joined: bool,
        inputs: Rows | None = None,
        contacts: NDArray[np.uint8] | None = None,
    ) -> Recording:
        schema, path = self._schema, self._source.path
        if inputs is None:
            inputs = allocate(path, rows, schema.layout.dim)
        if contacts is None and self.labelled:
            contacts = np.empty((rows, len(schema.legs)), np.uint8)
        time = np.zeros(rows) if joined or self._clock else None
        found = (origin for origin in (*schema.extra, *schema.optional) if origin.name in self._fields)
        extra = {origin.name: np.empty((rows, len(origin.order)), np.float32) for origin in found}
        numbers = np.empty(rows, np.int64) if joined else None
        return Recording(
            path, schema.layout, inputs, contacts, time, extra, self._marks, first_row, (), numbers
        )

    def _place(self, into: Recording, block: Mapping[str, NDArray[Any]]) -> None:
        if into.time is not None and into.file_rows is not None:
            into.time[:], into.file_rows[:] = block[TIME], block[ROW]
        elif into.time is not None and self._clock and block.keys() & self._clock.keys:
            into.time[:] += self._clock.seconds(block)
            self._clock.refuse_blanks(self._source, into.time, into.row_numbers)
        for name, columns in self._fields.items():
            origin, present = (
                self._origins[name],
                [k for k, column in enumerate(columns) if column.key in block],
            )
            if not present:
                continue
            logged = np.array([block[columns[k].key][:, columns[k].position] for k in present], np.float64).T
            with np.errstate(all="ignore"):
                values = logged * np.take(origin.scale, present) + np.take(origin.offset, present)
            labels = into.contacts if name == "contacts" else None
            valid = np.abs(values) < 1e18 if labels is None else (values == 0) | (values == 1)
            if name in self._streams.optional:
                values[~valid] = np.nan
            elif not valid.all():
                row, k = np.argwhere(~valid)[0]
                raise self._bad_value(name, columns[present[k]], into.row_numbers[row], logged[row, k])
            target = into[name] if labels is None else labels
            target[:, slice(None) if len(present) == len(columns) else present] = values

    def _bad_value(self, name: str, column: Column, row: int, value: float) -> DataError:
        what = "NaN or empty" if np.isnan(value) else "infinite" if np.isinf(value) else f"{value:g}"
        remedy = "Labels must be 0 or 1." if name == "contacts" else "Mend the value or cut the recording."
        where = column.key if len(self._source.shapes[column.key]) == 1 else f"{column.key}_{column.position}"
        return DataError(
            f"{self._source.path}: field {name!r} is {what} at row {row} (counted from 0), "
            f"column {where}. {remedy}"
        )

    def _finish(self, recording: Recording, complete: Completer) -> Recording:
        """An optional field with a faulty value is left out, since nobody asked for it."""
        extra = {name: values for name, values in recording.extra.items() if not np.isnan(values).any()}
        notes, dropped = tuple(dict.fromkeys(self._streams.notes)), tuple(self._streams.dropped)
        by_name = self._messages.named if self._messages else self._names.applied
        named = by_name and not self._is_copy
        return complete(replace(recording, extra=extra, notes=notes, dropped=dropped, named_joints=named))


def read_recording(path: Path, schema: Schema, *, labels: bool | None = True) -> Recording:
    """One log, whole. `labels=False` skips the contacts, and None reads them if they are there."""
    return Reader(path, schema, labels).read()


def read_chunks(path: Path, schema: Schema, *, labels: bool | None = None) -> Iterator[Recording]:
    """One log in consecutive chunks. Memory is bounded for all formats but `.npz` and MATLAB v5 to v7."""
    return Reader(path, schema, labels).chunks()
