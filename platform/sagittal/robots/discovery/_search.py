"""Search for candidates, let physics judge them, and keep those that close into a group."""

from dataclasses import replace

import numpy as np

from sagittal.errors import RobotError
from sagittal.quantities import Floats
from sagittal.robots.descriptions import Tree
from sagittal.robots.geometry import about, move, norm

from ._closure import position
from ._compass import find_compass, side_mirrors
from ._element import Element
from ._held import around_held_joints
from ._isometries import centres, rotations
from ._judge import Findings, Judge, Rejection
from ._limits import clashing_ranges
from ._matching import Matcher
from ._mirrors import blame, with_drawn_mirrors, with_truer_pairs, with_twins_swapped, without_stand_ins
from ._naming import named, ranking

DEFAULT_TOLERANCE = 0.04
_SAME = 0.05  # rotations whose entries differ by less are one
_HOPELESS = 25  # a cost of matching, beyond one for each body
_CLEARLY = 0.8  # of an earlier candidate's cost, for another rotation to take its place


def discover(tree: Tree, tolerance: float) -> Findings:
    """The group of a robot. Where two elements exclude each other, the one that ranks first is kept."""
    if tree.held:
        return around_held_joints(tree, lambda searched: _search(searched, tolerance))
    return _search(tree, tolerance)


def _search(tree: Tree, tolerance: float) -> Findings:
    judge, isometries = Judge(tree, tolerance), _isometries(tree)
    try:
        candidates = with_twins_swapped(judge, without_stand_ins(judge, _candidates(tree, isometries)))
        candidates = with_drawn_mirrors(judge, with_truer_pairs(judge, candidates), isometries)
    except RecursionError:
        raise RobotError("a chain of joints is too long to search. Declare the group instead.") from None
    compass = find_compass(tree, candidates, _trusted(judge, candidates))
    candidates = named([candidates[k] for k in ranking(candidates, compass)], compass)
    rejected = []
    for candidate in candidates:
        rejection = None if _among(candidate, judge.elements) else judge.admit(candidate)
        if rejection:
            far = rejection.residuals.kinematics > tolerance and clashing_ranges(tree, candidate)
            if candidate.name == "left_right" or not far:
                rejected.append(rejection)
    # A table that lost to another of the same rotation gives up its name.
    rivals = [g for g in candidates if _among(g, judge.elements) and position(judge.elements, g) is None]
    rejected = [rejection for rejection in rejected if rejection.element not in rivals]
    kept = [g for g in candidates if g not in rivals]
    candidates = named([replace(g, name="") for g in kept], compass)
    rejected = [replace(miss, element=candidates[kept.index(miss.element)]) for miss in rejected]
    distinct: list[Rejection] = []
    explained = list(judge.elements)
    for rejection in rejected:  # a near miss times a symmetry is the same near miss
        if not _among(rejection.element, explained):
            distinct.append(rejection)
            explained += [element @ rejection.element for element in judge.elements]
    return replace(judge.findings(compass, candidates), rejected=tuple(distinct))


def _trusted(judge: Judge, candidates: list[Element]) -> list[Element]:
    """The swapping mirrors whose axes line up; failing that, the one that needs the least mending."""
    mirrors = side_mirrors(judge.tree, candidates)
    aligned = [element for element in mirrors if judge.residuals(element).kinematics <= judge.tolerance]
    return aligned or sorted(mirrors, key=lambda element: blame(judge, element))[:1]


def _among(wanted: Element, elements: list[Element]) -> bool:
    return any(np.abs(element.rotation - wanted.rotation).max() < _SAME for element in elements)


def _candidates(tree: Tree, isometries: list[Floats]) -> list[Element]:
    """The elements under which the limbs line up. Of those that nearly coincide, the best stays."""
    matcher = Matcher(tree)
    found = [(0.0, Element.identity(len(tree.joints)))]
    for isometry in isometries:
        if any(_settles(tree, cost, element, isometry) for cost, element in found):
            continue
        match = matcher.match(isometry)
        if match:
            k = position([element for _, element in found], match[1], slack=0.5)
            if k is None:
                found.append(match)
                continue
            turned = not np.allclose(match[1].rotation, found[k][1].rotation)
            if match[0] < (_CLEARLY if turned else 0.99) * found[k][0]:
                found[k] = match
    return [element for _, element in found[1:]]


def _settles(tree: Tree, cost: float, element: Element, isometry: Floats) -> bool:
    """Whether a match makes a nearby isometry needless: it is exact, or too bad for a nudge to help."""
    if np.abs(element.rotation - isometry[:3, :3]).max() >= _SAME:
        return False
    nudge = norm(move(element.isometry, tree.centre) - move(isometry, tree.centre)) / tree.size
    return cost < 1e-9 or (cost > _HOPELESS + len(tree.bodies) and nudge < _SAME)


def _isometries(tree: Tree) -> list[Floats]:
    """A rotation that nearly follows the file's axes is first tried as if it did."""
    options: dict[bytes, Floats] = {}
    for centre in centres(tree):
        for rotation in rotations(tree, centre):
            aligned = np.abs(rotation.round() - rotation).max() < _SAME
            for option in [rotation.round(), rotation] if aligned else [rotation]:
                isometry = about(option, centre)
                options.setdefault((isometry.round(9) + 0.0).tobytes(), isometry)
    return list(options.values())
