"""The joints, legs and pose that a declared field is read against."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sagittal.entries import UserValue
from sagittal.robots import Robot
from sagittal.symmetry import Symmetry


@dataclass(frozen=True)
class RobotParts:
    """A robot under one file's names and in its orders. What the file does not give is None.

    Attributes:
        symmetry: Its joints stand in the robot's order, whatever they are called.
        joints: Those that a field of joints has unless it names its own.
        legs: Likewise.
        pose: The default position of each joint of `symmetry`.
        in_log: Whether the file is a log's mapping, which has `LOG_TYPES`.
    """

    robot: Robot
    symmetry: Symmetry
    joints: tuple[str, ...] | None
    legs: tuple[str, ...] | None
    pose: Mapping[str, float] | None
    in_log: bool = False

    @staticmethod
    def of_log(
        robot: Robot, symmetry: Symmetry | None = None, joints: Sequence[str] | None = None
    ) -> "RobotParts":
        """For a log of `joints`, by default all, with the legs of `symmetry`, by default the robot's."""
        symmetry = symmetry or robot.symmetry
        logged = symmetry.joints if joints is None else tuple(joints)
        return RobotParts(robot, symmetry, logged, tuple(symmetry.legs) or None, None, in_log=True)


def read_pose(entry: UserValue, symmetry: Symmetry, order: Sequence[str] | None) -> dict[str, float]:
    """A position for every joint: from one number, a list in `order`, or a table of names and patterns."""
    names: Sequence[str] = symmetry.joints
    if isinstance(entry.value, list):
        if not order:
            raise entry.error("a list needs `joints` to give its order.")
        names = order
    return dict.fromkeys(symmetry.joints, 0.0) | dict(zip(names, entry.each(names, 0.0), strict=True))
