"""Real irreducible representations, and the change of basis that splits a representation into them.

Every choice here follows a fixed rule, never the arbitrary signs of an eigensolver, because
checkpoints store weights in these bases.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from sagittal.quantities import Floats

from ._group import Group
from ._representation import regular


@cache
def irreps(group: Group) -> tuple[Floats, ...]:
    """One `[order, d, d]` stack for each real irreducible representation, the trivial one first."""
    # A generic symmetric matrix that commutes with the regular representation has irreducible eigenspaces.
    generic = np.sin(np.arange(1.0, group.order + 1) ** 2)
    commuting = generic[group.products[list(group.inverses)]]
    values, vectors = np.linalg.eigh(commuting + commuting.T)
    shifts = regular(group).matrices()
    found = [np.ones((group.order, 1, 1))]
    for space in np.split(vectors, np.flatnonzero(np.diff(values) > 1e-9) + 1, axis=1):
        basis = range_basis(space @ space.T)
        candidate = basis.T @ shifts @ basis
        if all(abs(_character(candidate) @ _character(known)) < 0.5 for known in found):
            found.append(candidate)
    return tuple(found)


def intertwiners(matrices: Floats, irrep: Floats) -> Floats:
    """`[dim, copies, d]`: orthonormal coordinates for each copy of `irrep` inside `matrices`."""
    character = _character(irrep)
    weights = character * irrep.shape[1] / (character @ character)
    isotypic = np.tensordot(weights, matrices, 1)

    def grow(v: Floats) -> Floats:
        copies = np.einsum("gi,gab->bia", matrices @ v, irrep)  # some of these may vanish, never all
        chosen: Floats = copies[_first_large(np.square(copies).sum(axis=(1, 2)))]
        return chosen

    return _orthonormal_blocks(isotypic, grow, irrep.shape[1])


def commutant(irrep: Floats) -> Floats:
    """`[k, d, d]`: the 1, 2 or 4 orthogonal matrices that span the maps from `irrep` to itself."""
    spans = np.einsum("gaj,gb->jab", irrep, irrep[:, :, 0]).reshape(irrep.shape[1], -1)
    basis = range_basis(spans.T @ np.linalg.pinv(spans.T, rtol=1e-8))
    maps: Floats = basis.T.reshape(-1, *irrep.shape[1:]) * np.sqrt(irrep.shape[1])
    return maps


def range_basis(projector: Floats) -> Floats:
    """Orthonormal columns that span the range of an orthogonal projector."""
    return _orthonormal_blocks(projector, lambda v: v[:, None], 1)[:, :, 0]


def _orthonormal_blocks(projector: Floats, grow: Callable[[Floats], Floats], size: int) -> Floats:
    """Gram-Schmidt on a projector's columns, each grown into a block of `size` orthogonal vectors."""
    blocks = np.zeros((len(projector), round(np.trace(projector) / size), size))
    rest = projector.copy()
    for k in range(blocks.shape[1]):
        block = grow(rest[:, _first_large(rest.diagonal())])
        blocks[:, k] = block / np.linalg.norm(block[:, 0])
        rest -= blocks[:, k] @ blocks[:, k].T
    return blocks


def _first_large(sizes: Floats) -> int:
    return int(np.argmax(sizes > 0.6137 * sizes.max()))  # an odd factor, so that rounding decides no tie


def _character(matrices: Floats) -> Floats:
    traces: Floats = np.trace(matrices, axis1=1, axis2=2)
    return traces
