"""Tries, in a minute, all that a long sweep will need of this machine."""

from ._checks import Finding, self_test

__all__ = ["Finding", "self_test"]
