"""Tests of a recording's declared conventions against its data."""

from ._conventions import Examination, check_conventions, examine, find_alarms
from ._own_fields import check_own_fields
from ._summary import contents, conventions
from ._watch import Watch

__all__ = [
    "Examination",
    "Watch",
    "check_conventions",
    "check_own_fields",
    "contents",
    "conventions",
    "examine",
    "find_alarms",
]
