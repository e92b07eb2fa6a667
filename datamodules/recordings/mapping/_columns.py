"""How a mapping spells a field's columns and its axes."""

import re

import numpy as np

from ._file import LogMapping

_POSITION = re.compile(r"(.+/)?([0-9]{1,5}) *(?:-|\.\.) *([0-9]{1,5})")  # in a table, both included
_SLICE = re.compile(r"(.+)\[([0-9]{0,4}):([0-9]{1,4})\](.*)")  # part of a message's list, as in Python
_HOLE = re.compile(r"\{(\w*)\}")


def spelled_out(columns: object) -> object:
    """A position, a range of them or a slice as the list that it stands for; anything else as it is."""
    if type(columns) is int:
        return [columns]
    if isinstance(columns, str) and (span := _POSITION.fullmatch(columns)):
        return [f"{span[1] or ''}{k}" for k in range(int(span[2]), int(span[3]) + 1)]
    if isinstance(columns, str) and (span := _SLICE.fullmatch(columns)):
        return [f"{span[1]}[{k}]{span[4]}" for k in range(int(span[2] or 0), int(span[3]))]
    return columns


def read_columns(
    mapping: LogMapping, key: str, columns: object, places: list[dict[str, str]]
) -> str | list[str]:
    """An array's name, or a name for each of `places`, which say what may fill a pattern's holes."""
    columns = spelled_out(columns)
    if isinstance(columns, str):
        holes = _HOLE.findall(columns)
        if not holes:
            return columns
        places = [place | {"i": str(k), "n": str(k + 1)} for k, place in enumerate(places)]
        for hole in holes:
            mapping.choose(key, "placeholder", hole, places[0] if places else ())
        parts = _HOLE.split(columns)
        columns = ["".join(place[p] if k % 2 else p for k, p in enumerate(parts)) for place in places]
    names = mapping.names(key, columns)
    if len(names) != len(places):
        raise mapping.error(key, f"expected {len(places)} columns, got {len(names)}.")
    return names


def read_axes(mapping: LogMapping, key: str, axes: object) -> list[list[float]]:
    """Rows are the base's x, y and z in the logged frame."""
    named = {sign + "xyz"[k]: np.eye(3)[k] * int(sign + "1") for sign in ("", "+", "-") for k in range(3)}
    if not isinstance(axes, list) or len(axes) != 3:
        raise mapping.error(key, "expected three axes, such as [y, -x, z], or a 3x3 matrix.")
    matrix = np.array(
        [
            [mapping.number(key, value) for value in axis]
            if isinstance(axis, list) and len(axis) == 3
            else named[mapping.choose(key, "axis", axis, named)]
            for axis in axes
        ]
    )
    if not np.allclose(matrix @ matrix.T, np.eye(3), atol=5e-3):
        raise mapping.error(key, "the three axes must be perpendicular and of length 1.")
    rows: list[list[float]] = matrix.tolist()
    return rows
