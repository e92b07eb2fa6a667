"""One field's entry in a mapping, resolved against a robot: its type, columns, order, signs and unit."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np

from sagittal.datamodules.recordings.formats import MAX_COLUMNS
from sagittal.datamodules.recordings.schema import Origin
from sagittal.symmetry import (
    Field,
    JointPositions,
    JointValues,
    LegFlags,
    LegVectors,
    Pseudovector,
    Scalar,
    Symmetry,
    Vector,
)

from ._file import LogMapping

TYPES: dict[str, type[Field]] = {
    "joint_positions": JointPositions,
    "joint_values": JointValues,
    "vector": Vector,
    "pseudovector": Pseudovector,
    "leg_vectors": LegVectors,
    "leg_values": LegFlags,
    "scalar": Scalar,
}

UNITS = {
    "rad": {"rad": 1.0, "deg": math.pi / 180, "rev": math.tau},
    "rad/s": {"rad/s": 1.0, "deg/s": math.pi / 180, "rev/s": math.tau, "rpm": math.tau / 60},
    "m/s^2": {"m/s^2": 1.0, "g": 9.80665},
    "m": {"m": 1.0, "cm": 1e-2, "mm": 1e-3},
    "m/s": {"m/s": 1.0, "cm/s": 1e-2, "mm/s": 1e-3},
    "s": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "days": 86_400.0},
}
_SPAN = re.compile(r"([0-9]{1,5}) *(?:-|\.\.) *([0-9]{1,5})")  # positions in a table, both included
_SLICE = re.compile(r"(.+)\[([0-9]{0,4}):([0-9]{1,4})\](.*)")  # part of a message's list, as in Python


class Origins:
    """Resolves entries. `joints` and `legs` go from the log's names to the robot's, in the log's order."""

    def __init__(self, mapping: LogMapping, symmetry: Symmetry) -> None:
        self._mapping = mapping
        self.joints = dict(mapping.joints) or {name: name for name in symmetry.joints}
        self.legs = dict(mapping.legs) or {name: name for name in symmetry.legs}
        for name in self.joints.values():
            mapping.choose("joints", "joint", name, symmetry.joints)
        for name in self.legs.values():
            mapping.choose("legs", "leg", name, symmetry.legs)
        legs = {leg: joints for leg, joints in symmetry.legs.items() if leg in self.legs.values()}
        self.symmetry = replace(symmetry, legs=legs)
        self.logged = tuple(name for name in symmetry.joints if name in self.joints.values())
        known = {name: name for name in self.logged} | self.joints
        self._signs, self._offsets = (
            {known[mapping.choose(key, "joint", name, known)]: value for name, value in table.items()}
            for key, table in (("signs", mapping.signs), ("offsets", mapping.offsets))
        )

    def entry(self, name: str) -> dict[str, Any]:
        """A field's settings; a name or a list alone stands for its `columns`."""
        entry = self._mapping.fields.get(name)
        return entry if isinstance(entry, dict) else {} if entry in (None, "", []) else {"columns": entry}

    def typed(self, name: str, standard: Field | None = None) -> Field:
        """A standard field on the logged joints, or the lab's own field of this name."""
        field, key = standard, f"fields.{name}"
        if field is None:
            entry = self.entry(name)
            kind = TYPES[self._mapping.choose(f"{key}.type", "type", entry.get("type"), TYPES)]
            field = kind(name, unit=str(entry.get("unit", "")))
            if isinstance(field, Scalar):
                columns = entry.get("columns")
                size = entry.get("size", len(columns) if isinstance(columns, list) else 1)
                if type(size) is not int or not 0 < size <= MAX_COLUMNS:
                    raise self._mapping.error(f"{key}.size", f"expected 1 to {MAX_COLUMNS}, got {size!r}.")
                field = replace(field, size=size)
        if isinstance(field, JointValues) and self.logged != self.symmetry.joints:
            return replace(field, joints=self.logged)
        return field

    def origin(self, field: Field, *, own: bool = False) -> Origin:
        """`own` is for a field of the lab's, whose unit is a mere label."""
        key, entry, mapping = f"fields.{field.name}", self.entry(field.name), self._mapping
        spatial = isinstance(field, Vector | LegVectors)
        allowed = ["columns", *(["unit", "scale"] if field.name != "contacts" else [])]
        allowed += ["axes"] * spatial + ["type"] * own + ["size"] * (own and isinstance(field, Scalar))
        for setting in entry:
            mapping.choose(key, "key", setting, allowed)
        factor = 1.0
        if "unit" in entry and not own and field.unit in UNITS:
            factor = UNITS[field.unit][
                mapping.choose(f"{key}.unit", "unit", entry["unit"], UNITS[field.unit])
            ]
        places, order = self._places(field)
        scale = np.full(len(order), mapping.number(f"{key}.scale", entry.get("scale", 1)))
        offset = np.zeros(len(order))
        if not scale.all():
            raise mapping.error(f"{key}.scale", "0 would erase the field.")
        if isinstance(field, JointValues):
            sliding = [self.symmetry.joints.index(name) in self.symmetry.prismatic for name in self.logged]
            scale *= np.where(sliding, 1, factor) * [self._signs.get(name, 1) for name in self.logged]
            if isinstance(field, JointPositions):
                offset += [self._offsets.get(name, 0) for name in self.logged]
        else:
            scale *= factor
        columns = self._columns(f"{key}.columns", entry.get("columns", field.name), places)
        rotation = self._axes(f"{key}.axes", entry["axes"]) if "axes" in entry else None
        return Origin(field.name, columns, order, scale.tolist(), offset.tolist(), rotation)

    def _places(self, field: Field) -> tuple[list[dict[str, str]], list[int]]:
        """What each logged column is, and for each channel the logged column that holds it."""
        if isinstance(field, JointValues):
            order = [list(self.joints.values()).index(name) for name in self.logged]
            return [{"joint": name} for name in self.joints], order
        legs = [list(self.legs.values()).index(leg) for leg in self.symmetry.legs]
        if isinstance(field, LegFlags):
            return [{"leg": leg} for leg in self.legs], legs
        if isinstance(field, LegVectors):
            places = [{"leg": leg, "axis": axis} for leg in self.legs for axis in "xyz"]
            return places, [3 * leg + axis for leg in legs for axis in range(3)]
        parts = field.components(self.symmetry)
        return [{"axis": part} if isinstance(field, Vector) else {} for part in parts], list(
            range(len(parts))
        )

    def _columns(self, key: str, columns: object, places: list[dict[str, str]]) -> str | list[str]:
        if type(columns) is int:
            columns = [columns]
        elif isinstance(columns, str) and (span := _SPAN.fullmatch(columns)):
            columns = list(range(int(span[1]), int(span[2]) + 1))
        elif isinstance(columns, str) and (span := _SLICE.fullmatch(columns)):
            columns = [f"{span[1]}[{k}]{span[4]}" for k in range(int(span[2] or 0), int(span[3]))]
        elif isinstance(columns, str):
            if not (holes := re.findall(r"\{(\w*)\}", columns)):
                return columns
            places = [place | {"i": str(k), "n": str(k + 1)} for k, place in enumerate(places)]
            for hole in holes:
                self._mapping.choose(key, "placeholder", hole, places[0])
            parts = re.split(r"\{(\w*)\}", columns)
            columns = ["".join(place[p] if k % 2 else p for k, p in enumerate(parts)) for place in places]
        names = self._mapping.names(key, columns)
        if len(names) != len(places):
            raise self._mapping.error(key, f"expected {len(places)} columns, got {len(names)}.")
        return names

    def _axes(self, key: str, axes: object) -> list[list[float]]:
        """Rows are the base's x, y and z in the logged frame."""
        named = {sign + "xyz"[k]: np.eye(3)[k] * int(sign + "1") for sign in ("", "+", "-") for k in range(3)}
        if not isinstance(axes, list) or len(axes) != 3:
            raise self._mapping.error(key, "expected three axes, such as [y, -x, z], or a 3x3 matrix.")
        matrix = np.array(
            [
                [self._mapping.number(key, value) for value in axis]
                if isinstance(axis, list) and len(axis) == 3
                else named[self._mapping.choose(key, "axis", axis, named)]
                for axis in axes
            ]
        )
        if not np.allclose(matrix @ matrix.T, np.eye(3), atol=5e-3):
            raise self._mapping.error(key, "the three axes must be perpendicular and of length 1.")
        rows: list[list[float]] = matrix.tolist()
        return rows
