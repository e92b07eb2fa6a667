"""The few isometries that could be symmetries, read from what is fixed to the base.

A symmetry permutes the axes of the joints on the base. So it leaves their centre in place, and the images
of two independent directions among them settle it, up to a mirror.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from sagittal.quantities import Floats
from sagittal.robots.descriptions import Tree
from sagittal.robots.geometry import across, norm, skew

_SLACK = 0.15  # in a length or a cosine that an isometry should keep; wide enough for near misses
_SINE = 0.2  # the least between two directions that settle a rotation


def centres(tree: Tree) -> list[Floats]:
    """Where the fixed point may be: amid the joints' origins, or amid points that no frame choice moves."""
    anchors = np.mean([_anchor(tree, b) for b in tree.children[0]], axis=0)
    return [tree.centre] if norm(anchors - tree.centre) < 1e-9 * tree.size else [tree.centre, anchors]


def rotations(tree: Tree, centre: Floats) -> list[Floats]:
    """Every orthogonal matrix, but the identity, that may map the base's joints onto each other."""
    first, *others = _families(tree, tree.children[0], centre)
    u = first[0]
    seconds = _independent(u, [first, *others])
    if not seconds:  # one axis only: the bodies set the planes
        base = tree.bodies[0]
        seconds = _independent(u, _deeper(tree, centre))
        if base.mass:
            seconds += _independent(u, _lines(np.linalg.eigh(base.inertia)[1].T))
            seconds += _independent(u, [_distinct([across(base.com - centre, u) / tree.size])])
        seconds = seconds or _independent(u, _lines(np.eye(3)))
    found = [np.eye(3)]
    for v, family in seconds:
        for u_image, v_image in product(first, family):
            if norm(across(v_image, u_image)) < 1e-9:
                continue
            cosines = u_image @ v_image / norm(v_image), u @ v / norm(v)
            if abs(cosines[0] - cosines[1]) < _SLACK and abs(norm(v_image) - norm(v)) < _SLACK:
                for flip in (1, -1):
                    rotation = _frame(u_image, v_image) * [1, 1, flip] @ _frame(u, v).T
                    if np.abs(np.array(found) - rotation).max(axis=(1, 2)).min() > 1e-3:
                        found.append(rotation)
    return found[1:]


def _anchor(tree: Tree, b: int) -> Floats:
    """A point that the joint leaves in place: nearest to the axes that it carries, or else to its mass."""
    body = tree.bodies[b]
    if body.slides:
        return body.com + body.middle * body.axis
    heights = []
    for child in (tree.bodies[c] for c in tree.children[b]):
        lean = across(body.axis, child.axis)
        if not child.slides and norm(lean) > _SINE:
            heights.append((child.origin - body.origin) @ lean / norm(lean) ** 2)
    return body.origin + body.axis * float(np.mean(heights or [(body.com - body.origin) @ body.axis]))


def _families(tree: Tree, members: list[int], centre: Floats) -> Iterator[list[Floats]]:
    """Sets of vectors, in units of the robot's size, that a symmetry permutes. The surest come first."""
    kinds: dict[int, list[int]] = {}
    for b in members:
        kinds.setdefault(tree.shapes[b], []).append(b)
    groups = sorted(kinds.values(), key=len, reverse=True)
    for bodies in ([tree.bodies[b] for b in group] for group in groups):
        yield _distinct([sign * body.axis for body in bodies for sign in (1, -1)])
        if not bodies[0].slides:
            yield _distinct([across(body.origin - centre, body.axis) / tree.size for body in bodies])
    for group in groups:
        yield _distinct([(_anchor(tree, b) - centre) / tree.size for b in group])


def _deeper(tree: Tree, centre: Floats) -> list[list[Floats]]:
    """Families from farther out, with both signs, as a joint on the way may add a half turn."""
    families: list[list[Floats]] = []
    level = tree.children[0]
    while level := [child for b in level for child in tree.children[b]]:
        families += _families(tree, level, centre)
    families.append([across(body.com - centre, tree.bodies[1].axis) / tree.size for body in tree.bodies[1:]])
    both = [_distinct([sign * vector for vector in family for sign in (1, -1)]) for family in families]
    return both + _lines(np.linalg.eigh(tree.bodies[1].inertia)[1].T)


def _lines(axes: Floats) -> list[list[Floats]]:
    return [[axis, -axis] for axis in axes]


def _distinct(vectors: list[Floats]) -> list[Floats]:
    found: list[Floats] = []
    for vector in vectors:
        if norm(vector) > 0.005 and all(norm(vector - other) > 1e-4 for other in found):
            found.append(vector)
    return found


def _independent(u: Floats, families: list[list[Floats]]) -> list[tuple[Floats, list[Floats]]]:
    """The first vector that points well away from `u`, with its family; nothing if there is none."""
    return [(v, family) for family in families for v in family if norm(across(v, u)) > _SINE * norm(v)][:1]


def _frame(u: Floats, v: Floats) -> Floats:
    second = across(v, u) / norm(across(v, u))
    return np.column_stack([u, second, skew(u) @ second])
