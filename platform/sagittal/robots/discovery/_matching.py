"""The joint table that goes with an isometry, found from the base outwards.

An isometry that lays the axis of joint `j` on that of joint `i` fixes the sign. Body `j` may still be
turned about that axis, by the offset, before it covers body `i`; only a few angles line up its features.
Children are paired by optimal assignment. The cost of each pair of subtrees is remembered and looking ahead
is capped, so the work grows polynomially. The search is lenient on purpose: physics judges its result.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from sagittal.quantities import Floats
from sagittal.robots.descriptions import UNLIMITED, Body, Tree
from sagittal.robots.geometry import across, handedness, move, norm

from ._element import Element
from ._limits import LEAST_OVERLAP, overlap
from ._offsets import features, offsets

_REACH = 0.2  # axes farther apart, in radians plus robot sizes, are not partners
AXIS_WEIGHT = 10.0  # kinematics is drawn more carefully than inertia is measured
_OFFSET_PRICE, _OFFSET_FACTOR = 0.005, 3.0  # an offset must fit much better than none, or it fits noise
_EXACT = 1e-6  # a fit this good is no accident
_TURNS = 3  # how many turns about a joint's axis get a cost of their own
_PATIENCE = 4  # looks ahead, for each body; a symmetry needs about two, and after them the search is greedy
_ROUND = 0.1  # a wheel that an offset lays on its partner by less than this needs none
_SELF_PRICE = 10.0  # of leaving a limb in place, when twins are to be swapped
_ROLLERS, _ROLLER_GAP = 4, 0.01  # the fewest on an omni wheel, and the largest axis gap of one that fits
_NUDGE = 0.01  # radians: settles which of two equal and opposite turns is the least
_IMPOSSIBLE = 1e9


@dataclass(frozen=True)
class Fit:
    """One body laid on another by `isometry`: its own `cost`, and the `gaps` between their children."""

    cost: float
    offset: float
    isometry: Floats
    gaps: Floats

    @property
    def bound(self) -> float:
        """No pairing of the children brings the cost below this."""
        return self.cost + sum(min(row) for row in self.gaps.tolist())


class Matcher:
    """With `swap_twins`, limbs that lie on each other trade places rather than stay."""

    def __init__(self, tree: Tree, swap_twins: bool = False) -> None:
        self._tree, self._self_price = tree, _SELF_PRICE * swap_twins
        self._costs: dict[tuple[int, int, bytes], list[tuple[Floats, float]]] = {}
        self._patience = 0
        self._features = [features(tree, b) for b in range(len(tree.bodies))]

    def match(self, isometry: Floats) -> tuple[float, Element] | None:
        """The cost of the best joint table, and that table; None if the limbs do not line up."""
        bodies, count = self._tree.bodies, len(self._tree.joints)
        element = Element(isometry, np.zeros(count, np.int64), np.zeros(count), np.zeros(count))
        self._costs.clear()
        self._patience = _PATIENCE * (len(bodies) + 50)
        cost, stack = 0.0, [(0, 0, isometry)]
        while stack:
            j, i, outer = stack.pop()
            total, fit, pairs = self._best(j, i, outer)
            if fit is None or total >= _IMPOSSIBLE:
                return None
            cost += fit.bound
            stack += [(child, partner, fit.isometry) for child, partner in pairs]
            k = bodies[i].coordinate
            if i and self._tree.driven[k] == i:
                sign = sign_of(bodies[j], bodies[i], outer)
                element.permutation[k] = bodies[j].coordinate
                element.signs[k] = math.copysign(1, sign * bodies[j].multiplier)
                element.offsets[k] = sign * bodies[j].shift + fit.offset
        return (cost, element) if len(set(element.permutation)) == count else None

    def _best(self, j: int, i: int, outer: Floats) -> tuple[float, Fit | None, list[tuple[int, int]]]:
        """The least cost of laying subtree `j` on subtree `i`, its fit, and the pairs of children."""
        sources, targets = self._tree.children[j], self._tree.children[i]
        least, best, pairs = _IMPOSSIBLE, None, []
        for fit in self._fits(j, i, outer):
            if fit.bound >= least:
                break
            costs, known = fit.gaps.copy(), set[tuple[int, int]]()
            while True:  # look below only those pairs that the best assignment so far relies on
                rows, columns = linear_sum_assignment(costs)
                chosen = list(zip(rows.tolist(), columns.tolist(), strict=True))
                total = fit.cost + costs[rows, columns].sum()
                if total >= least:
                    break
                if known.issuperset(chosen):
                    least, best, pairs = total, fit, [(sources[r], targets[c]) for r, c in chosen]
                    break
                row, column = next(pair for pair in chosen if pair not in known)
                costs[row, column] += self._remembered(sources[row], targets[column], fit.isometry)
                known.add((row, column))
        return least, best, pairs

    def _remembered(self, j: int, i: int, isometry: Floats) -> float:
        """The cost from `_best`. A turn about the axis hardly changes it, since the offset takes that up."""
        source, target, rotation = self._tree.bodies[j], self._tree.bodies[i], isometry[:3, :3]
        shift = (move(isometry, source.origin) - target.origin) / self._tree.size
        if target.slides:  # here the offset takes up a shift instead
            pose = np.append(3 * rotation, 20 * across(shift, target.axis))
        else:
            pose = np.array(
                [handedness(rotation), rotation @ source.axis @ target.axis, 20 * shift @ target.axis]
            )
        pose = np.append(pose, math.log1p(100 * self._gap(j, i, isometry)))
        seen = self._costs.setdefault((j, i, np.rint(pose).astype(int).tobytes()), [])
        distance, cost = min(
            ((norm(rotation - other), cost) for other, cost in seen), default=(math.inf, 0.0)
        )
        if distance > 2 * _REACH and len(seen) < _TURNS and self._patience > 0:
            self._patience -= 1
            cost = self._best(j, i, isometry)[0]
            seen.append((rotation, cost))
        elif not seen and not target.slides:  # knuckles on one axis differ only in where they sit along it
            along = float((move(isometry, source.com) - target.com) @ target.axis)
            cost = AXIS_WEIGHT * abs(along) / self._tree.size
        return cost

    def _fits(self, j: int, i: int, outer: Floats) -> list[Fit]:
        """The clearly different ways to lay body `j` on body `i`, the most promising first."""
        if i == 0:
            return [Fit(self._mismatch(0, 0, outer), 0.0, outer, self._gaps(0, 0, outer))]
        source, target = self._tree.bodies[j], self._tree.bodies[i]
        sign = sign_of(source, target, outer)
        needs_offset = overlap(target, source, sign, 0.0) < LEAST_OVERLAP
        fits: list[Fit] = []
        plain = math.inf  # the mismatch without an offset, if the children and the ranges allow that
        spins = not self._tree.children[i] and target.span == source.span == UNLIMITED
        wheel = spins and (i != j or sign > 0)
        options = offsets(source, target, self._features[j], self._features[i], outer, sign)
        if self._is_rosette(i) and self._is_rosette(j):
            options = (
                self._least_turn(j, i, outer, [offset for offset, _ in options], sign < 0 or i < j) or options
            )
        rated = [(offset, by_axes, overlap(target, source, sign, offset)) for offset, by_axes in options]
        possible = False
        for offset, by_axes, shared in sorted(rated, key=lambda option: option[2] < LEAST_OVERLAP):
            if possible and offset and shared < LEAST_OVERLAP:  # it could not pass, and would take the blame
                continue
            isometry = target.motion(-offset) @ outer if offset else outer
            gaps = self._gaps(j, i, isometry)
            if all(min(row) < _IMPOSSIBLE for row in gaps.tolist()):
                mismatch, possible = self._mismatch(j, i, isometry), possible or shared >= LEAST_OVERLAP
                if not offset and not needs_offset:
                    plain = mismatch
                elif wheel and plain - mismatch < _ROUND:
                    continue
                cost = mismatch + 1 - shared
                if offset and Fit(cost, offset, isometry, gaps).bound < _EXACT:
                    cost += _EXACT
                elif offset:
                    wanted = (needs_offset and shared >= LEAST_OVERLAP) or (by_axes and abs(offset) < _REACH)
                    cost = _OFFSET_PRICE + cost * (1 if wanted else _OFFSET_FACTOR)
                fits.append(Fit(cost, offset, isometry, gaps))
        distinct: list[Fit] = []
        step = _REACH * (self._tree.size if target.slides else 1)
        for fit in sorted(fits, key=lambda fit: fit.bound):
            if all(abs(fit.offset - other.offset) > step for other in distinct):
                distinct.append(fit)
        return distinct

    def _is_rosette(self, i: int) -> bool:
        """Whether a body spins and carries many hinges and nothing else, as a wheel does its rollers."""
        tree, below = self._tree, self._tree.children[i]
        if not i or len(below) < _ROLLERS or tree.bodies[i].span != UNLIMITED:
            return False
        return not any(tree.children[b] or tree.bodies[b].slides for b in below)

    def _least_turn(
        self, j: int, i: int, outer: Floats, turns: list[float], forwards: bool
    ) -> list[tuple[float, bool]]:
        """Rollers fit at many turns of their wheel. Only the least is undone by the wheel's twin."""
        tree = self._tree
        for offset in sorted(turns, key=lambda turn: abs(turn - (_NUDGE if forwards else -_NUDGE))):
            isometry = tree.bodies[i].motion(-offset) @ outer
            if self._axis_gaps(j, i, isometry).min(axis=1).max() < _ROLLER_GAP:
                return [(offset, True)]
        return []

    def _axis_gaps(self, j: int, i: int, isometry: Floats) -> Floats:
        """`axis_gap` of all the rollers of one wheel against all those of another."""
        sources, targets = ([self._tree.bodies[c] for c in self._tree.children[b]] for b in (j, i))
        axes = np.array([body.axis for body in targets])
        turned = np.array([body.axis for body in sources]) @ isometry[:3, :3].T
        steps = move(isometry, np.array([[body.origin] for body in sources])) - [
            body.origin for body in targets
        ]
        tilts, shifts = (np.linalg.norm(np.cross(x, axes), axis=2) for x in (turned[:, None], steps))
        gaps: Floats = tilts + shifts / self._tree.size
        return gaps

    def _gaps(self, j: int, i: int, isometry: Floats) -> Floats:
        sources, targets = self._tree.children[j], self._tree.children[i]
        if self._is_rosette(i):
            gaps = [self._price(gap) for gap in self._axis_gaps(j, i, isometry).ravel().tolist()]
        else:
            gaps = [self._gap(source, target, isometry) for source in sources for target in targets]
        table = np.array(gaps).reshape(len(sources), len(targets))
        return table + self._self_price * np.eye(len(table)) if j == i and len(table) > 1 else table

    def _gap(self, j: int, i: int, isometry: Floats) -> float:
        """The cost of the distance between the image of one joint's axis and another's."""
        if self._tree.shapes[j] != self._tree.shapes[i]:
            return _IMPOSSIBLE
        return self._price(axis_gap(self._tree.bodies[j], self._tree.bodies[i], isometry, self._tree.size))

    def _price(self, gap: float) -> float:
        return AXIS_WEIGHT * gap if gap < _REACH else _IMPOSSIBLE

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


def axis_gap(source: Body, target: Body, isometry: Floats, size: float) -> float:
    """How far the image of one joint's axis is from another's, in radians plus robot sizes."""
    gap = norm(across(isometry[:3, :3] @ source.axis, target.axis))
    if not target.slides:
        gap += norm(across(move(isometry, source.origin) - target.origin, target.axis)) / size
    return gap


def sign_of(source: Body, target: Body, isometry: Floats) -> float:
    """A sliding axis is a vector, a turning one a pseudovector."""
    along = math.copysign(1, isometry[:3, :3] @ source.axis @ target.axis)
    return along if target.slides else along * handedness(isometry)
