"""Recordings of a Mini Cheetah that walks in MuJoCo. MuJoCo is imported only when they must be made."""

from ._dataset import simulated_recordings
from ._scenarios import TEST_RECORDINGS

__all__ = ["TEST_RECORDINGS", "simulated_recordings"]
