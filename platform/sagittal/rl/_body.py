"""The robot of a task file, under the simulator's names and in its orders."""

import re
from dataclasses import replace
from pathlib import Path

from sagittal.declarations import RobotParts, read_pose
from sagittal.entries import UserValue
from sagittal.errors import unknown
from sagittal.robots import CATALOGUE, Robot, load_robot, spelled_as

KEYS = (
    *("robot", "group", "symmetry", "tolerance", "fixed_base", "feet", "root", "xacro_args", "package_paths"),
    *("lock", "joints", "locked_joints", "legs", "default_pose"),
)


def read_parts(file: UserValue) -> RobotParts:
    robot = _load(file)
    joints, legs = _joints(file, robot), _legs(file, robot)
    symmetry = replace(
        robot.symmetry,
        joints=tuple(joints.get(name, name) for name in robot.joints),
        legs={new: robot.symmetry.legs[old] for old, new in legs.items()} or robot.symmetry.legs,
    )
    if len(set(symmetry.joints)) != len(symmetry.joints):
        raise file["joints"].error("a joint takes the name of a locked one.")
    pose = read_pose(file["default_pose"], symmetry, list(joints.values())) if file["default_pose"] else None
    return RobotParts(robot, symmetry, tuple(joints.values()) or None, tuple(legs.values()) or None, pose)


def load_task_robot(keys: dict[str, object]) -> Robot:
    """The robot that these keys of a task file describe."""
    return _load(UserValue(None, "", keys))


@spelled_as("yaml")
def _load(file: UserValue) -> Robot:
    if not file["robot"]:
        raise file["robot"].expected("a name such as go1, or a URDF or MJCF file")
    name = file["robot"].text()
    if name not in CATALOGUE and not Path(name).suffix and not file["robot"].path().is_file():
        raise file["robot"].error(unknown("robot", name, CATALOGUE) + " Or give a URDF or MJCF file.")
    feet, root, arguments, packages = (file[key] for key in ("feet", "root", "xacro_args", "package_paths"))
    return load_robot(
        name if name in CATALOGUE else file["robot"].path(),
        group=file["group"].text() if file["group"] else "upright",
        symmetry=file["symmetry"].path() if file["symmetry"] else None,
        tolerance=file["tolerance"].number() if file["tolerance"] else None,
        fixed_base=file["fixed_base"].flag() if file["fixed_base"] else None,
        joint_order="file" if file["joints"].value == "file" else None,
        feet=_feet(feet) if feet else None,
        lock=file["lock"].names("joint") if file["lock"] else None,
        root=(root.names("body") if isinstance(root.value, list) else root.text()) if root else None,
        xacro_args={key: item.value for key, item in arguments.table().items()} if arguments else None,
        package_paths=[item.path() for item in packages.items("folders")] if packages else None,
    )


def _feet(entry: UserValue) -> str | dict[str, str]:
    return "soles" if entry.value == "soles" else _renamed(entry, "foot")


def _renamed(entry: UserValue, kind: str) -> dict[str, str]:
    """From the simulator's names to what they stand for: a list, or a table as in a mapping file."""
    if not isinstance(entry.value, dict):
        return {name: name for name in entry.names(kind)}
    targets = replace(entry, value=list(entry.value.values())).names(kind)
    return dict(zip(entry.table(), targets, strict=True))


def _joints(file: UserValue, robot: Robot) -> dict[str, str]:
    """From the robot's names to the simulator's, in the simulator's order."""
    entry, locks = file["joints"], file["locked_joints"]
    patterns = locks.names("joint") if locks else ()
    locked = {name for pattern in patterns for name in locks.matching(pattern, robot.joints)}
    if not entry:
        return {}
    if entry.value == "file":
        return {name: name for name in robot.joints if name not in locked}
    joints = {old: new for new, old in _renamed(entry, "joint").items()}
    for name in joints:
        if name not in robot.joints:
            raise entry.error(unknown("joint", name, robot.joints))
        if name in locked:
            raise entry.error(f"{name} is also among locked_joints.")
    missing = [name for name in robot.joints if name not in joints and name not in locked]
    if missing:
        raise entry.error(
            f"{', '.join(missing)} not listed. List every joint in the simulator's order, and under "
            "locked_joints those that it holds still."
        )
    return joints


def _legs(file: UserValue, robot: Robot) -> dict[str, str]:
    """From the robot's names to the simulator's, in the simulator's order."""
    entry, known = file["legs"], robot.symmetry.legs
    if not entry:
        return {leg: leg for leg in known} if file["feet"] else {}
    choices = ", ".join(f"{leg} (foot {link})" for leg, link in robot.feet.items()) or "none"
    advice = f"The legs are: {choices}. Name other limbs with `feet: {{LEG: LINK}}`."
    legs: dict[str, str] = {}
    for new, name in _renamed(entry, "leg").items():
        found = [leg for leg in known if name == leg or (not file["feet"] and _names_leg(name, leg, robot))]
        if len(found) != 1:
            raise entry.error(f"{name!r} fits {' and '.join(found) or 'no leg'}. {advice}")
        if found[0] in legs:
            raise entry.error(f"{legs[found[0]]!r} and {new!r} are the same leg.")
        legs[found[0]] = new
    missing = [leg for leg in known if leg not in legs]
    if missing:
        raise entry.error(f"{', '.join(missing)} not listed. {advice}")
    return legs


def _names_leg(name: str, leg: str, robot: Robot) -> bool:
    """Whether `name` is the leg's foot, or a word in the names of all its joints, such as `FR` or `left`."""
    word = re.compile(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])")
    return name == robot.feet[leg] or all(word.search(robot.joints[j]) for j in robot.symmetry.legs[leg])
