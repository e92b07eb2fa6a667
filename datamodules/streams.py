"""A new file as batches of a trained model's inputs, a chunk of rows at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from sagittal.errors import DataError
from sagittal.symmetry import Layout

from .base import FileBatch
from .recordings import Recording, Schema, rate_range, rates_differ, read_chunks, schema_for
from .recordings.formats import open_source
from .recordings.schema import Origin
from .windows import interpolate_windows

_WINDOWS_IN_A_BATCH = 128
RowBatch = tuple[Tensor, Tensor, Tensor | None]  # each sample's row in the file, values, and targets if any


def stream_windows(path: Path, signature: Mapping[str, Any]) -> Iterator[FileBatch]:
    """`file_windows` in batches of consecutive rows."""
    schema = schema_for(path, Schema.from_dict(signature))
    chunks = read_chunks(path, schema)
    yield from in_consecutive_rows(file_windows(path, chunks, schema, signature["window"], signature["rate"]))


def in_consecutive_rows(batches: Iterator[RowBatch]) -> Iterator[FileBatch]:
    """Cut wherever a row is skipped, so that a batch's first row tells all its rows."""
    for rows, inputs, targets in batches:
        for start, stop in pairwise(
            [0, *(np.flatnonzero(np.diff(rows.numpy()) != 1) + 1).tolist(), len(rows)]
        ):
            yield int(rows[start]), inputs[start:stop], None if targets is None else targets[start:stop]


def file_windows(
    path: Path,
    chunks: Iterable[Recording],
    schema: Schema,
    window: int,
    rate: float | None,
    notify: Callable[[str], None] = lambda line: None,
) -> Iterator[RowBatch]:
    """A window at the model's `rate` for each row that has one since the last gap, and its contacts."""
    cutter, count, given, gaps = _Cutter(schema, window), 0, 0, 0
    for chunk in chunks:
        if not count:
            for note in (*chunk.notes, *_assumptions(chunk.rate or schema.rate, rate)):
                notify(note)
        if (
            rate
            and not cutter.rate
            and (not count or len(chunk) > 256)
            and (own := _other_rate(chunk, schema, rate))
        ):
            notify(f"The log has {own} rows a second, and is resampled causally to the model's {rate:.4g}.")
            cutter.rate = rate
        starts = {row for row, _ in chunk.gaps}
        for stretch in chunk.stretches():
            for batch in cutter.cut(chunk.rows(stretch.start, stretch.stop), stretch.start in starts):
                given += len(batch[0])
                yield batch
        count, gaps = count + len(chunk), gaps + len(chunk.gaps)
    if not given:
        length = (
            f" at {cutter.rate:.4g} rows a second, which is {window / cutter.rate:.3g} s"
            if cutter.rate
            else ""
        )
        between = ", between their gaps in time," * bool(gaps)
        raise DataError(f"{path}: {count} rows{between} are fewer than one window of {window}{length}.")
    if gaps:
        notify(
            f"Time has {gaps} gap{'s' * (gaps > 1)}. After each, rows get no line until a window is full "
            "again."
        )


def _assumptions(own: float | None, rate: float | None) -> Iterator[str]:
    if rate is None:
        yield (
            "The model was trained without a clock. The log is assumed to have the rate of its training data."
        )
    elif own is None:
        yield (
            f"The log has no clock, so the model's {rate:.4g} rows a second are assumed. A mapping can give "
            "its `rate`."
        )


def _other_rate(chunk: Recording, schema: Schema, rate: float) -> str | None:
    """The rate of these rows in words, unless it is much the same as `rate`."""
    if chunk.steady is not None and (rates := rate_range(chunk.steady)):
        return "from {:.4g} to {:.4g}".format(*rates)
    own = chunk.rate or schema.rate
    return f"{own:.4g}" if own and rates_differ(own, rate) else None


class _Cutter:
    """Cuts windows from consecutive parts of a log, and keeps the rows that later windows reach back to."""

    def __init__(self, schema: Schema, window: int) -> None:
        self.rate: float | None = None
        self._declared, self._window = schema.rate, window
        self._rows = np.empty((0, schema.layout.dim), np.float32)
        self._time = np.empty(0)

    def cut(self, part: Recording, after_gap: bool) -> Iterator[RowBatch]:
        window, rate, kept = self._window, self.rate, 0 if after_gap else len(self._rows)
        own = part.steady_time(self._declared)
        rows = np.concatenate([self._rows[:kept], part.inputs])
        time = np.concatenate([self._time[:kept], np.zeros(len(part)) if own is None else own])
        reach = (window - 1) / rate - 1e-6 if rate else 0
        first = max(kept, int(time.searchsorted(time[0] + reach)) if rate else window - 1)
        numbers = torch.from_numpy(part.row_numbers)
        for start in range(first, len(rows), _WINDOWS_IN_A_BATCH):
            stop = min(start + _WINDOWS_IN_A_BATCH, len(rows))
            if rate:
                inputs = torch.from_numpy(
                    interpolate_windows(rows, time, np.arange(start, stop), window, rate)
                )
            else:
                inputs = (
                    torch.from_numpy(rows[start - window + 1 : stop]).unfold(0, window, 1).transpose(1, 2)
                )
            new = slice(start - kept, stop - kept)
            targets = None if part.contacts is None else torch.tensor(part.contacts[new]).float()
            yield numbers[new], inputs.contiguous(), targets
        oldest = max(0, int(time.searchsorted(time[-1] - reach)) - 2 if rate else len(rows) - window)
        self._rows, self._time = rows[oldest:].copy(), time[oldest:].copy()


def stream_states(path: Path, signature: Mapping[str, Any]) -> Iterator[FileBatch]:
    """The rows of a table of joint states, with their momentum if the table has it.

    A field is an array (`q`), numbered columns (`q_0`, ...) or named ones (`q_FL_HAA`, `linear_x`).
    """
    source = open_source(path)

    def origin(layout: Layout, name: str) -> Origin:
        channels = layout.channels[layout.slices[name]]
        plain = Origin.plain(name, len(channels))
        if any(map(source.key, channels)):
            return replace(plain, columns=channels)
        return (
            replace(plain, columns="dq")
            if name == "qd" and not found(plain) and found(replace(plain, columns="dq"))
            else plain
        )

    def found(field: Origin) -> bool:
        return isinstance(field.columns, list) or bool(
            source.key(field.columns) or source.key(f"{field.columns}_0")
        )

    inputs, outputs = (Layout.from_dict(signature[end]) for end in ("inputs", "outputs"))
    states, momenta = (tuple(origin(layout, name) for name in layout.slices) for layout in (inputs, outputs))
    momenta = momenta if any(map(found, momenta)) else ()
    count = 0
    for chunk in read_chunks(
        path, Schema(inputs, states, Origin.plain("contacts", 0), momenta, clockless=True), labels=False
    ):
        targets = torch.from_numpy(np.hstack([chunk[field.name] for field in momenta])) if momenta else None
        yield chunk.first_row, torch.from_numpy(chunk.inputs), targets
        count += len(chunk)
    if not count:
        raise DataError(f"{path}: the table has no rows.")
