"""Tests of a recording's declared conventions against its data."""

from ._conventions import Verdict, check_conventions, examine, find_alarms
from ._summary import contents, conventions
from ._watch import Watch

__all__ = ["Verdict", "Watch", "check_conventions", "contents", "conventions", "examine", "find_alarms"]
