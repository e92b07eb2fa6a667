"""The few isometries that could be symmetries, read from what is fixed to the base.

A symmetry permutes the axes of the joints on the base. So it leaves their centre in place, and the images
of two independent directions among them settle it, up to a mirror.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ._bodies import Body, Tree
from ._description import Floats
from ._geometry import across, norm, skew

SAME = 0.05  # rotations whose entries differ by less are one candidate
_INDEPENDENT = 0.3  # the least sine between two directions that settle a rotation


def centres(tree: Tree) -> list[Floats]:
    """Where the fixed point may be: amid the joints' origins, or amid points that no frame choice moves."""
    anchors = np.mean([_anchor(tree.bodies[b]) for b in tree.children[0]], axis=0)
    return [tree.centre] if norm(anchors - tree.centre) < 1e-9 * tree.size else [tree.centre, anchors]


def rotations(tree: Tree, centre: Floats) -> list[Floats]:
    """Every orthogonal matrix, but the identity, that may map the base's joints onto each other."""
    first, *others = _families(tree, tree.children[0], centre)
    u = first[0]
    if not (seconds := _independent(u, [first, *others])):  # one axis only: the bodies set the planes
        base = tree.bodies[0]
        seconds = _independent(u, _deeper(tree, centre))
        if base.mass:
            seconds += _independent(u, [[axis] for axis in np.linalg.eigh(base.inertia)[1].T])
            seconds += _independent(u, [_directions([across(base.com - centre, u)], tree.size)])
        seconds = seconds or _independent(u, [[axis] for axis in np.eye(3)])
    found = [np.eye(3)]
    for v, family in seconds:
        for u_image, v_image, a, b in product(first, family, (1, -1), (1, -1)):
            if abs(a * b * u_image @ v_image - u @ v) < SAME:
                for flip in (1, -1):
                    rotation = _frame(a * u_image, b * v_image) * [1, 1, flip] @ _frame(u, v).T
                    if np.abs(np.array(found) - rotation).max(axis=(1, 2)).min() > SAME:
                        found.append(rotation)
    return found[1:]


def _anchor(body: Body) -> Floats:
    if body.slides:
        return body.com + body.middle * body.axis
    return body.com - across(body.com - body.origin, body.axis)


def _families(tree: Tree, members: list[int], centre: Floats) -> Iterator[list[Floats]]:
    """Sets of directions, each of which a symmetry permutes up to sign. The surest come first."""
    kinds: dict[int, list[Body]] = {}
    for b in members:
        kinds.setdefault(tree.shapes[b], []).append(tree.bodies[b])
    groups = sorted(kinds.values(), key=len, reverse=True)
    for group in groups:
        yield _directions([body.axis for body in group], 1)
        if not group[0].slides:
            yield _directions([across(body.origin - centre, body.axis) for body in group], tree.size)
    for group in groups:
        yield _directions([_anchor(body) - centre for body in group], tree.size)


def _deeper(tree: Tree, centre: Floats) -> list[list[Floats]]:
    families: list[list[Floats]] = []
    level = tree.children[0]
    while level := [child for b in level for child in tree.children[b]]:
        families += _families(tree, level, centre)
    axis = tree.bodies[1].axis
    families.append(_directions([across(body.com - centre, axis) for body in tree.bodies[1:]], tree.size))
    return families + [[axis] for axis in np.linalg.eigh(tree.bodies[1].inertia)[1].T]


def _directions(vectors: list[Floats], scale: float) -> list[Floats]:
    """Unit vectors, no two of them along one line."""
    found: list[Floats] = []
    for vector in vectors:
        length = norm(vector)
        if length > 0.005 * scale and all(abs(vector @ other) < length * (1 - 1e-8) for other in found):
            found.append(vector / length)
    return found


def _independent(u: Floats, families: list[list[Floats]]) -> list[tuple[Floats, list[Floats]]]:
    """The first direction that is well away from `u`, with its family; nothing if there is none."""
    return [(v, family) for family in families for v in family if norm(across(v, u)) > _INDEPENDENT][:1]


def _frame(u: Floats, v: Floats) -> Floats:
    second = across(v, u) / norm(across(v, u))
    return np.column_stack([u, second, skew(u) @ second])
