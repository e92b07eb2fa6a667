"""Robot descriptions, their symmetry groups, and the measurements that those groups move."""

from ._loading import load_robot
from ._robot import Robot

__all__ = ["Robot", "load_robot"]
