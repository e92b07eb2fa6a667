"""Feet that no file names: the tip of a shank's meshes, and the middle of a sole."""

from collections.abc import Iterable, Iterator

import numpy as np

from sagittal.quantities import Floats

from .descriptions import Body, Tree
from .geometry import across, move, norm

_TIP = 0.93  # of the greatest distance from the joint: what lies beyond makes up the tip
_UPRIGHT = 0.5  # the cosine of the steepest slant at which a foot may be drawn
_FLAT = 0.005  # of the robot's size: what lies this near the lowest point makes up the sole


def with_surface_points(tree: Tree, names: Iterable[str], up: Floats) -> Tree:
    """The tree, with a point for each `LINK:tip` and `LINK:sole` among `names` that its shapes can give."""
    for name in names:
        link, _, part = name.rpartition(":")
        if link in tree.placed and part in ("tip", "sole"):
            point = tip(tree, link) if part == "tip" else sole(tree, link, up)
            if point is not None:
                tree = tree.with_point(link, name, point)
    return tree


def tip(tree: Tree, link: str) -> Floats | None:
    """The middle of the far end of the link's body, seen from its joint."""
    body = tree.bodies[tree.placed[link][0]]
    for collides in (True, False):  # a collision shape may cover only the knee
        points = _outline(body, np.zeros(3), collides)
        distances = np.linalg.norm(points - body.origin, axis=1)
        if distances.max(initial=0.0) > 1.2 * norm(body.com - body.origin):
            return _middle(points[distances >= _TIP * distances.max()], tree.placed[link][1])
    return None


def sole(tree: Tree, link: str, up: Floats) -> Floats | None:
    """The middle of the underside of the link's body. A foot that is drawn at a slant has its own down."""
    b, pose = tree.placed[link]
    body = tree.bodies[b]
    downs = [-up, *(down for down in _own_downs(body, pose, up) if _UPRIGHT < -down @ up < 1 - 1e-6)]
    for collides in (True, False):
        best: Floats | None = None
        widest = -1.0
        for down in downs:
            points = _outline(body, down, collides)
            if not len(points):
                break
            depths = points @ down
            patch = points[depths >= depths.max() - _FLAT * tree.size]
            width, middle = norm(np.ptp(patch, axis=0)), _middle(patch, pose)
            if width > 1.5 * widest + 1e-9:
                best, widest = middle + (depths.max() - middle @ down) * down, width
        if best is not None:
            return best
    return None


def _own_downs(body: Body, pose: Floats, up: Floats) -> Iterator[Floats]:
    """Down as the link's frame has it, and as each box and rod would if it lay on the ground."""
    for frame in [pose, *(shape.pose for _, shape in body.shapes if shape.kind == "box")]:
        yield from np.vstack([frame[:3, :3].T, -frame[:3, :3].T])
    for _, shape in body.shapes:
        down = across(-up, shape.pose[:3, 2])
        if shape.kind == "rod" and norm(down) > _UPRIGHT:
            yield down / norm(down)


def _outline(body: Body, direction: Floats, collides: bool) -> Floats:
    shapes = [shape for _, shape in body.shapes if shape.collides == collides]
    return np.vstack([np.empty((0, 3)), *(shape.outline(direction) for shape in shapes)])


def _middle(points: Floats, pose: Floats) -> Floats:
    """Of the points' bounding box in a link's frame, which the density of a mesh does not shift."""
    local = (points - pose[:3, 3]) @ pose[:3, :3]
    return move(pose, (local.min(axis=0) + local.max(axis=0)) / 2)
