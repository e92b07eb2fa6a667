"""From a declaration such as `{type: height_map, shape: [17, 11]}` to its field."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sagittal import robots, symmetry
from sagittal.entries import UserValue
from sagittal.symmetry import Field

from ._images import Images
from ._links import LinkOrientations, LinkVectors
from ._parts import RobotParts, read_pose
from ._types import LOG_TYPES, MAX_CHANNELS, TYPES

_FORMS = ("matrix", "wxyz", "xyzw")
# The first two columns of a rotation, in the two orders that are in use.
_SIX_NUMBERS = {
    "6d": ("rxx", "rxy", "ryx", "ryy", "rzx", "rzy"),
    "6d_by_column": ("rxx", "ryx", "rzx", "rxy", "ryy", "rzy"),
}
_MAX_PIXELS = 2**21
_MAX_COLOURS = 4


def read_type(entry: UserValue, parts: RobotParts) -> str:
    """The type's name, which stands alone or under `type`."""
    named = entry["type"] if isinstance(entry.value, dict) else entry
    if parts.in_log and named.value in [name for name in TYPES if name not in LOG_TYPES]:
        raise named.error(f"{named.value} is only for RL task files. Choose from: {', '.join(LOG_TYPES)}.")
    return named.choice("type", LOG_TYPES if parts.in_log else TYPES)


def read_field(name: str, entry: UserValue, parts: RobotParts) -> Field:
    """The field that `entry` declares.

    Keys that the type does not take are passed over. The caller, who knows what else its file allows,
    refuses them with `entry.table([...])`.
    """
    kind = read_type(entry, parts)
    field = TYPES[kind].field
    if "legs" in TYPES[kind].keys:
        read_legs(kind, entry, parts)
    if issubclass(field, symmetry.JointValues):
        return _joint_field(name, field, entry, parts)
    if issubclass(field, robots.BaseOrientation):
        return field(name, _stored_form(kind, entry, parts))
    if issubclass(field, LinkVectors):
        links = entry["links"].names("link", parts.robot.tree.placed)
        if field is LinkOrientations:
            return LinkOrientations(name, parts.robot, links, _stored_form(kind, entry, parts))
        return field(name, parts.robot, links)
    match kind:
        case "image":
            return _images(name, entry, parts)
        case "scalar" | "fitted" if entry["size"]:
            return symmetry.Scalar(name, entry["size"].count(MAX_CHANNELS))
        case "leg_phases":
            functions = entry["functions"].names("function") if entry["functions"] else ("cos", "sin")
            by_leg = entry["by"].choice("order", ("function", "leg")) == "leg"
            return symmetry.LegPhases(name, functions, by_leg)
        case "gait_clock":
            return symmetry.GaitClock(name, _phases(entry["phases"], parts))
        case "height_map":
            return _height_map(name, entry)
        case "object_pose":
            return robots.ObjectPose(name, entry["mirror"].choice("axis", ("x", "y", "z")))
    return field(name)


def read_legs(kind: str, entry: UserValue, parts: RobotParts) -> tuple[str, ...]:
    """The legs that a field of type `kind` speaks of, in its order."""
    if "legs" not in TYPES[kind].keys:
        return tuple(parts.symmetry.legs) if kind == "gait_clock" else ()
    if parts.legs is None and parts.in_log:
        raise entry.error(f"{kind} is given per leg, and no legs were found. Give `feet: {{LEG: LINK}}`.")
    if parts.legs is None:
        known = ", ".join(parts.symmetry.legs) or "none were found, so give `feet: {LEG: LINK}`"
        raise entry.error(f"{kind} needs `legs` at the top of the file, in the simulator's order: {known}.")
    return entry["legs"].names("leg", parts.legs) if entry["legs"] else parts.legs


def read_components(kind: str, entry: UserValue, parts: RobotParts, whole: Sequence[str]) -> tuple[str, ...]:
    """Those of a field's components, `whole`, that the declaration keeps, in its order."""
    if entry["components"]:
        return entry["components"].names("component", whole)
    kept = _SIX_NUMBERS.get(_form(kind, entry, parts)) if "form" in TYPES[kind].keys else None
    if kept is None:
        return tuple(whole)
    position = [part for part in whole if part in ("x", "y", "z")]
    prefixes = [part.removesuffix("rxx") for part in whole if part.endswith("rxx")]
    return (*position, *(prefix + part for prefix in prefixes for part in kept))


