"""Links and joints as a file gives them, whatever its format. Units are SI."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from sagittal.errors import RobotError
from sagittal.quantities import Floats
from sagittal.robots.geometry import joint_motion

from ._constraints import Constraint
from ._shapes import Shape

UNLIMITED = (-np.inf, np.inf)


@dataclass(frozen=True, eq=False)
class Link:
    """A rigid part. `com`, `inertia` (about `com`) and `shapes` are in its own frame."""

    name: str
    mass: float = 0.0
    com: Floats = field(default_factory=lambda: np.zeros(3))
    inertia: Floats = field(default_factory=lambda: np.zeros((3, 3)))
    shapes: tuple[Shape, ...] = ()


@dataclass(frozen=True)
class Mimic:
    """The joint stands at `multiplier * leader + offset`."""

    leader: str
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True, eq=False)
class Joint:
    """`placement` is the child's 4x4 pose in the parent at zero. `axis` and `pivot` are in the child.

    A ball joint has no coordinate: it is held as the file draws it. `rest` is the value at which the file
    draws any other, or at which it was locked. `drive` is the effort that MJCF's actuators can give.
    """

    name: str
    kind: Literal["fixed", "ball", "revolute", "prismatic"]
    parent: str
    child: str
    placement: Floats
    axis: Floats = field(default_factory=lambda: np.array([1.0, 0.0, 0.0]))
    pivot: Floats = field(default_factory=lambda: np.zeros(3))
    limits: tuple[float, float] = UNLIMITED
    speed: float = np.inf
    effort: float = np.inf
    stiffness: float = 0.0
    mimic: Mimic | None = None
    rest: float = 0.0
    drive: float = np.inf

    @property
    def moves(self) -> bool:
        return self.kind in ("revolute", "prismatic")

    def fixed_at(self, value: float) -> "Joint":
        """A fixed joint that holds the child where this one puts it at `value`."""
        motion = joint_motion(self.axis, self.pivot, self.kind == "prismatic", value)
        return replace(self, kind="fixed", placement=self.placement @ motion, mimic=None, rest=value)


@dataclass(frozen=True, eq=False)
class Description:
    """A tree: `links[0]` is the base, and `joints[k]` carries `links[k + 1]`, depth first.

    Attributes:
        anchored: Whether the file bolts the base to the world; None if it does not say.
        file_order: The names of the joints as the file lists them; for MJCF, as in `qpos`.
        up: Against gravity in the base frame, if the file says.
        notices: What was left out or assumed in reading it.
        locked: The joints that move in the file, and are fixed here.
    """

    links: tuple[Link, ...]
    joints: tuple[Joint, ...]
    anchored: bool | None
    file_order: tuple[str, ...]
    constraints: tuple[Constraint, ...] = ()
    up: Floats | None = None
    notices: tuple[str, ...] = ()
    locked: tuple[str, ...] = ()


def assemble(links: list[Link], joints: list[Joint], anchored: bool | None) -> Description:
    """Check that the parts form one tree, and order it as Pinocchio does: siblings by joint name."""
    for kind, parts in (("link", links), ("joint", joints)):
        for repeated, count in Counter(part.name for part in parts).items():
            if count > 1:
                raise RobotError(f"{count} {kind}s are named {repeated!r}. Give each a name of its own.")
    by_name = {link.name: link for link in links}
    carriers: dict[str, Joint] = {}
    children: dict[str, list[Joint]] = {link: [] for link in by_name}
    for joint in sorted(joints, key=lambda joint: joint.name, reverse=True):
        for end in (joint.parent, joint.child):
            if end not in by_name:
                raise RobotError(f"joint {joint.name!r} names the link {end!r}, which is not defined.")
        other = carriers.setdefault(joint.child, joint)
        if other is not joint:
            raise RobotError(
                f"joints {joint.name!r} and {other.name!r} both carry link {joint.child!r}, which closes "
                "a cycle. Only trees are supported: remove one of them."
            )
        children[joint.parent].append(joint)
    roots = [link for link in by_name if link not in carriers]
    if len(roots) > 1:
        raise RobotError(f"{len(roots)} root links ({listed(roots)}). Join them into one tree.")
    ordered: list[Joint] = []
    stack = [joint for root in roots for joint in children[root]]
    while stack:
        ordered.append(stack.pop())
        stack += children[ordered[-1].child]
    looped = [joint.name for joint in joints if joint not in ordered]
    if looped:
        raise RobotError(f"the joints {listed(looped)} form or hang from a cycle. Only trees are supported.")
    if not any(link.mass for link in links):
        raise RobotError("the total mass is zero. Give the links <inertial> elements.")
    if not any(joint.moves for joint in joints):
        raise RobotError("no joint moves, so there are no limbs for a symmetry to act on.")
    names = [roots[0], *(joint.child for joint in ordered)]
    written = tuple(joint.name for joint in joints)
    return Description(tuple(by_name[link] for link in names), tuple(ordered), anchored, written)


def listed(items: list[str], most: int = 6, separator: str = ", ") -> str:
    """The first few of `items`, and how many more there are."""
    rest = [f"and {len(items) - most} more"] if len(items) > most else []
    return separator.join(items[:most] + rest)


def counted(count: int, noun: str) -> str:
    """Such as `1 joint` or `2 joints`."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
