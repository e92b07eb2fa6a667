"""The joint table that goes with an isometry, found from the base outwards.

An isometry that lays the axis of joint `j` on that of joint `i` fixes the sign. Body `j` may still be
turned about that axis, by the offset, before it covers body `i`; only a few angles line up its features.
Children are paired by optimal assignment, and the cost of each pair of subtrees is remembered, so the
work grows polynomially. The search is lenient on purpose: physics judges its result.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ._bodies import Body, Tree
from ._description import Floats
from ._element import Element
from ._geometry import across, handedness, move, norm, skew
from ._limits import nearest_turn, overlap

_REACH = 0.2  # axes farther apart, in radians plus robot sizes, are not partners
_AXIS_WEIGHT = 10.0  # kinematics is drawn more carefully than inertia is measured
_OFFSET_PRICE, _OFFSET_FACTOR = 0.005, 3.0  # an offset must fit much better than none, or it fits noise
_IMPOSSIBLE = 1e9


@dataclass(frozen=True)
class _Fit:
    """One body laid on another by `isometry`, and its children as (source, target) pairs."""

    cost: float
    offset: float
    isometry: Floats
    pairs: list[tuple[int, int]]


class Matcher:
    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._costs: dict[tuple[int, int, bytes], float] = {}
        self._features = [_features(tree, b) for b in range(len(tree.bodies))]

    def match(self, isometry: Floats) -> tuple[float, Element] | None:
        """The best joint table and its cost, or None if the limbs cannot be laid on each other."""
        bodies, count = self._tree.bodies, len(self._tree.joints)
        self._costs.clear()
        cost, pairs = self._assign(0, 0, isometry)
        if cost >= _IMPOSSIBLE:
            return None
        element = Element(isometry, np.zeros(count, np.int64), np.zeros(count), np.zeros(count))
        stack = [(j, i, isometry) for j, i in pairs]
        while stack:
            j, i, outer = stack.pop()
            if (fit := self._fit(j, i, outer)).cost >= _IMPOSSIBLE:
                return None
            stack += [(child, partner, fit.isometry) for child, partner in fit.pairs]
            if self._tree.driven[k := bodies[i].coordinate] == i:
                sign = _sign(bodies[j], bodies[i], outer)
                element.permutation[k] = bodies[j].coordinate
                element.signs[k] = math.copysign(1, sign * bodies[j].multiplier)
                element.offsets[k] = sign * bodies[j].shift + fit.offset
        return (cost, element) if len(set(element.permutation)) == count else None

    def _assign(self, j: int, i: int, isometry: Floats) -> tuple[float, list[tuple[int, int]]]:
        sources, targets = self._tree.children[j], self._tree.children[i]
        costs = np.zeros((len(sources), len(targets)))
        for row, source in enumerate(sources):
            costs[row] = [self._gap(source, target, isometry) for target in targets]
            if costs[row].min() >= _IMPOSSIBLE:
                return _IMPOSSIBLE, []
        for row, column in np.argwhere(costs < _IMPOSSIBLE):
            costs[row, column] += self._subtree(sources[row], targets[column], isometry)
        rows, columns = linear_sum_assignment(costs)
        return costs[rows, columns].sum(), [
            (sources[r], targets[c]) for r, c in zip(rows, columns, strict=True)
        ]

    def _gap(self, j: int, i: int, isometry: Floats) -> float:
        """The cost of the distance between the image of one joint's axis and another's."""
        if self._tree.shapes[j] != self._tree.shapes[i]:
            return _IMPOSSIBLE
        source, target = self._tree.bodies[j], self._tree.bodies[i]
        gap = norm(across(isometry[:3, :3] @ source.axis, target.axis))
        if not target.slides:
            gap += norm(across(move(isometry, source.origin) - target.origin, target.axis)) / self._tree.size
        return _AXIS_WEIGHT * gap if gap < _REACH else _IMPOSSIBLE

    def _subtree(self, j: int, i: int, isometry: Floats) -> float:
        """The least cost below a pair of joints. Nearby isometries share one answer."""
        shift = (move(isometry, self._tree.bodies[j].origin) - self._tree.bodies[i].origin) / self._tree.size
        key = j, i, np.rint(np.append(4 * isometry[:3, :3], 20 * shift)).astype(int).tobytes()
        if key not in self._costs:
            self._costs[key] = self._fit(j, i, isometry).cost
        return self._costs[key]

    def _fit(self, j: int, i: int, outer: Floats) -> _Fit:
        source, target = self._tree.bodies[j], self._tree.bodies[i]
        sign = _sign(source, target, outer)
        best = _Fit(_IMPOSSIBLE, 0.0, outer, [])
        for offset, by_axes in self._offsets(j, i, outer, sign):
            if best.cost < _OFFSET_PRICE:
                break
            isometry = target.motion(-offset) @ outer
            cost = self._mismatch(j, i, isometry) + 1 - overlap(target, source, sign, offset)
            if offset:
                cost = _OFFSET_PRICE + cost * (1 if by_axes and abs(offset) < _REACH else _OFFSET_FACTOR)
            if cost < best.cost:
                below, pairs = self._assign(j, i, isometry)
                if cost + below < best.cost:
                    best = _Fit(cost + below, offset, isometry, pairs)
        return best

    def _offsets(self, j: int, i: int, outer: Floats, sign: float) -> list[tuple[float, bool]]:
        """The offsets worth trying, and whether each lines up the axes of the children."""
        source, target = self._tree.bodies[j], self._tree.bodies[i]
        found = [(0.0, False)]
        for kind, features in self._features[j].items():
            for theirs in self._features[i].get(kind, []):
                if target.slides:
                    offset = (move(outer, features[0]) - theirs) @ target.axis
                else:
                    mine = outer[:3, :3] @ features[0]
                    offset = math.atan2(skew(target.axis) @ theirs @ mine, theirs @ mine)
                found.append((offset, kind.startswith("joint")))
        found.append((target.middle - sign * source.middle, False))
        distinct: list[tuple[float, bool]] = []
        for offset, by_axes in found:
            offset = nearest_turn(target, source, sign, offset)
            if all(abs(offset - other) > 1e-4 for other, _ in distinct):
                distinct.append((offset, by_axes))
        return distinct

    def _mismatch(self, j: int, i: int, isometry: Floats) -> float:
        """How badly one body covers another, relative to their own extent."""
        source, target = self._tree.bodies[j], self._tree.bodies[i]
        rotation, mass = isometry[:3, :3], source.mass + target.mass
        cost = 0.0
        if mass:
            arm = 0.0 if target.slides else norm(across(target.com - target.origin, target.axis))
            spread = (norm(source.inertia) + norm(target.inertia)) / mass
            extent = math.sqrt(spread + arm**2 + (0.02 * self._tree.size) ** 2)
            cost += abs(source.mass - target.mass) / mass
            cost += norm(move(isometry, source.com) - target.com) / extent
            cost += norm(rotation @ source.inertia @ rotation.T - target.inertia) / (mass * extent**2)
        mine, theirs = source.frames[source.tip], target.frames[target.tip]
        length = norm(theirs - target.origin)
        if not self._tree.children[i] and abs(norm(mine - source.origin) - length) < 0.01 * length:
            cost += norm(move(isometry, mine) - theirs) / max(length, 0.2 * self._tree.size)
        return cost


def _sign(source: Body, target: Body, isometry: Floats) -> float:
    """A sliding axis is a vector, a turning one a pseudovector."""
    along = math.copysign(1, isometry[:3, :3] @ source.axis @ target.axis)
    return along if target.slides else along * handedness(isometry)


def _features(tree: Tree, b: int) -> dict[str, list[Floats]]:
    """What an offset may line up, by kind: points if the joint slides, else directions across its axis."""
    body, features = tree.bodies[b], dict[str, list[Floats]]()
    last = b
    while tree.children[last]:
        last = tree.children[last][-1]
    below = [other for other in tree.bodies[b : last + 1] if other.mass]
    limb = np.average([x.com for x in below], 0, [x.mass for x in below]) if below else body.com

    def add(kind: str, *vectors: Floats, least: float = 0.01) -> None:
        parts = [across(vector, body.axis) for vector in vectors]
        features.setdefault(kind, []).extend(part for part in parts if norm(part) > least)

    def add_point(kind: str, point: Floats) -> None:
        if body.slides:
            features.setdefault(kind, []).append(point)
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
    return {kind: found for kind, found in features.items() if found}
