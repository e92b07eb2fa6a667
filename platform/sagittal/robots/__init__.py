"""Robot descriptions, their symmetry groups, and the measurements that those groups move."""

from ._catalogue import CATALOGUE, example_robots
from ._fields import BaseOrientation, BasePose, HeightMap, LegPoints, ObjectPose, Point
from ._loading import load_robot
from ._robot import Robot
from .advice import spelled_as
from .discovery import Flaw

__all__ = [
    "CATALOGUE",
    "BaseOrientation",
    "BasePose",
    "Flaw",
    "HeightMap",
    "LegPoints",
    "ObjectPose",
    "Point",
    "Robot",
    "example_robots",
    "load_robot",
    "spelled_as",
]