def _form(kind: str, entry: UserValue, parts: RobotParts) -> str:
    if kind == "link_orientations" and not entry["form"]:
        return "6d"
    return entry["form"].choice("form", _FORMS if parts.in_log else (*_FORMS, *_SIX_NUMBERS))


def _stored_form(kind: str, entry: UserValue, parts: RobotParts) -> str:
    """Six numbers are components of the matrix."""
    form = _form(kind, entry, parts)
    return "matrix" if form in _SIX_NUMBERS else form


def _images(name: str, entry: UserValue, parts: RobotParts) -> Images:
    shape = tuple(item.count(MAX_CHANNELS) for item in entry["shape"].items("counts"))
    if len(shape) < 2 or math.prod(shape) > _MAX_PIXELS:
        raise entry["shape"].expected(f"[height, width] or [channels, height, width], {_MAX_PIXELS} at most")
    channels_last = len(shape) > 2 and shape[-1] <= _MAX_COLOURS < shape[-3]
    if entry["channels_last"]:
        channels_last = entry["channels_last"].flag()
    if channels_last and len(shape) == 2:
        raise entry["shape"].expected("[height, width, channels]")
    elements = zip(parts.symmetry.group.names, parts.symmetry.rotations, strict=True)
    mirrors = [element for element, rotation in elements if np.linalg.det(rotation) < 0]
    mirror = mirrors[0] if len(mirrors) == 1 else "left_right"
    if entry["mirror"]:
        mirror = entry["mirror"].choice("mirror", mirrors)
    return Images(name, shape, -2 if channels_last else -1, mirror)


def _joint_field(name: str, field: type[symmetry.JointValues], entry: UserValue, parts: RobotParts) -> Field:
    joints = _joints(entry["joints"], parts)
    listed = None if parts.in_log and joints == parts.symmetry.joints else joints
    if field is not symmetry.JointOffsets:
        return field(name, listed)
    pose = read_pose(entry["default_pose"], parts.symmetry, joints) if entry["default_pose"] else parts.pose
    if pose is None:
        raise entry.error("joint_offsets needs `default_pose`. If it is zero, write `default_pose: 0`.")
    return symmetry.JointOffsets(name, listed, tuple(pose[joint] for joint in joints))


def _joints(entry: UserValue, parts: RobotParts) -> tuple[str, ...]:
    """Names in the order written, or what one pattern matches, in the file's order."""
    if parts.joints is None:
        raise replace(entry, key="joints", value=None).expected("every joint, in the simulator's order")
    if isinstance(entry.value, str):
        return tuple(entry.matching(entry.value, parts.joints))
    return entry.names("joint", parts.joints) if entry else parts.joints


def _phases(entry: UserValue, parts: RobotParts) -> tuple[float, ...]:
    legs = list(parts.symmetry.legs)
    if not entry and len(legs) == 2:
        return (0.0, 0.5)
    if not entry or parts.legs is None:
        raise entry.error("give each leg's phase in periods, and `legs` at the top of the file.")
    return tuple(entry.each(legs, 0.0))


def _height_map(name: str, entry: UserValue) -> Field:
    along_x, along_y = (item.count(MAX_CHANNELS) for item in entry["shape"].items("counts", 2))
    if along_x * along_y > MAX_CHANNELS:
        raise entry["shape"].error(f"more than {MAX_CHANNELS} points.")
    dx, dy = entry["spacing"].numbers(2) if entry["spacing"] else (0.1, 0.1)
    if min(dx, dy) <= 0:
        raise entry["spacing"].expected("two distances above 0")
    x, y = entry["middle"].numbers(2) if entry["middle"] else (0.0, 0.0)
    x_fastest = entry["x_fastest"].flag() if entry["x_fastest"] else False
    return robots.HeightMap(name, (along_x, along_y), (dx, dy), (x, y), x_fastest)
