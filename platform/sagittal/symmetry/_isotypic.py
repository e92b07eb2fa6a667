"""Signals split into the ways in which they can depart from symmetry: the isotypic decomposition."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sagittal.errors import SymmetryError, unknown
from sagittal.quantities import Floats

from ._group import Group
from ._layout import Layout
from ._representation import Representation
from .irreps import irreps

_SYMMETRIC = "symmetric"


@dataclass(frozen=True, eq=False)
class Decomposition:
    """What `decompose` found.

    Attributes:
        components: By name, arrays shaped as the signals, which add up to them. `"symmetric"` comes first.
        energies: By name, each channel's mean square `[dim]`, in its unit squared.
        slices: Where each field stands, if the space was a layout.
    """

    components: Mapping[str, Floats]
    energies: Mapping[str, Floats]
    slices: Mapping[str, slice]

    def shares(self, field: str | None = None) -> dict[str, float]:
        """Each component's share of one field's energy, or of all channels' whatever their units.

        They add up to 1. Signals with no energy count as wholly symmetric.
        """
        if field is not None and field not in self.slices:
            raise SymmetryError(unknown("field", field, self.slices))
        span = slice(None) if field is None else self.slices[field]
        sums = {name: float(energy[span].sum()) for name, energy in self.energies.items()}
        total = sum(sums.values())
        return {name: part / total if total else float(name == _SYMMETRIC) for name, part in sums.items()}


def decompose(space: Layout | Representation, x: ArrayLike, *, centred: bool = False) -> Decomposition:
    """Split signals `[..., dim]` into one component for each irreducible representation of the group.

    `"symmetric"` is the part that no element changes. The others are named by what the group's generators
    do to them: leave them (`even`), negate them (`odd`), turn them by an angle, or mix them otherwise.

    Args:
        centred: Measure energy from the signals' mean over time and the group, so that a symmetric
            standing pose adds none. By default it is measured from zero, or for joint positions with
            offsets from the symmetric pose nearest to zero. The components are the same either way.
    """
    representation = space.representation if isinstance(space, Layout) else space
    values, group = np.asarray(x, dtype=np.float64), representation.group
    if values.shape[-1:] != (space.dim,) or not values.size:
        raise SymmetryError(f"Expected rows of {space.dim} values, got shape {values.shape}.")
    if not np.isfinite(values).all():
        raise SymmetryError("The signals hold missing or infinite values. Leave those rows out.")
    origin = space.offsets.mean(axis=0) if isinstance(space, Layout) else np.zeros(space.dim)
    if centred:
        origin = space.orbit(values.reshape(-1, space.dim).mean(axis=0)).mean(axis=0)

    named, shifted = _named_irreps(group), values - origin
    components = {name: np.zeros_like(values) for name in named}
    weights = {name: _projection_weights(irrep) for name, irrep in named.items()}
    for g in group.elements:
        image = representation.act(g, shifted)
        for name, component in components.items():
            component += weights[name][g] * image
    energies = {
        name: np.square(part).reshape(-1, space.dim).mean(axis=0) for name, part in components.items()
    }
    components[_SYMMETRIC] += origin
    return Decomposition(components, energies, space.slices if isinstance(space, Layout) else {})


def _projection_weights(irrep: Floats) -> Floats:
    character: Floats = np.trace(irrep, axis1=1, axis2=2)
    return character * float(irrep.shape[1] / (character @ character))


def _named_irreps(group: Group) -> dict[str, Floats]:
    """The smallest first, and even before odd."""
    generators = list(group.generators)

    def rank(irrep: Floats) -> list[float]:
        return [irrep.shape[1], *-np.trace(irrep[generators[::-1]], axis1=1, axis2=2).round(6)]

    invariant, *others = irreps(group)
    named, seen = {_SYMMETRIC: invariant}, Counter[str]()
    for irrep in sorted(others, key=rank):
        name = ", ".join(f"{group.names[g]} {_effect(irrep[g])}" for g in generators)
        seen[name] += 1
        named[name if seen[name] == 1 else f"{name} ({seen[name]})"] = irrep
    return named


def _effect(matrix: Floats) -> str:
    cosine = np.trace(matrix) / len(matrix)
    if np.isclose(abs(cosine), 1):
        return "even" if cosine > 0 else "odd"
    if np.allclose(matrix + matrix.T, 2 * cosine * np.eye(len(matrix))):
        return f"turns {np.degrees(np.arccos(cosine)):.0f}"
    return "mixes"
