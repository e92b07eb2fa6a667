"""The fields that need no type, and those that a mapping declares."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from sagittal.declarations import LOG_TYPES, RobotParts, read_field, read_type
from sagittal.entries import UserValue
from sagittal.symmetry import (
    Field,
    GaitClock,
    JointOffsets,
    JointPositions,
    JointValues,
    LegFlags,
    LegVectors,
    Pseudovector,
    Scalar,
    Vector,
)

from ._file import LogMapping

# Read unless the mapping omits them, or a task names the fields that it wants.
USUAL: dict[str, Field] = {
    "q": JointPositions("q", unit="rad"),
    "qd": JointValues("qd", unit="rad/s"),
    "imu_acc": Vector("imu_acc", unit="m/s^2"),
    "imu_omega": Pseudovector("imu_omega", unit="rad/s"),
    "p": LegVectors("p", unit="m"),
    "v": LegVectors("v", unit="m/s"),
}
# The others are read only by name, and a mapping may give them another type.
STANDARD: dict[str, Field] = USUAL | {
    "tau": JointValues("tau", unit="N m"),
    "tau_est": JointValues("tau_est", unit="N m"),
    "q_target": JointPositions("q_target", unit="rad"),
    "base_velocity": Vector("base_velocity", unit="m/s"),
    "foot_forces": LegVectors("foot_forces", unit="N"),
    "force": LegFlags("force"),
    "contacts": LegFlags("contacts"),
}
_FIXED = (*USUAL, "contacts", "time", "joint_names")


def own_names(mapping: LogMapping) -> list[str]:
    """The fields whose type the mapping gives, in its order."""
    return [name for name in mapping.fields if name not in _FIXED and "type" in mapping.entry(name)]


def check_fields(mapping: LogMapping, known: Collection[str]) -> None:
    """Refuse unknown names, and a type, `computed` or `omit` where they cannot be."""
    own = own_names(mapping)
    for name, entry in mapping.fields.items():
        key = f"fields.{name}"
        if name not in (*own, *known):
            mapping.choose(
                f"{key} (a field of your own needs a `type`)", "field", name, [*STANDARD, *_FIXED[-2:]]
            )
        if entry == "computed" and name not in ("qd", "p", "v"):
            raise mapping.error(key, "`computed` does not apply to this field.")
        if entry == "omit" and name in ("q", "contacts"):
            raise mapping.error(key, "`omit` does not apply to this field.")
        if name == "joint_names" and entry != "omit":
            raise mapping.error(key, "only `omit` applies. Give the order under `joints`.")
        if name in _FIXED and "type" in mapping.entry(name):
            kind = LOG_TYPES[mapping.choose(f"{key}.type", "type", entry["type"], LOG_TYPES)]
            if kind.field is not type(STANDARD.get(name)):
                raise mapping.error(
                    f"{key}.type",
                    f"{name} is a standard field of another type. Give yours another name, with "
                    f"`columns: {name}`.",
                )


def declared_field(name: str, entry: UserValue, parts: RobotParts, legs: Sequence[str]) -> Field:
    """The field as `entry` declares it, with `parts` in the log's orders. `legs` is the robot's order."""
    field = read_field(name, entry, parts)
    if isinstance(field, Scalar) and not entry["size"] and isinstance(entry["columns"].value, list):
        field = replace(field, size=len(entry["columns"].items("columns")))
    if isinstance(field, GaitClock):
        phases = dict(zip(parts.symmetry.legs, field.phases, strict=True))
        field = replace(field, phases=tuple(phases[leg] for leg in legs))
    return replace(field, unit=str(entry["unit"].value or ""))


def type_keys(entry: UserValue, parts: RobotParts) -> tuple[str, ...]:
    """The keys that the entry's type takes."""
    return LOG_TYPES[read_type(entry, parts)].keys


def in_robot_order(field: JointValues, robot_joints: tuple[str, ...]) -> JointValues:
    listed = field.joints or robot_joints
    ordered = tuple(joint for joint in robot_joints if joint in listed)
    if isinstance(field, JointOffsets):
        pose = dict(zip(listed, field.default, strict=True))
        field = replace(field, default=tuple(pose[joint] for joint in ordered))
    return replace(field, joints=None if ordered == robot_joints else ordered)
