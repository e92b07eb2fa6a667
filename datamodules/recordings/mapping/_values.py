"""What a log's first rows suggest: a field's unit, the time, and the fields of a table without a header."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from sagittal.datamodules.recordings.formats import Bag, Source
from sagittal.datamodules.recordings.schema import Schema
from sagittal.datamodules.recordings.time import find_clock

from ._guesses import likeness, words

_TIMES = {"time", "times", "stamp", "stamps", "timestamp", "timestamps"}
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


def likely_time(source: Source, schema: Schema, angles: str, joints: int) -> str | None:
    """If the array or column `angles` has no clock of a usual name: the time as long and nearest in name."""
    if source.stamped:
        return None
    beside = source.locate("q", angles, joints if len(source.shapes[angles]) == 2 else 1)[0]
    if find_clock(source, schema, beside, []):
        return None
    times = [
        key
        for key, shape in source.shapes.items()
        if _TIMES & set(words(key)) and math.prod(shape) == beside.rows
    ]
    return max(times, key=lambda key: len(set(words(angles)) & set(words(key))), default=None)


def is_plausible(source: Source, columns: str | Sequence[str], limits: NDArray[np.float64]) -> bool:
    """Whether angles, as radians or degrees, fit the joints' `limits` `[joints, 2]`, in whatever order."""
    values = _first_rows(source, columns, len(limits))
    if not values.any():
        return not len(values)
    middles = np.median(np.radians(values) if np.abs(values).max() > 10 else values, axis=0)
    inside = (middles > limits[:, :1] - 0.1) & (middles < limits[:, 1:] + 0.1) | (
        limits[:, :1] >= limits[:, 1:]
    )
    return bool(inside.any(axis=1).mean() > 0.8)


def topics_by_positions(source: Source, joints: int) -> dict[str, str]:
    """Of tables without headers, each after its time: the joints' and the IMU's, told by their widths."""
    found: dict[str, str] = {}
    for stream in dict.fromkeys(map(source.stream, source.shapes)):
        count = len(source.columns(stream)) - 1
        if "0" not in source.columns(stream):
            continue
        if count in (joints, 2 * joints, 3 * joints):
            names = ["qd"] if likeness("qd", words(stream)) else ["q", "qd"][: count // joints]
            spans = {name: f"{stream}/{k * joints + 1}-{(k + 1) * joints}" for k, name in enumerate(names)}
        elif count in (3, 6):
            spans = {}
            for first in range(1, count, 3):
                sizes = np.linalg.norm(
                    _first_rows(source, [f"{stream}/{first + k}" for k in range(3)], 3), axis=1
                )
                name = "imu_acc" if len(sizes) and 7 < np.median(sizes) < 14 else "imu_omega"
                spans[name] = f"{stream}/{first}-{first + 2}"
        else:
            continue
        found = spans | found
    return found


def by_positions(source: Source, widths: Mapping[str, int]) -> dict[str, str]:
    """The usual fields in their order, after a first column that rises, if they fill the table."""
    if "0" not in source.shapes:
        return (
            topics_by_positions(source, widths["q"]) if source.stamped and not isinstance(source, Bag) else {}
        )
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
