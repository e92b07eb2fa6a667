"""One field's entry in a mapping, resolved against a robot: its type, columns, order, signs and unit."""

import math
from dataclasses import replace
from typing import cast

import numpy as np

from sagittal.datamodules.recordings.schema import Origin
from sagittal.declarations import RobotParts
from sagittal.entries import UserValue
from sagittal.quantities import Floats
from sagittal.robots import Robot
from sagittal.symmetry import (
    Field,
    JointMagnitudes,
    JointPositions,
    JointValues,
    LegFlags,
    LegPhases,
    LegVectors,
    Scalar,
    Symmetry,
    Vector,
)

from ._columns import read_axes, read_columns, spelled_out
from ._fields import STANDARD, declared_field, in_robot_order, own_names, type_keys
from ._file import LogMapping

UNITS = {
    "rad": {"rad": 1.0, "deg": math.pi / 180, "rev": math.tau},
    "rad/s": {"rad/s": 1.0, "deg/s": math.pi / 180, "rev/s": math.tau, "rpm": math.tau / 60},
    "m/s^2": {"m/s^2": 1.0, "g": 9.80665},
    "m": {"m": 1.0, "cm": 1e-2, "mm": 1e-3},
    "m/s": {"m/s": 1.0, "cm/s": 1e-2, "mm/s": 1e-3},
    "N": {"N": 1.0, "kN": 1e3},
    "N m": {"N m": 1.0, "Nm": 1.0, "N mm": 1e-3},
    "s": {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "days": 86_400.0},
}


class Origins:
    """Resolves entries. `joints` and `legs` go from the log's names to the robot's, in the log's order.

    A trained model has only the `symmetry` of its robot, which is all that the types of a log read.
    """

    def __init__(self, mapping: LogMapping, symmetry: Symmetry, robot: Robot | None = None) -> None:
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
        as_logged = replace(symmetry, legs={leg: legs[leg] for leg in self.legs.values()})
        self._parts = RobotParts.of_log(cast(Robot, robot), as_logged, list(self.joints.values()))
        self._own = own_names(mapping)

    def typed(self, name: str, standard: Field | None = None) -> Field:
        """The mapping's own field of this name, or else the standard one on the logged joints."""
        field = self._declared(name) if name in self._own else standard or STANDARD[name]
        if not isinstance(field, JointValues):
            return field
        if name not in self._own:
            field = replace(field, joints=self.logged)
        return in_robot_order(field, self.symmetry.joints)

    def origin(self, field: Field) -> Origin:
        """Where the log has `field`. A lab's own field keeps the unit that it was first declared in."""
        mapping, key, entry = self._mapping, f"fields.{field.name}", self._entry(field.name)
        allowed = ["columns", "type"] if field.name == "contacts" else ["columns", "unit", "scale", "type"]
        if isinstance(field, Vector | LegVectors):
            allowed.append("axes")
        if field.name in self._own:
            allowed += type_keys(entry, self._parts)
        elif isinstance(field, Scalar):
            allowed.append("size")
        entry.table(allowed, empty=True)
        places, order = self._places(field)
        scale, offset = self._conversion(field, entry, len(order))
        columns = mapping.entry(field.name).get("columns", field.name)
        return Origin(
            field.name,
            read_columns(mapping, f"{key}.columns", columns, places),
            order,
            scale.tolist(),
            offset.tolist(),
            read_axes(mapping, f"{key}.axes", entry["axes"].value) if entry["axes"] else None,
            own_order=isinstance(entry["joints"].value, list),
        )

    def _entry(self, name: str) -> UserValue:
        """A field's settings, with any list of `joints` in the robot's names."""
        settings = dict(self._mapping.entry(name))
        if "columns" in settings:
            settings["columns"] = spelled_out(settings["columns"])
        if isinstance(settings.get("joints"), list):
            settings["joints"] = [self.joints.get(str(joint), joint) for joint in settings["joints"]]
        return self._mapping.value(f"fields.{name}", settings)

    def _declared(self, name: str) -> Field:
        return declared_field(name, self._entry(name), self._parts, list(self.symmetry.legs))

    def _conversion(self, field: Field, entry: UserValue, width: int) -> tuple[Floats, Floats]:
        """Each channel's factor and offset."""
        factor, units = 1.0, UNITS.get(field.unit, {})
        converts = field.name not in self._own and (field.name in STANDARD or field.name == "time")
        if entry["unit"] and units and (converts or str(entry["unit"].value) in units):
            factor = units[entry["unit"].choice("unit", units)]
        scale = np.full(width, entry["scale"].number() if entry["scale"] else 1.0)
        if not scale.all():
            raise entry["scale"].error("0 would erase the field.")
        offset = np.zeros(width)
        if isinstance(field, JointValues):
            joints = field.components(self.symmetry)
            sliding = [self.symmetry.joints.index(name) in self.symmetry.prismatic for name in joints]
            scale *= np.where(np.array(sliding) & field.unit.startswith("rad"), 1, factor)
            if not isinstance(field, JointMagnitudes):
                scale *= [self._signs.get(name, 1) for name in joints]
            if isinstance(field, JointPositions):
                offset += [self._offsets.get(name, 0) for name in joints]
        else:
            scale *= factor
        if not converts and field.unit in ("deg", "rev", "cm", "mm"):
            shifts = np.append(offset, field.offsets(self.symmetry))
            if np.abs(shifts).max() > 1e-6:
                raise entry["unit"].error(
                    "this field has offsets, which are in rad or m, and `unit` is only its label. Convert "
                    "it with `scale`."
                )
        return scale, offset

    def _places(self, field: Field) -> tuple[list[dict[str, str]], list[int]]:
        """What each logged column is, and for each channel the logged column that holds it."""
        channels, logged = field.components(self.symmetry), field.components(self._parts.symmetry)
        if isinstance(field, JointValues):
            logged = [joint for joint in self.joints.values() if joint in channels]
            if field.name in self._own:
                logged = self._declared(field.name).components(self.symmetry)
            names = {joint: name for name, joint in self.joints.items()}
            places = [{"joint": names[joint]} for joint in logged]
        elif isinstance(field, LegFlags):
            places = [{"leg": leg} for leg in self.legs]
        elif isinstance(field, LegVectors):
            places = [{"leg": leg, "axis": axis} for leg in self.legs for axis in "xyz"]
        elif isinstance(field, Scalar | LegPhases):
            places = [{} for _ in logged]
        else:
            places = [{"axis": part} for part in logged]
        position = {part: k for k, part in enumerate(logged)}
        return places, [position[part] for part in channels]
