"""A new file as batches of a trained model's inputs, a chunk of rows at a time."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from sagittal.datamodules.recordings import (
    Recording,
    Schema,
    rate_range,
    rates_differ,
    read_chunks,
    schema_for,
)
from sagittal.errors import DataError
from sagittal.protocols import FileBatch, Signature

from ._cutter import Cutter, RowBatch
from ._window import NO_CLOCK, Window


def stream_windows(path: Path, signature: Signature) -> Iterator[FileBatch]:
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
    return cut_file(path, chunks, schema, Window(window), notify, rate)


def cut_file(
    path: Path,
    chunks: Iterable[Recording],
    schema: Schema,
    window: Window,
    notify: Callable[[str], None],
    rate: float | None = None,
) -> Iterator[RowBatch]:
    """A sample for each row that has a whole window since the start or the last gap that is not bridged.

    Args:
        rate: Of a window that is counted in rows, its rows a second. A log of another rate is resampled.
    """
    cutter = Cutter(window, schema.layout.dim)
    for chunk in chunks:
        clock = chunk.steady_time(schema.rate)
        if clock is None and window.lags is not None:
            raise DataError(f"{path}: the model measures in seconds, and this log has no clock. {NO_CLOCK}")
        if not cutter.rows:
            in_rows = window.length and window.lags is None
            for note in (*chunk.notes, *(_assumptions(chunk.rate or schema.rate, rate) if in_rows else ())):
                notify(note)
        telling = not cutter.rows or len(chunk) > 256
        if rate and cutter.window is window and telling and (own := _other_rate(chunk, schema, rate)):
            notify(f"The log has {own} rows a second, and is resampled causally to the model's {rate:.4g}.")
            cutter.window = window.at_rate(rate)
        yield from cutter.cut(chunk, np.zeros(len(chunk)) if clock is None else clock)
    if not cutter.samples:
        raise _too_short(path, cutter, window, rate)
    if cutter.lost:
        gaps = f"{cutter.breaks} {'long ' if window.bridge else ''}gap{'s' if cutter.breaks > 1 else ''}"
        notify(
            f"Time has {gaps}. After each, rows get no line until a window is full again: in all "
            f"{cutter.lost:,} of {cutter.rows:,} rows ({cutter.lost / cutter.rows:.1%})."
        )


def _too_short(path: Path, cutter: Cutter, window: Window, rate: float | None) -> DataError:
    if window.lags is not None:
        between = " between gaps in time" if cutter.breaks else ""
        return DataError(
            f"{path}: its {cutter.rows} rows never span one window of {window.lags[0]:g} s{between}."
        )
    length = window.length or 1
    seconds = ""
    if rate and cutter.window is not window:
        seconds = f" at {rate:.4g} rows a second, which is {length / rate:.3g} s"
    between = ", between their gaps in time," if cutter.breaks else ""
    return DataError(f"{path}: {cutter.rows} rows{between} are fewer than one window of {length}{seconds}.")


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
