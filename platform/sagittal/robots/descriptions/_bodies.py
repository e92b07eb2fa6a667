"""A robot as rigid bodies at its zero pose, all in the base frame.

Links joined by fixed or ball joints are one body. Link frames drop out, so no result depends on them.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sagittal.quantities import Floats
from sagittal.robots.geometry import joint_motion, move, norm

from ._description import UNLIMITED, Description, Link
from ._shapes import Shape


@dataclass(frozen=True, eq=False)
class Body:
    """One body, and the joint that carries it: it stands at `multiplier * q[coordinate] + shift`.

    Attributes:
        link: The name of its heaviest link.
        links: The names of all its links.
        frames: Every point that may be named as a foot: the origins of links, sites, and the middles and
            far ends of shapes.
        shapes: Its sites and shapes, each under its name in `frames`, with the link that has it.
        origin: A point on the joint's `axis`.
        span: The joint's range; unlimited if the file's is a placeholder or at least a whole turn.
    """

    link: str
    frames: dict[str, Floats]
    mass: float
    com: Floats
    inertia: Floats
    links: tuple[str, ...]
    shapes: tuple[tuple[str, Shape], ...] = ()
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
        return joint_motion(self.axis, self.origin, self.slides, amount)

    @cached_property
    def middle(self) -> float:
        """The middle of the joint's range."""
        return 0.0 if self.span == UNLIMITED else sum(self.span) / 2

    @cached_property
    def tip(self) -> str:
        """The link whose origin is farthest from the joint; of several, the last."""
        return max(reversed(self.links), key=lambda link: round(norm(self.frames[link] - self.origin), 6))


def merge(description: Description) -> tuple[list[Body], dict[str, tuple[int, Floats]]]:
    """The bodies, and for each link its body and its pose."""
    root = description.links[0]
    placed = {root.name: (0, np.eye(4))}
    members: list[list[tuple[Link, Floats]]] = [[(root, np.eye(4))]]
    carriers = []
    for joint, link in zip(description.joints, description.links[1:], strict=True):
        owner, pose = placed[joint.parent]
        pose = pose @ joint.placement
        if joint.moves:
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
    return _with_shapes(bodies, description.links, placed), placed


def _with_shapes(
    bodies: list[Body], links: tuple[Link, ...], placed: dict[str, tuple[int, Floats]]
) -> list[Body]:
    """A shared name goes to a link before a site, and to a site before a geom; `site:NAME` is plain."""
    taken = set(placed)
    parts = [(link.name, k, shape) for link in links for k, shape in enumerate(link.shapes)]
    for link, k, shape in sorted(parts, key=lambda part: part[2].kind != "site"):
        (b, pose), kind = placed[link], "site" if shape.kind == "site" else "geom"
        given = [shape.name, f"{kind}:{shape.name}"] if shape.name else []
        names = [name for name in given if name not in taken] or [f"{link}:{kind}{k}"]
        taken.update(names)
        moved = replace(shape.moved(pose), name=names[0])
        points = dict.fromkeys(names, moved.centre)
        end = moved.end(bodies[b].origin)
        if end is not None:
            points[f"{moved.name}:end"] = end
        bodies[b] = replace(
            bodies[b], frames=bodies[b].frames | points, shapes=(*bodies[b].shapes, (link, moved))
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
    return Body(parts[masses.argmax()][0].name, frames, float(masses.sum()), com, inertia, tuple(frames))
