"""Tests of a recording's declared conventions against its data."""

from ._conventions import check_conventions, find_alarms
from ._summary import contents, conventions
from ._watch import Watch

__all__ = ["Watch", "check_conventions", "contents", "conventions", "find_alarms"]
