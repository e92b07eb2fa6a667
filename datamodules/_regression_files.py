"""A new file as the samples of a trained regression model, with its targets if it has them."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import torch

from sagittal.errors import ConfigError, DataError
from sagittal.protocols import Signature
from sagittal.robots import Robot
from sagittal.symmetry import Layout

from ._recorded import tell_findings
from .recordings import MissingField, Schema, read_chunks, schema_for
from .recordings.checks import Watch
from .windows import SLACK, Indices, RowBatch, Rows, Window, ahead, channels_of, cut_file


def file_samples(
    path: Path,
    signature: Signature,
    mapping: Path | None = None,
    robot: str | Robot | None = None,
    notify: Callable[[str], None] = lambda line: None,
) -> Iterator[RowBatch]:
    """A sample for each row that has a whole window. Which rows these are never depends on the targets."""
    trained = Schema.from_dict({**signature, "inputs": signature["fields"]})
    inputs, outputs = (Layout.from_dict(signature[end]) for end in ("inputs", "outputs"))
    schema = schema_for(path, trained, mapping, robot, notify, needed=list(inputs.slices))
    known = _read_targets(path, trained, mapping, robot, signature, list(outputs.slices), notify)
    chunks, watch = read_chunks(path, schema, labels=False), None
    chosen = channels_of(schema.layout, inputs.slices)
    if schema.legs and "q" in schema.layout.slices:
        mean, scale = np.zeros(schema.layout.dim), np.ones(schema.layout.dim)  # for what is read but no input
        mean[chosen], scale[chosen] = signature["mean"], signature["scale"]
        watch = Watch(schema, mean.tolist(), scale.tolist(), robot)
        chunks = watch.through(chunks)
    window = Window(signature["window"], np.array(signature["lags"]) if "lags" in signature else None)
    for rows, values, _ in cut_file(path, chunks, schema, window, notify):
        targets = None if known is None else torch.from_numpy(known.of(rows.numpy()))
        yield rows, values.index_select(-1, torch.from_numpy(chosen)), targets
    if watch:
        tell_findings(watch, notify)


class _Targets:
    """A file's targets, `horizon` seconds after each of its rows."""

    def __init__(self, path: Path, schema: Schema, names: Sequence[str], horizon: float) -> None:
        channels = channels_of(schema.layout, names)
        values, numbers, times, gaps = [], [], [], []
        for chunk in read_chunks(path, schema, labels=False):
            values.append(chunk.inputs[:, channels])
            numbers.append(chunk.row_numbers.copy())
            gaps += [chunk.first_row + row for row, _ in chunk.gaps]
            clock = chunk.steady_time(schema.rate)
            if clock is None and horizon:
                raise DataError(f"{path}: the horizon is in seconds, and this log has no clock.")
            times.append(np.empty(0) if clock is None or not horizon else clock)
        if not values:
            raise MissingField(f"{path}: the table has no rows.")
        self._values, self._time, self._horizon = np.concatenate(values), np.concatenate(times), horizon
        self._last = np.array([*gaps, len(self._values)]) - 1  # of each stretch between gaps
        self._order = np.argsort(np.concatenate(numbers))
        self._numbers = np.concatenate(numbers)[self._order]

    def of(self, numbers: Indices) -> Rows:
        """For the rows of these numbers in the file. NaN where a gap or the end comes first."""
        places = self._numbers.searchsorted(numbers).clip(max=len(self._numbers) - 1)
        rows, held = self._order[places], self._numbers[places] == numbers
        if self._horizon:
            last = self._last[self._last.searchsorted(rows)]
            held &= self._time[rows] + self._horizon <= self._time[last] + SLACK
            values = ahead(self._values, self._time, rows, self._horizon, last)
        else:
            values = self._values[rows]
        values[~held] = np.nan
        return values


def _read_targets(
    path: Path,
    trained: Schema,
    mapping: Path | None,
    robot: str | Robot | None,
    signature: Signature,
    names: Sequence[str],
    notify: Callable[[str], None],
) -> _Targets | None:
    """None if they are absent or faulty, which costs the score and no prediction."""
    try:
        schema = schema_for(path, trained, mapping, robot, needed=[trained.inputs[0].name, *names])
        return _Targets(path, schema, names, signature.get("horizon", 0.0))
    except MissingField:
        return None
    except (DataError, ConfigError) as error:
        notify(f"The file's {', '.join(names)} cannot be scored against. {error}")
        return None
