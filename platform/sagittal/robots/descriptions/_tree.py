"""The bodies of a robot as a tree, with the coordinates that move them."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from sagittal.errors import RobotError
from sagittal.quantities import Floats
from sagittal.robots.geometry import move, norm

from ._bodies import merge
from ._constraints import Anchor
from ._description import UNLIMITED, Description, Joint, Mimic
from ._locking import held_joints


class Tree:
    """`bodies[0]` is the base, and parents come before their children.

    Attributes:
        joints: The independent joints, one for each coordinate of `q`.
        file_order: Their names as the file lists them.
        held: The names of those whose limits are equal. They stay there, whatever `q` says.
        driven: For each coordinate, the body that its joint carries.
        placed: For each link, its body and its 4x4 pose at zero.
        up: Against gravity as the file has it, or else z.
        centre: The mean origin of the joints on the base.
        size: The distance from `centre` to the farthest joint or moving centre of mass.
    """

    def __init__(self, description: Description, fixed_base: bool | None, order: Sequence[str] = ()) -> None:
        moving = [joint for joint in description.joints if joint.moves]
        free = {joint.name: joint for joint in moving if joint.mimic is None}
        self.joints = tuple(free[name] for name in order or free)
        self.names = tuple(joint.name for joint in self.joints)
        self.file_order = tuple(name for name in description.file_order if name in free)
        self.bodies, self.placed = merge(description)
        self.description = description
        self.up = np.array([0.0, 0.0, 1.0]) if description.up is None else description.up
        self.held = tuple(held_joints(description))
        for b, joint in enumerate(moving, 1):
            rule = _leader(joint, {joint.name: joint for joint in moving})
            span = _span(free[rule.leader], rule)
            if rule.leader in self.held:
                value = rule.multiplier * free[rule.leader].limits[0] + rule.offset
                rule, span = Mimic(rule.leader, 0.0, value), (value, value)
            self.bodies[b] = replace(
                self.bodies[b],
                span=span,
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

    @cached_property
    def carried(self) -> Floats:
        """For each body, its mass with that of all bodies beyond it."""
        masses = np.array([body.mass for body in self.bodies])
        for b in reversed(range(1, len(masses))):
            masses[self.bodies[b].parent] += masses[b]
        return masses

    @cached_property
    def balls(self) -> dict[str, Joint]:
        """For each link that a ball joint carries, the nearest such joint."""
        found: dict[str, Joint] = {}
        for joint in self.description.joints:
            if joint.kind == "ball" or joint.parent in found:
                found[joint.child] = joint if joint.kind == "ball" else found[joint.parent]
        return found

    def locate(self, anchor: Anchor) -> tuple[int, Floats]:
        """The body that holds a point, and where the point is at zero."""
        b, pose = self.placed[anchor.link]
        return b, move(pose, anchor.point)

    def with_point(self, link: str, name: str, point: Floats) -> "Tree":
        """A copy in which the link's body has a further named point, given at zero in the base frame."""
        tree, b = copy.copy(self), self.placed[link][0]
        tree.bodies = list(self.bodies)
        tree.bodies[b] = replace(self.bodies[b], frames=self.bodies[b].frames | {name: point})
        return tree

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


def _leader(joint: Joint, moving: dict[str, Joint]) -> Mimic:
    """How `joint` follows an independent joint, through any chain of mimics."""
    rule = Mimic(joint.name)
    for _ in moving:
        step = moving[rule.leader].mimic
        if step is None:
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
