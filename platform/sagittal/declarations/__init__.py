"""The type names that RL task files and mappings of logs share, and the fields that they stand for."""

from ._exact import nearest_action
from ._images import Images
from ._links import LinkVectors, link_images, link_poses
from ._parts import RobotParts, read_pose
from ._reading import read_components, read_field, read_legs, read_type
from ._types import LOG_TYPES, MAX_CHANNELS, TYPES, FieldType

__all__ = [
    "LOG_TYPES",
    "MAX_CHANNELS",
    "TYPES",
    "FieldType",
    "Images",
    "LinkVectors",
    "RobotParts",
    "link_images",
    "link_poses",
    "nearest_action",
    "read_components",
    "read_field",
    "read_legs",
    "read_pose",
    "read_type",
]
