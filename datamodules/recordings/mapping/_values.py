"""What a log's first rows suggest: a field's unit, and the fields of a table without a header."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from sagittal.datamodules.recordings.formats import Source

from ._guesses import words

_USUAL_ORDER = ("q", "qd", "imu_acc", "imu_omega", "contacts")


def likely_unit(source: Source, field: str, columns: str | Sequence[str], width: int) -> str | None:
    """None if nothing speaks against SI."""
    named = set(words(columns if isinstance(columns, str) else columns[0]))
    if field in ("qd", "imu_omega"):
        return "deg/s" if {"deg", "dps"} & named else "rpm" if "rpm" in named else None
    if field not in ("q", "imu_acc") or not len(values := _first_rows(source, columns, width)):
        return None
    if field == "q":
        return "deg" if "deg" in named or np.abs(values).max() > 10 else None
    return "g" if 0.5 < np.median(np.linalg.norm(values, axis=1)) < 2 else None


def by_positions(source: Source, widths: Mapping[str, int]) -> dict[str, str]:
    """The usual fields in their order, after a first column that rises, if they fill the table."""
    if "0" not in source.shapes:
        return {}
    steps = np.diff(_first_rows(source, ["0"], 1)[:, 0])
    start = int((steps > 0).sum() > 0.9 * len(steps))
    for left_out in ((), ("contacts",), ("qd",), ("qd", "contacts")):
        names = [name for name in _USUAL_ORDER if name not in left_out and name in widths]
        bounds = np.cumsum([start, *(widths[name] for name in names)])
        if bounds[-1] == len(source.shapes):
            spans = {name: f"{bounds[k]}-{bounds[k + 1] - 1}" for k, name in enumerate(names)}
            return spans | ({"time": "0"} if start else {})
    return {}


def _first_rows(source: Source, names: str | Sequence[str], width: int) -> NDArray[np.float64]:
    columns = source.locate("draft", names, width)
    keys = {column.key: column.transposed for column in columns}
    block = next(source.read(keys, keys), (0, {}))[1] if len(set(map(source.stream, keys))) == 1 else {}
    if len(block) < len(keys):
        return np.empty((0, width))
    values = np.array([block[column.key][:, column.position] for column in columns], np.float64).T
    return np.asarray(values[np.isfinite(values).all(axis=1)])
