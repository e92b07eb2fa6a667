"""A first mapping for a log that cannot be read without one. It is only ever shown, never applied."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sagittal.datamodules.recordings.formats import MAPPED_KEY, Bag, Source, find_recordings, open_source
from sagittal.datamodules.recordings.schema import Origin, Schema
from sagittal.errors import DataError
from sagittal.robots import Robot
from sagittal.symmetry import LegFlags

from . import _guesses as guesses
from ._file import LogMapping
from ._messages import UNITREE_LEGS, Messages
from ._names import robot_joints
from ._resolve import make_schema
from ._values import by_positions, is_plausible, likely_time, likely_unit
from ._yaml_text import as_columns, as_name, as_positions, by_number

_HEADING = "# A draft from the log's names. Check each guess, then save it as mapping.yaml beside the log."


def draft_mapping(robot: Robot, path: Path, mapping: LogMapping | None = None) -> str:
    """YAML for the first log at or under `path` that lacks a field, with each guess marked; or nothing.

    What a given `mapping` already says is not repeated.
    """
    mapping = mapping or LogMapping()
    schema = make_schema(robot, [], mapping, optional=[LegFlags("force")])
    for file in find_recordings(path).values():
        with suppress(DataError):
            source = open_source(file)
            if not source.text(MAPPED_KEY) and (lines := _Draft(source, schema, mapping, robot).lines()):
                heading = (
                    f"# To add to {mapping.path.name!r}. Check each guess." if mapping.path else _HEADING
                )
                return "\n".join([heading, *lines])
    return ""


class _Draft:
    def __init__(self, source: Source, schema: Schema, mapping: LogMapping, robot: Robot) -> None:
        self._source, self._schema, self._mapping = source, schema, mapping
        self._symmetry = schema.layout.symmetry
        self._orders = {"joints": list(mapping.joints.values()), "legs": list(mapping.legs.values())}
        self._top: list[str] = []
        self._limits = robot.position_limits[[robot.joints.index(joint) for joint in schema.joints]]
        self._named: list[str | None] = []  # the file's own `joint_names`, if they are all the robot's
        with suppress(DataError):
            named = robot_joints(source.names("joint_names"), robot.joints, {})
            self._named = [] if None in named else named
        self._angles: str | None = None  # the column or array that is guessed for q
        self._widths = {o.name: len(o.order) for o in (*schema.inputs, schema.contacts, *schema.optional)}

    def lines(self) -> list[str]:
        names = [n for n in ("q", "qd", "imu_acc", "imu_omega", "contacts", "force") if n in self._widths]
        self._rename_joints()
        wanted = [name for name in names if name not in self._mapping.fields and not self._is_found(name)]
        if not self._top and not set(wanted) - {"contacts", "force"}:
            return []
        families = guesses.families(self._columns())
        if "q" in wanted:
            self._ask_for_joints(families)
        by_position = by_positions(self._source, self._widths)
        fields = []
        for name in ("time", *wanted) if "time" in by_position else wanted:
            if name in by_position:
                fields.append(
                    f"{name}: {as_positions(by_position[name])}  # guess: by position alone, counted from 0"
                )
            elif line := self._from_names(name, families):
                fields.append(line)
            elif name == "qd":
                fields.append("qd: computed  # guess: no velocities were found")
            elif name not in ("contacts", "force"):
                fields.append(
                    f"# {name}: nothing like it was found. Name its "
                    f"columns{'' if name == 'q' else ', or write omit'}."
                )
        time = None
        if self._angles and "time" not in self._mapping.fields:
            time = likely_time(self._source, self._schema, self._angles, self._widths["q"])
        if time:
            fields.append(f"time: {as_name(time)}  # guess")
        return [*self._top, "fields:", *(f"  {line}" for line in fields)] if fields else self._top

    def _ask_for_joints(self, families: dict[tuple[str, ...], list[str]]) -> None:
        """If the likeliest angles are of fewer joints than the robot has, only the lab knows which."""
        widths = {
            shared: len(columns)
            if len(columns) > 1
            else min((*self._source.shapes.get(columns[0], ()), 1)[:2])
            for shared, columns in families.items()
            if guesses.likeness("q", shared)
        }
        fewer = [width for shared, width in widths.items() if {"joint", "motor", "dof", "q"} & set(shared)]
        count = max(fewer, default=0)
        if self._mapping.joints or count < 2 or max(widths.values()) >= self._widths["q"]:
            return
        self._widths |= {name: count for name in ("q", "qd") if name in self._widths}
        if self._named:
            return
        joints = self._symmetry.joints
        self._top.append(
            f"# joints: [...]  # needed: the log has {count} of the robot's {len(joints)}. List them in its "
            f"order, from: {', '.join(map(as_name, joints))}"
        )
        self._orders["joints"] = list(joints)

    def _is_found(self, name: str) -> bool:
        origin, source = Origin.plain(name, self._widths[name]), self._source
        try:
            if isinstance(source, Bag):
                messages = Messages(source, self._schema, [])
                with suppress(DataError):
                    messages.spell(self._schema.inputs[0])
                origin = messages.spell(origin)
            source.locate(name, origin.columns, len(origin.order))
        except DataError:
            return False
        return True

    def _rename_joints(self) -> None:
        """For a `JointState` whose names are not the robot's."""
        source = self._source
        if isinstance(source, Bag) and not self._mapping.joints and not self._is_found("q"):
            for topic in (topic for topic in source.topics if "position" in source.fields(topic)):
                names = source.contents(topic).names
                if not set(self._symmetry.joints) <= set(names) and (
                    found := guesses.joints_of(names, self._symmetry)
                ):
                    pairs = ", ".join(f"{as_name(own)}: {as_name(joint)}" for own, joint in found.items())
                    self._top.append(f"joints: {{{pairs}}}  # guess: by their names")
                    self._schema, self._orders["joints"] = (
                        replace(self._schema, joint_names=found),
                        list(found.values()),
                    )
                    return

    def _columns(self) -> list[str]:
        source, columns = self._source, list(self._source.shapes)
        if isinstance(source, Bag):
            columns = []
            for topic in filter(source.fields, source.topics):
                with suppress(DataError):
                    columns += source.columns(topic).values()
        return columns

    def _from_names(self, name: str, families: dict[tuple[str, ...], list[str]]) -> str | None:
        width, source = self._widths[name], self._source
        candidates: list[tuple[bool, float, int, list[str], bool]] = []
        for shared, columns in families.items():
            whole = len(columns) == 1 and width in source.shapes.get(columns[0], ())[:2] and width > 1
            slots = name in ("q", "qd") and len(columns) > width
            if guesses.likeness(name, shared) and (whole or slots or len(columns) == width):
                sound = name != "q" or self._may_be_angles(columns[0] if whole else columns[:width])
                candidates.append(
                    (not sound, -guesses.likeness(name, shared), len(candidates), columns, whole)
                )
        if candidates:
            *_, columns, whole = min(candidates)
            self._angles = columns[0] if name == "q" else self._angles
            if (
                isinstance(source, Bag)
                and name in ("q", "qd")
                and source.contents(source.topic(columns[0]) or "").names
            ):
                return f"{name}: {as_name(columns[0].rpartition('[')[0])}  # guess"
            columns = self._ordered(name, columns, whole)
            value, unit = (
                as_name(columns[0]) if whole else as_columns(columns),
                likely_unit(self._source, name, columns[0] if whole else columns, width),
            )
            return (
                f"{name}: {{columns: {value}, unit: {unit}}}  # guess, also the unit"
                if unit
                else f"{name}: {value}  # guess"
            )
        return None

    def _may_be_angles(self, columns: str | list[str]) -> bool:
        try:
            return len(self._limits) != self._widths["q"] or is_plausible(self._source, columns, self._limits)
        except DataError:
            return False

    def _ordered(self, name: str, columns: list[str], whole: bool) -> list[str]:
        """The columns in the order of the `joints` or `legs` line, which the first such field decides."""
        symmetry, width = self._symmetry, self._widths[name]
        if name.startswith("imu"):
            return sorted(
                columns, key=lambda c: [w for w in guesses.words(c) if w in ("x", "y", "z") or w.isdigit()]
            )
        unitree = set(symmetry.legs) == set(UNITREE_LEGS) and any(
            "motor state" in " ".join(guesses.words(c)) for c in self._source.shapes
        )
        if name in ("q", "qd"):
            key, known = "joints", guesses.joints_of(columns, symmetry) or self._named_in_cells(columns)
            if not known and self._named:
                return columns if whole else by_number(columns)
            usual = (
                [symmetry.joints[j] for leg in UNITREE_LEGS for j in symmetry.legs[leg]]
                if unitree
                else list(symmetry.joints)
            )
        else:
            legs = guesses.legs_of(columns, symmetry)
            key, known = "legs", dict(zip(columns, legs, strict=True)) if legs else None
            usual = self._legs_as_joints() or list(symmetry.legs)
        if not self._orders[key]:
            self._orders[key] = list(known.values()) if known else usual
            reason = "by their names" if known else "the names do not tell the order"
            self._top.append(f"{key}: [{', '.join(map(as_name, self._orders[key]))}]  # guess: {reason}")
        if known and set(self._orders[key]) <= set(known.values()):
            return [next(c for c in known if known[c] == own) for own in self._orders[key]]
        return columns if whole else by_number(columns)[:width]

    def _legs_as_joints(self) -> list[str]:
        symmetry = self._symmetry
        owners = {symmetry.joints[joint]: leg for leg, joints in symmetry.legs.items() for joint in joints}
        return list(dict.fromkeys(owners[joint] for joint in self._orders["joints"] if joint in owners))

    def _named_in_cells(self, columns: list[str]) -> dict[str, str] | None:
        """`rostopic echo` writes the name of `field.position0` in `field.name0`."""
        names = {
            self._source.text(re.sub("position|velocity", "name", c)): c
            for c in columns
            if re.search("position|velocity", c)
        }
        known = guesses.joints_of(list(names), self._symmetry)
        return known and {names[name]: joint for name, joint in known.items()}
