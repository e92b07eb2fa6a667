"""From measured matrices to ones that multiply exactly as a group does."""

import numpy as np

from sagittal.quantities import Floats
from sagittal.symmetry import Group

_ROUNDS = 6  # each squares the error


def nearest_action(group: Group, matrices: Floats) -> Floats:
    """`[order, dim, dim]` that nearly obey `A(g) A(h) = A(g h)`, averaged until they do."""
    for _ in range(_ROUNDS):
        inverses = np.linalg.inv(matrices)
        matrices = np.array([(matrices[row] @ inverses).mean(axis=0) for row in group.products])
    return matrices
