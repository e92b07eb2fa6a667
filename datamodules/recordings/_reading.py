"""Reading a recording through a schema, whole or in chunks, with every value checked."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sagittal.errors import DataError
from sagittal.symmetry import Layout

from .formats import CHUNK_ROWS, Column, MissingField, allocate, open_source
from .schema import TIME_NAMES, Origin, Schema

Rows = NDArray[np.float32]
MARKS = ("simulated", "derived")
MAPPED_KEY = "sagittal_layout"


@dataclass(frozen=True)
class Recording:
    """Consecutive rows of one file, in the robot's conventions and SI units.

    Attributes:
        inputs: `[rows, layout.dim]`.
        contacts: `[rows, legs]` of 0 and 1, or None if they were not read.
        time: `[rows]` in seconds, or None if the file has no usable time stamps.
        extra: `[rows, width]` for each of the schema's extra fields.
        marks: Those of "simulated" and "derived" that the file's `label_source` holds.
        first_row: The row of the file at which these rows start.
    """

    path: Path
    layout: Layout
    inputs: Rows
    contacts: NDArray[np.uint8] | None = None
    time: NDArray[np.float64] | None = None
    extra: Mapping[str, Rows] = field(default_factory=dict)
    marks: frozenset[str] = frozenset()
    first_row: int = 0

    def __len__(self) -> int:
        return len(self.inputs)

    def __getitem__(self, name: str) -> Rows:
        """One field, `[rows, width]`."""
        return self.extra[name] if name in self.extra else self.inputs[:, self.layout.slices[name]]

    def rows(self, start: int, stop: int) -> "Recording":
        part = slice(start, stop)
        return replace(
            self,
            inputs=self.inputs[part],
            contacts=None if self.contacts is None else self.contacts[part],
            time=None if self.time is None else self.time[part],
            extra={name: values[part] for name, values in self.extra.items()},
            first_row=self.first_row + start,
        )

    @property
    def rate(self) -> float | None:
        """Rows a second, from the median step in time; None if that is too long to be in seconds."""
        if self.time is None or len(self) < 2:
            return None
        steps = np.diff(self.time[:1_000_000])
        step = np.median(steps) if (steps > 0).mean() > 0.99 else steps.mean()  # a coarse clock repeats
        return float(1 / step) if 0 < step < 0.2 else None


class Reader:
    """A file whose fields have been found and measured; `rows` is known before any is read.

    `labels` is True to require contacts, False to skip them, and None to read them if they are there.
    """

    def __init__(self, path: Path, schema: Schema, labels: bool | None = True) -> None:
        self._source = source = open_source(path)
        self._schema = schema = schema.unmapped() if source.text(MAPPED_KEY) else schema
        self._marks = frozenset(mark for mark in MARKS if mark in source.text("label_source"))
        self._fields: dict[str, tuple[Origin, list[Column]]] = {}
        for origin in (*schema.inputs, *schema.extra):
            self._locate(origin)
        if labels is not False:
            with suppress(*([] if labels else [MissingField])):
                self._locate(schema.contacts)
        self.rows = self._fields["q"][1][0].rows
        self.labelled = "contacts" in self._fields
        self._locate_time()
        for name, (_, columns) in self._fields.items():
            for column in (column for column in columns if column.rows != self.rows):
                raise DataError(
                    f"{path}: unequal lengths: field {name!r} has {column.rows} rows and 'q' has "
                    f"{self.rows}. Resample all fields to the same time stamps."
                )

    def read(self, inputs: Rows | None = None, contacts: NDArray[np.uint8] | None = None) -> Recording:
        """The whole recording, written into the start of these arrays if they are given."""
        recording = self._allocate(self.rows, 0, inputs, contacts)
        filled = 0
        for start, block in self._blocks():
            filled = start + len(next(iter(block.values())))
            self._place(recording.rows(start, filled), block)
        return self._finish(recording.rows(0, filled))

    def chunks(self) -> Iterator[Recording]:
        if not self._source.streams:
            whole = self.read()
            yield from (whole.rows(start, start + CHUNK_ROWS) for start in range(0, len(whole), CHUNK_ROWS))
            return
        for start, block in self._blocks():
            chunk = self._allocate(len(next(iter(block.values()))), start)
            self._place(chunk, block)
            yield self._finish(chunk)

    def _locate(self, origin: Origin) -> None:
        columns = self._source.locate(origin.name, origin.columns, len(origin.order))
        self._fields[origin.name] = origin, [columns[k] for k in origin.order]

    def _locate_time(self) -> None:
        if self._schema.time:
            self._locate(self._schema.time)
            return
        for name in TIME_NAMES:
            with suppress(DataError):
                columns = self._source.locate("time", [name], 1)
                if columns[0].rows == self.rows:
                    self._fields["time"] = Origin.plain("time", 1), columns
                    return

    def _blocks(self) -> Iterator[tuple[int, dict[str, NDArray[Any]]]]:
        keys = {c.key: c.transposed for _, columns in self._fields.values() for c in columns}
        lenient = [self._fields["time"][1][0].key] if "time" in self._fields else []
        return self._source.read(keys, lenient)

    def _allocate(
        self, rows: int, first_row: int, inputs: Rows | None = None, contacts: NDArray[np.uint8] | None = None
    ) -> Recording:
        schema = self._schema
        if inputs is None:
            inputs = allocate(self._source.path, rows, schema.layout.dim)
        if contacts is None and self.labelled:
            contacts = np.empty((rows, len(schema.legs)), np.uint8)
        time = np.empty(rows) if "time" in self._fields else None
        extra = {origin.name: np.empty((rows, len(origin.order)), np.float32) for origin in schema.extra}
        return Recording(
            self._source.path, schema.layout, inputs, contacts, time, extra, self._marks, first_row
        )

    def _place(self, into: Recording, block: Mapping[str, NDArray[Any]]) -> None:
        for name, (origin, columns) in self._fields.items():
            present = [k for k, column in enumerate(columns) if column.key in block]
            if not present:
                continue
            logged = np.array([block[columns[k].key][:, columns[k].position] for k in present], np.float64).T
            with np.errstate(all="ignore"):
                values = logged * np.take(origin.scale, present) + np.take(origin.offset, present)
            if name == "time" and into.time is not None:
                into.time[:] = values[:, 0]
                continue
            labels = into.contacts if name == "contacts" else None
            valid = np.abs(values) < 1e18 if labels is None else (values == 0) | (values == 1)
            if not valid.all():
                row, k = np.argwhere(~valid)[0]
                raise self._bad_value(name, columns[present[k]], into.first_row + row, logged[row, k])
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

    def _finish(self, recording: Recording) -> Recording:
        schema = self._schema
        for start in range(0, len(recording), CHUNK_ROWS):
            part = recording.rows(start, start + CHUNK_ROWS)
            for origin in (*schema.inputs, *schema.extra):
                if origin.rotation:
                    vectors = part[origin.name].reshape(-1, 3) @ np.transpose(origin.rotation)
                    part[origin.name][:] = vectors.reshape(len(part), -1)
            if schema.feet and schema.computed:
                p, v = schema.feet(part["q"], part["qd"] if "v" in schema.computed else None)
                for name in schema.computed:
                    part[name][:] = (p if name == "p" else v).reshape(len(part), -1)
        usable = recording.time is not None and np.isfinite(recording.time).all()
        return recording if usable else replace(recording, time=None)


def read_recording(path: Path, schema: Schema, *, labels: bool | None = True) -> Recording:
    """One file, whole. `labels=False` skips the contacts, and None reads them if they are there."""
    return Reader(path, schema, labels).read()


def read_chunks(path: Path, schema: Schema, *, labels: bool | None = None) -> Iterator[Recording]:
    """One file in consecutive chunks. Memory is bounded for CSV, Parquet and MATLAB v7.3."""
    return Reader(path, schema, labels).chunks()
