"""The search for a robot's symmetries, their verification, and why a candidate fails."""

from ._declared import verify_declared
from ._element import Element
from ._naming import Compass
from ._search import DEFAULT_TOLERANCE, Findings, Rejection, discover
from ._verification import Residuals

__all__ = [
    "DEFAULT_TOLERANCE",
    "Compass",
    "Element",
    "Findings",
    "Rejection",
    "Residuals",
    "discover",
    "verify_declared",
]
