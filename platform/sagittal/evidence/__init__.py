"""Tests of declared types against data. No PyTorch.

If the types are right and the data favours no side, the group leaves the data's means and covariances
alone. A wrong type turns some of them round, and the right one puts them back. A lopsided gait also
leaves gaps, but no other type closes those without opening new ones.

`check_types` tests the fields of a log. `sagittal.rl.check_rollout` runs the same `search` on a task file.
"""

from ._logs import check_types
from ._report import TypeReport
from ._retyping import other_types
from ._sample import LARGE_GAP, SMALL_GAP, WIDEST_FIELD, ColumnMoves, MomentSample
from ._search import Declaration, Proof, SearchResult, Variant, VariantFit, search

__all__ = [
    "LARGE_GAP",
    "SMALL_GAP",
    "WIDEST_FIELD",
    "ColumnMoves",
    "Declaration",
    "MomentSample",
    "Proof",
    "SearchResult",
    "TypeReport",
    "Variant",
    "VariantFit",
    "check_types",
    "other_types",
    "search",
]
