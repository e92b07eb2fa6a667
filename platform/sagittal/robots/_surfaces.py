"""Feet that no file names: the tip of a shank's meshes, and the middle of a sole."""

from collections.abc import Iterable

import numpy as np

from sagittal.quantities import Floats

from .descriptions import Body, Tree
from .geometry import move, norm

_TIP = 0.93  # of the greatest distance from the joint: what lies beyond makes up the tip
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
    axes = np.vstack([pose[:3, :3].T, -pose[:3, :3].T])
    for collides in (True, False):
        patches = []
        for down in (-up, axes[(axes @ up).argmin()]):
            points = _outline(tree.bodies[b], down, collides)
            if len(points):
                depths = points @ down
                patch = points[depths >= depths.max() - _FLAT * tree.size]
                middle = _middle(patch, pose)
                patches.append((norm(np.ptp(patch, axis=0)), middle + (depths.max() - middle @ down) * down))
        if patches:
            (level, point), (slanted, other) = patches
            return other if slanted > 1.5 * level + 1e-9 else point
    return None


def _outline(body: Body, direction: Floats, collides: bool) -> Floats:
    shapes = [shape for _, shape in body.shapes if shape.collides == collides]
    return np.vstack([np.empty((0, 3)), *(shape.outline(direction) for shape in shapes)])


def _middle(points: Floats, pose: Floats) -> Floats:
    """Of the points' bounding box in a link's frame, which the density of a mesh does not shift."""
    local = move(np.linalg.inv(pose), points)
    return move(pose, (local.min(axis=0) + local.max(axis=0)) / 2)
