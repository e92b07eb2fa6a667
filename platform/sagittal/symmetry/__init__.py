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
from ._history import History
from ._isotypic import Decomposition, decompose
from ._layout import Layout
from ._representation import Representation, direct_sum, regular, signed_permutation, trivial
from ._sparse import SparseMap
from ._task_fields import (
    GaitClock,
    JointMagnitudes,
    JointOffsets,
    LegPhases,
    PlanarVector,
    PlanarVelocity,
    RollPitchYaw,
    YawRate,
    check_pose,
)

__all__ = [
    "Decomposition",
    "Field",
    "GaitClock",
    "Group",
    "History",
    "JointMagnitudes",
    "JointOffsets",
    "JointPositions",
    "JointValues",
    "Layout",
    "LegFlags",
    "LegPhases",
    "LegState",
    "LegVectors",
    "PlanarVector",
    "PlanarVelocity",
    "Pseudovector",
    "Representation",
    "RollPitchYaw",
    "Scalar",
    "SparseMap",
    "Symmetry",
    "Vector",
    "YawRate",
    "check_pose",
    "cyclic",
    "decompose",
    "dihedral",
    "direct_sum",
    "klein_four",
    "regular",
    "signed_permutation",
    "trivial",
]
