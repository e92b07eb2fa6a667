"""The mirrors that a user would draw, where the search alone finds another table or none."""

from collections.abc import Sequence

import numpy as np

from sagittal.quantities import Floats
from sagittal.robots.descriptions import Tree
from sagittal.robots.geometry import about, axis_and_angle, is_mirror, move, norm

from ._element import Element
from ._explanation import CROOKED
from ._judge import Judge
from ._limits import clashing_ranges
from ._matching import Matcher, axis_gap
from ._plain import PlainMatcher, RangeMatcher

_ONE_PLANE = 0.95  # the cosine between normals that stand for the same mirror
_PLAUSIBLE, _PLAUSIBLE_ACROSS_Y = 0.4, 1.2  # the most blame for each body, in a mirror that only we propose


def normal(element: Element) -> Floats:
    return axis_and_angle(element.rotation)[0]


def with_twins_swapped(judge: Judge, candidates: list[Element]) -> list[Element]:
    """Both legs of a planar robot lie in the mirror, which is of use only if it swaps them."""
    result = []
    for element in candidates:
        if is_mirror(element.rotation) and not element.swaps_limbs and (element.signs > 0).all():
            match = Matcher(judge.tree, swap_twins=True).match(element.isometry)
            swap = match[1] if match else element
            if swap.swaps_limbs and (swap.permutation[swap.permutation] == element.permutation).all():
                if judge.passes(swap):
                    element = swap
                elif judge.residuals(swap).kinematics <= judge.tolerance:
                    judge.remark(
                        element, f"it changes no joint, as swapping the limbs fails: {judge.fault(swap)}"
                    )
        result.append(element)
    return result


def without_stand_ins(judge: Judge, candidates: list[Element]) -> list[Element]:
    """A half turn of the waist can lay each arm on itself, and so hide how the two differ.

    The mirror that swaps them takes the place of such a table, whether or not it passes.
    """
    tree, result = judge.tree, []
    own = np.arange(len(tree.joints))
    for element in candidates:
        if is_mirror(element.rotation) and element.twists(tree):
            for drawn in _swapping(PlainMatcher(tree), element.isometry):
                hidden = (element.permutation == own) & (drawn.permutation != own)
                in_line = judge.residuals(drawn).kinematics <= judge.tolerance
                if hidden.any() and (in_line or blame(judge, drawn) < _PLAUSIBLE * len(tree.bodies)):
                    judge.drawn.append(drawn)
                    element = drawn
        result.append(element)
    return result


def with_truer_pairs(judge: Judge, candidates: list[Element]) -> list[Element]:
    """Fingers lie so close that a wrong pairing can pass. A table that fits far better replaces it."""
    result, plain = [], PlainMatcher(judge.tree)
    for element in candidates:
        if is_mirror(element.rotation) and element.swaps_limbs and judge.passes(element):
            error = judge.residuals(element).kinematics
            for other in _swapping(plain, element.isometry) if error > CROOKED else ():
                differs = (other.permutation != element.permutation).any()
                if differs and judge.passes(other) and judge.residuals(other).kinematics < error / 2:
                    element = other
        result.append(element)
    return result


def with_drawn_mirrors(
    judge: Judge, candidates: list[Element], isometries: Sequence[Floats]
) -> list[Element]:
    """Add the tables that the search passes over; of a plane's failures, keep the mildest."""
    tree, mirrors = judge.tree, [element for element in candidates if is_mirror(element.rotation)]
    if any(g.swaps_limbs and abs(normal(g)[1]) > _ONE_PLANE and judge.passes(g) for g in mirrors):
        return candidates
    kept = [element for element in mirrors if judge.passes(element)]
    failed = [element for element in mirrors if element not in kept]
    plain, by_ranges, drawn = PlainMatcher(tree), RangeMatcher(tree), []
    for isometry in _planes(tree, isometries):
        if _near(axis_and_angle(isometry[:3, :3])[0], kept):
            continue
        drawn += _swapping(plain, isometry)
        drawn += [g for g in _swapping(by_ranges, isometry) if g.offsets.any() and judge.passes(g)]
    if not any(element.swaps_limbs for element in (*failed, *drawn)):
        return candidates
    blames = {element: blame(judge, element) for element in (*failed, *drawn)}

    def plausible(element: Element) -> bool:
        most = _PLAUSIBLE_ACROSS_Y if normal(element)[1] > 0.999 else _PLAUSIBLE
        return blames[element] < most * len(tree.bodies) or _near(normal(element), failed)

    def severity(element: Element) -> tuple[bool, bool, float]:
        askew = normal(element).max() < 0.99999
        return not judge.passes(element), not element.swaps_limbs, round(blames[element] + 0.5 * askew, 6)

    # A misplaced hip puts a whole leg out of line. Limbs of equal weight still show which mirror was meant.
    meant = sorted((g for g in drawn if _pairs_equal_masses(tree, g)), key=severity)[:1]
    drawn = [element for element in drawn if plausible(element)]
    if not any(element.swaps_limbs for element in (*kept, *failed, *drawn)):
        drawn = meant
    for element in sorted([*failed, *drawn], key=severity):
        if not _near(normal(element), kept):
            kept.append(element)
    return [g for g in (*candidates, *drawn) if g in kept or not is_mirror(g.rotation)]


def blame(judge: Judge, element: Element) -> float:
    """Roughly how many parts would have to be mended. A gross fault counts little more than a clear one."""
    tree = judge.tree
    total = 2.0 * len(clashing_ranges(tree, element)) + element.twists(tree)
    before, after = tree.poses(np.zeros(len(tree.joints))), tree.poses(element.offsets)
    for i, j in enumerate(judge.verifier.sources(element)):
        isometry = np.linalg.inv(after[i]) @ element.isometry @ before[j]
        target, source = tree.bodies[i], tree.bodies[j]
        total += min(1.0, axis_gap(source, target, isometry, tree.size) / 0.02) if i else 0.0
        if target.mass and source.mass:
            total += min(0.5, norm(move(isometry, source.com) - target.com) / tree.size / 0.05)
    return total


def _pairs_equal_masses(tree: Tree, element: Element) -> bool:
    masses = np.array([tree.bodies[b].mass for b in tree.driven])
    swapped = element.permutation != np.arange(len(masses))
    equal = np.isclose(masses, masses[element.permutation], rtol=0.1)
    return bool(masses[swapped & equal].sum() > 0.3 * masses.sum())


def _swapping(matcher: Matcher, isometry: Floats) -> list[Element]:
    match = matcher.match(isometry)
    return [match[1]] if match and match[1].swaps_limbs else []


def _near(direction: Floats, mirrors: list[Element]) -> bool:
    return any(abs(direction @ normal(element)) > _ONE_PLANE for element in mirrors)


def _planes(tree: Tree, isometries: Sequence[Floats]) -> list[Floats]:
    """The search's mirrors, and those along the file's axes, which one misplaced hip cannot shift."""
    points = [np.zeros(3), tree.centre]
    if tree.bodies[0].mass:
        points.append(tree.bodies[0].com)
    square = [about(np.eye(3) - 2 * np.diag(axis), point) for axis in np.eye(3) for point in points]
    planes: dict[bytes, Floats] = {}
    for isometry in (*square, *isometries):
        if is_mirror(isometry[:3, :3]):
            planes.setdefault((isometry.round(5) + 0.0).tobytes(), isometry)
    return list(planes.values())
