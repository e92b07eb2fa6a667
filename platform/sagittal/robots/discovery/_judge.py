"""Physics judges each candidate, and those that pass are closed into a group."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sagittal.errors import SymmetryError
from sagittal.quantities import Ints
from sagittal.robots.descriptions import Tree, listed
from sagittal.symmetry import Symmetry

from ._closure import as_symmetry, close, position
from ._compass import Compass
from ._element import Element
from ._explanation import CROOKED, crooked_joints, explain
from ._limits import clashing_ranges, limit_differences
from ._naming import named, ranking
from ._twins import differences
from ._verification import Residuals, Verifier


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
    notices: tuple[str, ...] = ()


class Judge:
    """Grows a group one generator at a time, and verifies every product.

    Attributes:
        drawn: Mirrors for which no element that twists the trunk may stand in.
    """

    def __init__(self, tree: Tree, tolerance: float) -> None:
        self.tree, self.tolerance, self.verifier = tree, tolerance, Verifier(tree)
        self.elements = [Element.identity(len(tree.joints))]
        self.drawn: list[Element] = []
        self._generators: list[Element] = []
        self._table: Ints = np.zeros((1, 1), np.int64)
        self._residuals = [Residuals()]
        self._measured: dict[bytes, Residuals] = {}
        self._remarks: list[tuple[Element, str]] = []

    def residuals(self, element: Element) -> Residuals:
        tables = (element.isometry, element.permutation, element.signs, element.offsets)
        key = b"".join(table.tobytes() for table in tables)
        if key not in self._measured:
            self._measured[key] = self.verifier.residuals(element)
        return self._measured[key]

    def passes(self, element: Element) -> bool:
        """Whether the element is a symmetry, taken alone."""
        return not self._ruled_out(element) and self.residuals(element).worst <= self.tolerance

    def remark(self, element: Element, warning: str) -> None:
        """Add a warning that the element gets if it is admitted."""
        self._remarks.append((element, warning))

    def admit(self, candidate: Element) -> Rejection | None:
        """Add `candidate` and its products to the group, or say why not."""
        residuals = self.residuals(candidate)
        reason = self.fault(candidate)
        if reason:
            return Rejection(candidate, residuals, reason)
        try:
            elements, table = close(self.tree, [*self._generators, candidate])
        except SymmetryError as error:
            return Rejection(candidate, residuals, f"it passes alone, but {error}")
        measured = [Residuals()]
        for element in elements[1:]:
            measured.append(self.residuals(element))
            reason = self.fault(element)
            if reason:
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

    def fault(self, element: Element) -> str:
        """Why the element is no symmetry; empty if it is one."""
        reasons, residuals = self._ruled_out(element), self.residuals(element)
        if not residuals.worst <= self.tolerance:
            sources, loose = self.verifier.sources(element), self.verifier.constraints.mismatches(element)
            broken = [part.text for part in loose if part.binding and part.error > self.tolerance]
            reasons.append(
                explain(differences(self.tree, element, sources), residuals, self.tolerance, broken)
            )
        return "; ".join(reasons)

    def _ruled_out(self, element: Element) -> list[str]:
        tree, ranges = self.tree, clashing_ranges(self.tree, element)
        reasons = [listed(ranges, 4, "; ")] if ranges else []
        # Swapping limbs across z says instead that z is not up, and is only warned about.
        sideways = element.swaps_limbs and not element.twists(tree)
        if tree.fixed_base and tree.up @ element.rotation @ tree.up < -0.999 and not sideways:
            reasons.append("it reverses gravity, and a fixed base cannot turn over")
        if element.twists(tree) and any(
            np.abs(g.rotation - element.rotation).max() < 0.05 for g in self.drawn
        ):
            reasons.append("its half turn would stand in for the mirror that swaps the limbs")
        return reasons

    def _warnings(self, element: Element, residuals: Residuals) -> list[str]:
        tree, warnings = self.tree, [flaw.text for flaw in limit_differences(self.tree, element)]
        if residuals.kinematics > CROOKED:
            warnings += crooked_joints(differences(tree, element, self.verifier.sources(element)))
        warnings += [
            part.text for part in self.verifier.constraints.mismatches(element) if part.error > CROOKED
        ]
        if tree.fixed_base and tree.up @ element.rotation @ tree.up < 0.999:
            warnings.append("it tilts z, and a fixed base keeps it only if it leaves gravity in place")
        return warnings + [text for other, text in self._remarks if position([other], element) == 0]
