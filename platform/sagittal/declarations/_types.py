"""The table of type names."""

from dataclasses import dataclass, replace

from sagittal import robots, symmetry
from sagittal.symmetry import Field

from ._images import Images
from ._links import LinkOrientations, LinkPoints, LinkPseudovectors, LinkVectors

MAX_CHANNELS = 8192


@dataclass(frozen=True)
class FieldType:
    """What a type's name stands for.

    Attributes:
        field: The class of its fields.
        keys: The keys that it takes beside `type`.
        in_logs: Whether a log's mapping may use it.
    """

    field: type[Field]
    keys: tuple[str, ...] = ()
    in_logs: bool = True


TYPES: dict[str, FieldType] = {
    "scalar": FieldType(symmetry.Scalar, ("size",)),
    "vector": FieldType(symmetry.Vector),
    "pseudovector": FieldType(symmetry.Pseudovector),
    # It mixes with another term, which a field of a log cannot.
    "sensor_velocity": FieldType(symmetry.Vector, ("position", "angular_velocity"), in_logs=False),
    "planar_velocity": FieldType(symmetry.PlanarVelocity),
    "planar_vector": FieldType(symmetry.PlanarVector),
    "yaw_rate": FieldType(symmetry.YawRate),
    "roll_pitch_yaw": FieldType(symmetry.RollPitchYaw),
    "joint_positions": FieldType(symmetry.JointPositions, ("joints",)),
    "joint_offsets": FieldType(symmetry.JointOffsets, ("joints",)),
    "joint_values": FieldType(symmetry.JointValues, ("joints",)),
    "joint_magnitudes": FieldType(symmetry.JointMagnitudes, ("joints",)),
    "leg_values": FieldType(symmetry.LegFlags, ("legs",)),
    "leg_vectors": FieldType(symmetry.LegVectors, ("legs",)),
    "leg_points": FieldType(robots.LegPoints, ("legs",)),
    "leg_phases": FieldType(symmetry.LegPhases, ("legs", "by", "functions")),
    "gait_clock": FieldType(symmetry.GaitClock, ("phases",)),
    "height_map": FieldType(robots.HeightMap, ("shape", "spacing", "middle", "x_fastest")),
    "point": FieldType(robots.Point),
    "base_orientation": FieldType(robots.BaseOrientation, ("form",)),
    "base_pose": FieldType(robots.BasePose, ("form",)),
    "object_pose": FieldType(robots.ObjectPose, ("mirror",)),
    "link_points": FieldType(LinkPoints, ("links",), in_logs=False),
    "link_vectors": FieldType(LinkVectors, ("links",), in_logs=False),
    "link_pseudovectors": FieldType(LinkPseudovectors, ("links",), in_logs=False),
    "link_orientations": FieldType(LinkOrientations, ("links", "form"), in_logs=False),
    "image": FieldType(Images, ("shape", "channels_last", "mirror"), in_logs=False),
    # Its field only counts the channels: `moves` says what becomes of them.
    "fitted": FieldType(symmetry.Scalar, ("size", "moves"), in_logs=False),
}


def _in_a_log(kind: FieldType) -> FieldType:
    """A log's field has all of the log's legs, and brings its own default pose."""
    keys = tuple(key for key in kind.keys if key != "legs")
    return replace(kind, keys=(*keys, "default_pose") if kind.field is symmetry.JointOffsets else keys)


LOG_TYPES: dict[str, FieldType] = {name: _in_a_log(kind) for name, kind in TYPES.items() if kind.in_logs}
