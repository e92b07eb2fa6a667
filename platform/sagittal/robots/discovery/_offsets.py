"""The few offsets of a joint at which one body could cover another."""

import math

import numpy as np

from sagittal.quantities import Floats
from sagittal.robots.descriptions import Body, Tree
from sagittal.robots.geometry import across, move, norm, skew

from ._limits import nearest_turn

Features = dict[str, list[Floats]]


def offsets(
    source: Body, target: Body, mine: Features, theirs: Features, isometry: Floats, sign: float
) -> list[tuple[float, bool]]:
    """Zero and the offsets that line up a feature or the ranges; true for those from a child's axis."""
    found, cross = [(0.0, False)], skew(target.axis)
    for kind in [kind for kind in mine if kind in theirs]:
        image = move(isometry, mine[kind][0]) if target.slides else isometry[:3, :3] @ mine[kind][0]
        for feature in theirs[kind]:
            if target.slides:
                offset = float((image - feature) @ target.axis)
            else:
                offset = math.atan2(cross @ feature @ image, feature @ image)
            found.append((offset, kind.startswith("joint")))
    found.append((target.middle - sign * source.middle, False))
    distinct: list[tuple[float, bool]] = []
    for offset, by_axes in found:
        offset = nearest_turn(target, source, sign, offset)
        if all(abs(offset - other) > 1e-7 for other, _ in distinct):
            distinct.append((offset, by_axes))
    return distinct


def features(tree: Tree, b: int) -> Features:
    """What an offset may line up, by kind: points if the joint slides, else directions across its axis."""
    body, kinds = tree.bodies[b], Features()
    last = b
    while tree.children[last]:
        last = tree.children[last][-1]
    below = [other for other in tree.bodies[b : last + 1] if other.mass]
    limb = np.average([x.com for x in below], 0, [x.mass for x in below]) if below else body.com

    def add(kind: str, *vectors: Floats, least: float = 0.01) -> None:
        parts = [across(vector, body.axis) for vector in vectors]
        kinds.setdefault(kind, []).extend(part for part in parts if norm(part) > least)

    def add_point(kind: str, point: Floats) -> None:
        if body.slides:
            kinds.setdefault(kind, []).append(point)
        else:
            add(kind, point - body.origin, least=1e-4 * tree.size)

    for c in tree.children[b]:
        child = tree.bodies[c]
        if not body.slides and norm(across(child.axis, body.axis)) > 0.1:
            add(f"joint axis {tree.shapes[c]}", child.axis, -child.axis)
        elif not child.slides:
            add_point(f"joint origin {tree.shapes[c]}", child.origin)
    add_point("tip", body.frames[body.tip])
    add_point("com", body.com)
    add_point("limb", limb)
    if not body.slides:
        principal = np.linalg.eigh(body.inertia)[1].T
        for k in [k for k in range(3) if norm(across(principal[k], body.axis)) > 0.5]:
            add(f"inertia {k}", principal[k], -principal[k])
    return {kind: found for kind, found in kinds.items() if found}
