"""The types that a user may have meant for a field."""

from dataclasses import replace

from sagittal.declarations import TYPES
from sagittal.robots import BaseOrientation, HeightMap
from sagittal.symmetry import (
    Field,
    JointMagnitudes,
    JointPositions,
    JointValues,
    LegPhases,
)

# Types that need no further keys. `scalar` is missing on purpose: moving nothing fits any data.
_PLAIN = (
    "vector",
    "pseudovector",
    "planar_velocity",
    "planar_vector",
    "yaw_rate",
    "gait_clock",
    "leg_values",
    "leg_vectors",
)


def other_types(field: Field, joints: tuple[str, ...] | None = None) -> dict[str, Field]:
    """Fields to try in the place of `field`, by what a file would say, such as `pseudovector`.

    They may differ from it in width, and the group may not keep them: the caller sorts those out.

    Args:
        joints: Those of a joint type, if `field` has none of its own. By default the robot's.
    """
    if isinstance(field, HeightMap):
        flipped = not field.x_fastest
        return {f"x_fastest: {str(flipped).lower()}": replace(field, x_fastest=flipped)}
    if isinstance(field, BaseOrientation) and field.form != "matrix":
        form = "xyzw" if field.form == "wxyz" else "wxyz"
        return {f"form: {form}": replace(field, form=form)}
    others: dict[str, Field] = {}
    if isinstance(field, LegPhases):
        others[f"by: {'function' if field.by_leg else 'leg'}"] = replace(field, by_leg=not field.by_leg)
    if isinstance(field, JointValues):
        joints = field.joints
    others["joint_values"] = JointValues(field.name, joints)
    others["joint_positions"] = JointPositions(field.name, joints)
    others["joint_magnitudes"] = JointMagnitudes(field.name, joints)
    return others | {kind: TYPES[kind].field(field.name) for kind in _PLAIN}
