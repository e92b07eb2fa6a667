"""Matchers that weigh one fit for each pair of bodies. No joint is too crooked for them."""

import math

from sagittal.quantities import Floats
from sagittal.robots.geometry import move, norm

from ._limits import overlap
from ._matching import AXIS_WEIGHT, Fit, Matcher, sign_of

_RANGE_WEIGHT = 0.3  # in choosing an offset: a range is more often wrong than a body is
_STAYING = 100.0  # the cost of leaving a limb in place, although its like stands across the mirror


class PlainMatcher(Matcher):
    """The best table without offsets."""

    def _remembered(self, j: int, i: int, isometry: Floats) -> float:
        key = (j, i, b"")
        if key not in self._costs:
            self._costs[key] = [(isometry, self._best(j, i, isometry)[0])]
        return self._costs[key][0][1]

    def _fits(self, j: int, i: int, outer: Floats) -> list[Fit]:
        return [self._fit(j, i, outer, 0.0, 1.0)]

    def _fit(self, j: int, i: int, outer: Floats, offset: float, range_weight: float) -> Fit:
        source, target = self._tree.bodies[j], self._tree.bodies[i]
        unshared = 1 - overlap(target, source, sign_of(source, target, outer), offset)
        isometry = target.motion(-offset) @ outer if offset else outer
        cost = self._mismatch(j, i, isometry) + range_weight * unshared
        return Fit(cost, offset, isometry, self._gaps(j, i, isometry))

    def _gaps(self, j: int, i: int, isometry: Floats) -> Floats:
        """Axes across a mirror fit themselves exactly, and so better than a partner that is out of place."""
        gaps, children = super()._gaps(j, i, isometry), self._tree.children[i]
        for k, b in enumerate(children if j == i else ()):
            gaps[k, k] += _STAYING * any(self._faces(b, other, isometry) for other in children if other != b)
        return gaps

    def _faces(self, b: int, other: int, isometry: Floats) -> bool:
        tree, com = self._tree, self._tree.bodies[b].com
        step, between = move(isometry, com) - com, tree.bodies[other].com - com
        similar = tree.shapes[b] == tree.shapes[other] and norm(step) > 0.05 * tree.size
        return similar and bool(0.6 < between @ step / (step @ step) < 1.6) and norm(between) < 2 * norm(step)

    def _price(self, gap: float) -> float:
        return math.log1p(AXIS_WEIGHT * gap)


class RangeMatcher(PlainMatcher):
    """The best table whose offsets are those that centre the ranges on each other, where that fits better."""

    def _fits(self, j: int, i: int, outer: Floats) -> list[Fit]:
        source, target = self._tree.bodies[j], self._tree.bodies[i]
        centring = target.middle - sign_of(source, target, outer) * source.middle
        options = (0.0, centring) if abs(centring) > 1e-6 else (0.0,)
        fits = [self._fit(j, i, outer, offset, _RANGE_WEIGHT) for offset in options]
        return [min(fits, key=lambda fit: fit.bound)]
