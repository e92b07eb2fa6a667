"""Search for candidates, let physics judge them, and keep those that close into a group."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sagittal.errors import RobotError, SymmetryError
from sagittal.robots.descriptions import Tree, listed
from sagittal.robots.geometry import Floats, Ints, about, move, norm
from sagittal.symmetry import Symmetry

from ._closure import as_symmetry, close, position
from ._element import Element
from ._explanation import explain, faults
from ._isometries import centres, rotations
from ._limits import compare_limits
from ._matching import Matcher
from ._naming import Compass, find_compass, named, ranking
from ._verification import Residuals, Verifier

DEFAULT_TOLERANCE = 0.04
_CROOKED = 0.002  # a kinematic residual that deserves a warning: files are usually exact in this
_SAME = 0.05  # rotations whose entries differ by less are one
_HOPELESS = 25  # a cost of matching, beyond one for each body
_CLEARLY = 0.8  # of an earlier candidate's cost, for another rotation to take its place


@dataclass(frozen=True)
class Rejection:
    """A near miss: an element under which the joints line up, but which is no symmetry."""

    element: Element
    residuals: Residuals
    reason: str


@dataclass(frozen=True)
class Findings:
    """A verified group, with the residuals and warnings of its elements by name."""

    symmetry: Symmetry
    compass: Compass
    residuals: Mapping[str, Residuals]
    warnings: Mapping[str, list[str]]
    rejected: tuple[Rejection, ...] = ()


class Judge:
    """Grows a group one generator at a time, and verifies every product."""

    def __init__(self, tree: Tree, tolerance: float) -> None:
        self.tree, self.tolerance, self.verifier = tree, tolerance, Verifier(tree)
        self.elements = [Element.identity(len(tree.joints))]
        self._generators: list[Element] = []
        self._table: Ints = np.zeros((1, 1), np.int64)
        self._residuals = [Residuals()]

    def admit(self, candidate: Element) -> Rejection | None:
        """Add `candidate` and its products to the group, or say why not."""
        residuals = self.verifier.residuals(candidate)
        if reason := self._fault(candidate, residuals):
            return Rejection(candidate, residuals, reason)
        try:
            elements, table = close(self.tree, [*self._generators, candidate])
        except SymmetryError as error:
            return Rejection(candidate, residuals, f"it passes alone, but {error}")
        measured = [Residuals()]
        for element in elements[1:]:
            measured.append(self.verifier.residuals(element))
            if reason := self._fault(element, measured[-1]):
                return Rejection(
                    candidate, residuals, f"it passes alone, but a product with it fails: {reason}"
                )
        self._generators.append(candidate)
        self.elements, self._table, self._residuals = elements, table, measured
        return None

    def findings(self, compass: Compass, names: list[Element]) -> Findings:
        """The group so far, in its final order. Elements that are among `names` are called as there."""
        known = [position(names, element) if names else None for element in self.elements]
        labelled = [
            replace(g, name="" if k is None else names[k].name)
            for g, k in zip(self.elements, known, strict=True)
        ]
        order = ranking(labelled, compass)
        elements = named([labelled[k] for k in order], compass, [element.name for element in names])
        return Findings(
            as_symmetry(self.tree, elements, np.argsort(order)[self._table[np.ix_(order, order)]]),
            compass,
            residuals={element.name: self._residuals[k] for element, k in zip(elements, order, strict=True)},
            warnings={
                g.name: self._warnings(g, self._residuals[k]) for g, k in zip(elements, order, strict=True)
            },
        )

    def _fault(self, element: Element, residuals: Residuals) -> str:
        reasons = [listed(compare_limits(self.tree, element)[0], 4, "; ")]
        # Swapping limbs across z says instead that z is not up, and is only warned about.
        if self.tree.fixed_base and element.rotation[2, 2] < -0.999 and not element.swaps_limbs:
            reasons.append("it reverses gravity, and a fixed base cannot turn over")
        if not residuals.worst <= self.tolerance:
            reasons.append(
                explain(self.tree, element, self.verifier.sources(element), residuals, self.tolerance)
            )
        return "; ".join(filter(None, reasons))

    def _warnings(self, element: Element, residuals: Residuals) -> list[str]:
        warnings = compare_limits(self.tree, element)[1]
        if residuals.kinematics > _CROOKED:
            warnings += faults(self.tree, element, self.verifier.sources(element))[0]
        if self.tree.fixed_base and element.rotation[2, 2] < 0.999:
            warnings.append("it tilts z, and a fixed base keeps it only if it leaves gravity in place")
        return warnings


def discover(tree: Tree, tolerance: float) -> Findings:
    """The group of a robot. Where two elements exclude each other, the one that ranks first is kept."""
    try:
        candidates = _candidates(tree)
    except RecursionError:
        raise RobotError("a chain of joints is too long to search. Declare the group instead.") from None
    compass = find_compass(tree, candidates)
    candidates = named([candidates[k] for k in ranking(candidates, compass)], compass)
    judge, rejected = Judge(tree, tolerance), []
    for candidate in candidates:
        if not _among(candidate, judge.elements) and (rejection := judge.admit(candidate)):
            far = rejection.residuals.kinematics > tolerance and compare_limits(tree, candidate)[0]
            if candidate.name == "left_right" or not far:
                rejected.append(rejection)
    distinct: list[Rejection] = []
    explained = list(judge.elements)
    for rejection in rejected:  # a near miss times a symmetry is the same near miss
        if not _among(rejection.element, explained):
            distinct.append(rejection)
            explained += [element @ rejection.element for element in judge.elements]
    return replace(judge.findings(compass, candidates), rejected=tuple(distinct))


def _among(wanted: Element, elements: list[Element]) -> bool:
    return any(np.abs(element.rotation - wanted.rotation).max() < _SAME for element in elements)


def _candidates(tree: Tree) -> list[Element]:
    """The elements under which the limbs line up. Of those that nearly coincide, the best stays."""
    matcher = Matcher(tree)
    found = [(0.0, Element.identity(len(tree.joints)))]
    for isometry in _isometries(tree):
        if any(_settles(tree, cost, element, isometry) for cost, element in found):
            continue
        if match := matcher.match(isometry):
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
