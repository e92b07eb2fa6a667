"""The types that a task file's terms may have, and the field that each stands for."""

from sagittal import robots, symmetry
from sagittal.symmetry import Field

from ._body import Body
from ._entries import Entry

MAX_CHANNELS = 8192

# Each type's field, and the keys that it takes beside those of every term.
TYPES: dict[str, tuple[type[Field], tuple[str, ...]]] = {
    "scalar": (symmetry.Scalar, ("size",)),
    "vector": (symmetry.Vector, ()),
    "pseudovector": (symmetry.Pseudovector, ()),
    "sensor_velocity": (symmetry.Vector, ("position", "angular_velocity")),
    "planar_velocity": (symmetry.PlanarVelocity, ()),
    "planar_vector": (symmetry.PlanarVector, ()),
    "yaw_rate": (symmetry.YawRate, ()),
    "roll_pitch_yaw": (symmetry.RollPitchYaw, ()),
    "joint_positions": (symmetry.JointPositions, ("joints",)),
    "joint_offsets": (symmetry.JointOffsets, ("joints",)),
    "joint_values": (symmetry.JointValues, ("joints",)),
    "joint_magnitudes": (symmetry.JointMagnitudes, ("joints",)),
    "leg_values": (symmetry.LegFlags, ("legs",)),
    "leg_vectors": (symmetry.LegVectors, ("legs",)),
    "leg_points": (robots.LegPoints, ("legs",)),
    "leg_phases": (symmetry.LegPhases, ("legs", "by", "functions")),
    "gait_clock": (symmetry.GaitClock, ("phases",)),
    "height_map": (robots.HeightMap, ("shape", "spacing", "middle", "x_fastest")),
    "point": (robots.Point, ()),
    "base_orientation": (robots.BaseOrientation, ("form",)),
    "base_pose": (robots.BasePose, ("form",)),
    "object_pose": (robots.ObjectPose, ("mirror",)),
}


def read_field(name: str, kind: str, entry: Entry, body: Body) -> Field:
    """The field of a term of type `kind`, whose keys are known to be its own."""
    field = TYPES[kind][0]
    if issubclass(field, symmetry.JointValues):
        joints = _joints(entry["joints"], body)
        if field is not symmetry.JointOffsets:
            return field(name, joints)
        if body.pose is None:
            raise entry.error("joint_offsets needs `default_pose`. If it is zero, write `default_pose: 0`.")
        return symmetry.JointOffsets(name, joints, tuple(body.pose[joint] for joint in joints))
    if issubclass(field, robots.BaseOrientation):
        return field(name, entry["form"].choice("form", ("matrix", "wxyz", "xyzw")))
    match kind:
        case "scalar" if entry["size"]:
            return symmetry.Scalar(name, entry["size"].count(MAX_CHANNELS))
        case "leg_phases":
            functions = entry["functions"].names("function") if entry["functions"] else ("cos", "sin")
            by_leg = entry["by"].choice("order", ("function", "leg")) == "leg"
            return symmetry.LegPhases(name, functions, by_leg)
        case "gait_clock":
            return symmetry.GaitClock(name, _phases(entry["phases"], body))
        case "height_map":
            return _height_map(name, entry)
        case "object_pose":
            return robots.ObjectPose(name, entry["mirror"].choice("axis", ("x", "y", "z")))
    return field(name)


def read_legs(kind: str, entry: Entry, body: Body) -> tuple[str, ...]:
    """The legs that a term speaks of, in its order."""
    if "legs" not in TYPES[kind][1]:
        return tuple(body.symmetry.legs) if kind == "gait_clock" else ()
    if body.legs is None:
        known = ", ".join(body.symmetry.legs) or "none were found, so give `feet: {LEG: LINK}`"
        raise entry.error(f"{kind} needs `legs` at the top of the file, in the simulator's order: {known}.")
    return entry["legs"].names("leg", body.legs) if entry["legs"] else body.legs


def _joints(entry: Entry, body: Body) -> tuple[str, ...]:
    """Names in the order written, or what one pattern matches, in the simulator's order."""
    if body.joints is None:
        raise Entry(entry.path, "joints", None).expected("every joint, in the simulator's order")
    if isinstance(entry.value, str):
        return tuple(entry.matching(entry.value, body.joints))
    return entry.names("joint", body.joints) if entry else body.joints


def _phases(entry: Entry, body: Body) -> tuple[float, ...]:
    legs = list(body.symmetry.legs)
    if not entry and len(legs) == 2:
        return (0.0, 0.5)
    if not entry or body.legs is None:
        raise entry.error("give each leg's phase in periods, and `legs` at the top of the file.")
    return tuple(entry.each(legs, 0.0))


def _height_map(name: str, entry: Entry) -> Field:
    along_x, along_y = (item.count(MAX_CHANNELS) for item in entry["shape"].items("counts", 2))
    if along_x * along_y > MAX_CHANNELS:
        raise entry["shape"].error(f"more than {MAX_CHANNELS} points.")
    dx, dy = entry["spacing"].numbers(2) if entry["spacing"] else (0.1, 0.1)
    if min(dx, dy) <= 0:
        raise entry["spacing"].expected("two distances above 0")
    x, y = entry["middle"].numbers(2) if entry["middle"] else (0.0, 0.0)
    x_fastest = entry["x_fastest"].flag() if entry["x_fastest"] else False
    return robots.HeightMap(name, (along_x, along_y), (dx, dy), (x, y), x_fastest)
