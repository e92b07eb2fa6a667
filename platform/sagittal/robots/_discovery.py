"""Search for candidates, let physics judge them, and keep those that close into a group."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sagittal.errors import RobotError, SymmetryError
from sagittal.symmetry import Symmetry

from ._bodies import Tree
from ._closure import as_symmetry, close, position
from ._description import Ints, listed
from ._element import Element
from ._explanation import explain
from ._geometry import about
from ._isometries import SAME, centres, rotations
from ._limits import compare_limits
from ._matching import Matcher
from ._naming import Compass, find_compass, named, ranking
from ._verification import Residuals, Verifier

DEFAULT_TOLERANCE = 0.03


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
            warnings={element.name: self._warnings(element) for element in elements},
        )

    def _fault(self, element: Element, residuals: Residuals) -> str:
        reasons = [listed(compare_limits(self.tree, element)[0], 4, "; ")]
        if not residuals.worst <= self.tolerance:
            reasons.append(
                explain(self.tree, element, self.verifier.sources(element), residuals, self.tolerance)
            )
        return "; ".join(filter(None, reasons))

    def _warnings(self, element: Element) -> list[str]:
        warnings = compare_limits(self.tree, element)[1]
        if self.tree.fixed_base and element.rotation[2, 2] < 0.999:
            warnings.append("it tilts z, and a fixed base keeps it only if it leaves gravity in place")
        return warnings


def discover(tree: Tree, tolerance: float) -> Findings:
    """The group of a robot. Where two elements exclude each other, the one that ranks first is kept."""
    candidates = _candidates(tree)
    compass = find_compass(tree, candidates)
    candidates = named([candidates[k] for k in ranking(candidates, compass)], compass)
    judge, rejected = Judge(tree, tolerance), []
    for candidate in candidates:
        if not _among(candidate, judge.elements) and (rejection := judge.admit(candidate)):
            rejected.append(rejection)
    distinct: list[Rejection] = []
    explained = list(judge.elements)
    for rejection in rejected:  # a near miss times a symmetry is the same near miss
        if not _among(rejection.element, explained):
            distinct.append(rejection)
            explained += [element @ rejection.element for element in judge.elements]
    return replace(judge.findings(compass, candidates), rejected=tuple(distinct))


def _among(wanted: Element, elements: list[Element]) -> bool:
    return any(np.abs(element.rotation - wanted.rotation).max() < SAME for element in elements)


def _candidates(tree: Tree) -> list[Element]:
    """For each rotation under which the limbs line up, the best centre and joint table."""
    matcher = Matcher(tree)
    found: list[tuple[float, Element]] = []
    for centre in centres(tree):
        for rotation in rotations(tree, centre):
            rounded = rotation.round() + 0.0  # a file that is nearly aligned with its axes means to be
            aligned = 0 < np.abs(rounded - rotation).max() < SAME
            exact = np.abs(rounded - rotation).max() < 1e-9
            for option in [rounded] if exact else [rounded, rotation] if aligned else [rotation]:
                k = next(
                    (k for k, (_, g) in enumerate(found) if np.abs(g.rotation - option).max() < SAME), None
                )
                if k is not None and found[k][0] < 1e-9:
                    continue
                try:
                    match = matcher.match(about(option, centre))
                except RecursionError:
                    raise RobotError(
                        "a chain of joints is too long to search. Declare the group instead."
                    ) from None
                if match and k is None:
                    found.append(match)
                elif match and k is not None and match[0] < 0.5 * found[k][0]:
                    found[k] = match
    return [element for _, element in found]
