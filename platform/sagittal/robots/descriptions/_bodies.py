"""A robot as rigid bodies at its zero pose, all in the base frame.

Links joined by fixed joints are one body. Link frames drop out, so nothing downstream depends on them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sagittal.errors import RobotError
from sagittal.robots.geometry import Floats, about, move, norm, turn

from ._description import UNLIMITED, Description, Joint, Link, Mimic


@dataclass(frozen=True, eq=False)
class Body:
    """One body, and the joint that carries it: it stands at `multiplier * q[coordinate] + shift`.

    Attributes:
        link: The name of its heaviest link.
        frames: The origin of each of its links.
        origin: A point on the joint's `axis`.
        span: The joint's range; unlimited if the file's is empty or at least a whole turn.
    """

    link: str
    frames: dict[str, Floats]
    mass: float
    com: Floats
    inertia: Floats
    parent: int = -1
    joint: str = ""
    slides: bool = False
    origin: Floats = field(default_factory=lambda: np.zeros(3))
    axis: Floats = field(default_factory=lambda: np.zeros(3))
    span: tuple[float, float] = UNLIMITED
    coordinate: int = -1
    multiplier: float = 0.0
    shift: float = 0.0

    def motion(self, amount: float) -> Floats:
        """The isometry of turning or sliding the joint by `amount`."""
        if not self.slides:
            return about(turn(self.axis, amount), self.origin)
        isometry = np.eye(4)
        isometry[:3, 3] = amount * self.axis
        return isometry

    @cached_property
    def middle(self) -> float:
        """The middle of the joint's range."""
        return 0.0 if self.span == UNLIMITED else sum(self.span) / 2

    @cached_property
    def tip(self) -> str:
        """The link whose origin is farthest from the joint; of several, the last."""
        return max(reversed(self.frames), key=lambda link: round(norm(self.frames[link] - self.origin), 6))


class Tree:
    """`bodies[0]` is the base, and parents come before their children.

    Attributes:
        joints: The independent joints, one for each coordinate of `q`.
        file_order: Their names as the file lists them.
        driven: For each coordinate, the body that its joint carries.
        centre: The mean origin of the joints on the base.
        size: The distance from `centre` to the farthest joint or moving centre of mass.
    """

    def __init__(self, description: Description, fixed_base: bool | None, order: Sequence[str] = ()) -> None:
        moving = [joint for joint in description.joints if joint.kind != "fixed"]
        free = {joint.name: joint for joint in moving if joint.mimic is None}
        self.joints = tuple(free[name] for name in order or free)
        self.names = tuple(joint.name for joint in self.joints)
        self.file_order = tuple(name for name in description.file_order if name in free)
        self.bodies = _merge(description)
        for b, joint in enumerate(moving, 1):
            rule = _leader(joint, {joint.name: joint for joint in moving})
            self.bodies[b] = replace(
                self.bodies[b],
                span=_span(free[rule.leader], rule),
                coordinate=self.names.index(rule.leader),
                multiplier=rule.multiplier,
                shift=rule.offset,
            )
        if not any(body.mass for body in self.bodies[1:]):
            raise RobotError("the total mass of the moving links is zero. Give them <inertial> elements.")
        unsaid = description.anchored is None
        anchored = self.bodies[0].mass == 0 if unsaid else bool(description.anchored)
        self.fixed_base = anchored if fixed_base is None else fixed_base
        if self.fixed_base:  # what is bolted down takes no part in the dynamics
            self.bodies[0] = replace(self.bodies[0], mass=0.0, inertia=np.zeros((3, 3)))
        self.driven = [1 + moving.index(joint) for joint in self.joints]
        self.children: list[list[int]] = [[] for _ in self.bodies]
        for b, body in enumerate(self.bodies[1:], 1):
            self.children[body.parent].append(b)
        self.centre: Floats = np.mean([self.bodies[b].origin for b in self.children[0]], axis=0)
        points = [point for body in self.bodies[1:] for point in (body.origin, body.com)]
        self.size = max(1e-3, *(norm(point - self.centre) for point in points))

    @cached_property
    def shapes(self) -> list[int]:
        """A label for each body, shared by bodies that carry the same tree of joint types."""
        labels: dict[tuple[int, ...], int] = {}
        shapes = [0] * len(self.bodies)
        for b in reversed(range(len(shapes))):
            key = (self.bodies[b].slides, *sorted(shapes[child] for child in self.children[b]))
            shapes[b] = labels.setdefault(key, len(labels))
        return shapes

    def path(self, b: int) -> list[int]:
        """The bodies from `b` up to, but without, the base."""
        path = []
        while b > 0:
            path.append(b)
            b = self.bodies[b].parent
        return path

    def poses(self, q: Floats) -> list[Floats]:
        """For each body, the isometry that takes it from the zero pose to `q`."""
        poses = [np.eye(4)]
        for body in self.bodies[1:]:
            poses.append(poses[body.parent] @ body.motion(body.multiplier * q[body.coordinate] + body.shift))
        return poses


def _merge(description: Description) -> list[Body]:
    root = description.links[0]
    placed = {root.name: (0, np.eye(4))}
    members: list[list[tuple[Link, Floats]]] = [[(root, np.eye(4))]]
    carriers = []
    for joint, link in zip(description.joints, description.links[1:], strict=True):
        owner, pose = placed[joint.parent]
        pose = pose @ joint.placement
        if joint.kind != "fixed":
            carriers.append((joint, owner, pose))
            owner = len(members)
            members.append([])
        placed[link.name] = owner, pose
        members[owner].append((link, pose))
    bodies = [_weld(parts) for parts in members]
    for b, (joint, parent, pose) in enumerate(carriers, 1):
        origin, axis, slides = move(pose, joint.pivot), pose[:3, :3] @ joint.axis, joint.kind == "prismatic"
        bodies[b] = replace(
            bodies[b], parent=parent, joint=joint.name, slides=slides, origin=origin, axis=axis
        )
    return bodies


def _weld(parts: list[tuple[Link, Floats]]) -> Body:
    masses = np.array([link.mass for link, _ in parts])
    centres = np.array([move(pose, link.com) for link, pose in parts])
    com = masses @ centres / masses.sum() if masses.any() else parts[0][1][:3, 3]
    spread = (centres - com).T * masses @ (centres - com)
    inertia = np.trace(spread) * np.eye(3) - spread
    inertia += sum(pose[:3, :3] @ link.inertia @ pose[:3, :3].T for link, pose in parts)
    frames = {link.name: pose[:3, 3] for link, pose in parts}
    return Body(parts[masses.argmax()][0].name, frames, float(masses.sum()), com, inertia)


def _leader(joint: Joint, moving: dict[str, Joint]) -> Mimic:
    """How `joint` follows an independent joint, through any chain of mimics."""
    rule = Mimic(joint.name)
    for _ in moving:
        if (step := moving[rule.leader].mimic) is None:
            return rule
        if step.leader not in moving:
            raise RobotError(f"joint {rule.leader!r} mimics {step.leader!r}, which is not a moving joint.")
        rule = Mimic(
            step.leader, rule.multiplier * step.multiplier, rule.multiplier * step.offset + rule.offset
        )
    raise RobotError(f"joint {joint.name!r} mimics a cycle of joints. One of them must be independent.")


def _span(leader: Joint, rule: Mimic) -> tuple[float, float]:
    lower, upper = leader.limits
    if not 0 < upper - lower < (1e3 if leader.kind == "prismatic" else 6.28) or rule.multiplier == 0:
        return UNLIMITED
    ends = rule.multiplier * lower + rule.offset, rule.multiplier * upper + rule.offset
    return min(ends), max(ends)
