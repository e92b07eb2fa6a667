"""Finite groups, their representations, and typed fields. NumPy only."""

from ._action import Symmetry
from ._fields import (
    Field,
    JointPositions,
    JointValues,
    LegFlags,
    LegState,
    LegVectors,
    Pseudovector,
    Scalar,
    Vector,
)
from ._group import Group, cyclic, dihedral, klein_four
from ._layout import Layout
from ._representation import Representation, direct_sum, regular, signed_permutation, trivial

__all__ = [
    "Field",
    "Group",
    "JointPositions",
    "JointValues",
    "Layout",
    "LegFlags",
    "LegState",
    "LegVectors",
    "Pseudovector",
    "Representation",
    "Scalar",
    "Symmetry",
    "Vector",
    "cyclic",
    "dihedral",
    "direct_sum",
    "klein_four",
    "regular",
    "signed_permutation",
    "trivial",
]
