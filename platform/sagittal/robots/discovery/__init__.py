"""The search for a robot's symmetries, their verification, and why a candidate fails."""

from ._compass import Compass
from ._declared import verify_declared
from ._element import Element
from ._explanation import flaws_of
from ._flaw import Flaw
from ._judge import Findings, Rejection
from ._search import DEFAULT_TOLERANCE, discover
from ._verification import Residuals

__all__ = [
    "DEFAULT_TOLERANCE",
    "Compass",
    "Element",
    "Findings",
    "Flaw",
    "Rejection",
    "Residuals",
    "discover",
    "flaws_of",
    "verify_declared",
]
