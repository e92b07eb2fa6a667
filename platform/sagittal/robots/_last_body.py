"""Whether a leg's last body is a shank, a wheel, or a foot on an ankle."""

from itertools import pairwise

import numpy as np

from sagittal.quantities import Floats

from ._words import ANKLE, ARM, LEG, SHANK, WHEEL, says
from .descriptions import UNLIMITED, Body, Tree
from .geometry import across, norm


def ends_at_the_knee(tree: Tree, path: list[int], foot: str, legs: int) -> bool:
    """Whether the foot lies on the last axis, although the last body is a shank by its name or its mass."""
    body = tree.bodies[path[0]]
    if lever(body, body.frames[foot]) > 1e-3 * tree.size or body.slides or not may_be_shank(tree, path, legs):
        return False
    return is_named_shank(body) or ends_a_shank(tree, path, foot, 2 * body.com - body.origin)


def ends_a_shank(tree: Tree, path: list[int], link: str, point: Floats) -> bool:
    """Whether a point of the last body lies too far beyond `link` to be part of a foot."""
    body = tree.bodies[path[0]]
    joints = [*(tree.bodies[b].origin for b in reversed(path)), body.frames[link]]
    length = sum(norm(b - a) for a, b in pairwise(joints))
    gain = norm(point - body.origin) - norm(body.frames[link] - body.origin)
    step, leg = point - body.frames[link], joints[-1] - joints[0]
    if is_named_shank(body):
        least = 0.05
    elif len(path) > 4:  # a humanoid's, which has an ankle unless the last body is long
        least = 0.35 if step @ leg > 0.9 * norm(step) * norm(leg) else 0.6
    else:
        least = 0.2 if step @ leg > 0.5 * norm(step) * norm(leg) else 0.4
    return gain > max(least * length, 0.02 * tree.size)


def is_named_shank(body: Body) -> bool:
    return says(SHANK, body.joint, body.links[0]) and not says(ANKLE, body.joint, body.links[0])


def may_be_shank(tree: Tree, path: list[int], legs: int) -> bool:
    """Whether the limb is a leg that walks, and ends in neither an ankle nor a wheel."""
    body = tree.bodies[path[0]]
    names = [name for b in path for name in (tree.bodies[b].joint, tree.bodies[b].links[0])]
    if is_named_shank(body):
        return True
    walks = says(LEG, *names) or (legs > 1 and not tree.fixed_base and not says(ARM, *names))
    return (
        walks
        and 1 < len(path) <= 4
        and not is_wheel(tree, path)
        and not says(ANKLE, body.joint, body.links[0])
    )


def is_wheel(tree: Tree, path: list[int]) -> bool:
    """Whether the last body is named so, or ends a whole leg, spins without limit and is round."""
    body = tree.bodies[path[0]]
    if body.slides or says(WHEEL, body.joint, body.links[0]):
        return not body.slides
    if (
        body.span != UNLIMITED
        or len(path) < 3
        or is_named_shank(body)
        or not 0 < body.mass < tree.carried[0] / 4
    ):
        return False
    least, middle, most = np.linalg.eigvalsh(body.inertia)
    axial = body.axis @ body.inertia @ body.axis
    return bool(
        body.mass * lever(body, body.com) ** 2 < 0.04 * axial and axial > 0.9 * most and least > 0.8 * middle
    )


def lever(body: Body, point: Floats) -> float:
    return norm(point - body.origin if body.slides else across(point - body.origin, body.axis))
