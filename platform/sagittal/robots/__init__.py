"""Robot descriptions, their symmetry groups, and the measurements that those groups move."""

from ._fields import BaseOrientation, BasePose, HeightMap, LegPoints, ObjectPose, Point
from ._loading import load_robot
from ._robot import Robot

__all__ = [
    "BaseOrientation",
    "BasePose",
    "HeightMap",
    "LegPoints",
    "ObjectPose",
    "Point",
    "Robot",
    "load_robot",
]
