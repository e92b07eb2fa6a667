"""Recordings of robots that walk in MuJoCo. MuJoCo is imported only when they must be made.

`simulated_recordings` is the Mini Cheetah's fixed default set; `quadruped_recordings` serves any quadruped.
"""

from ._dataset import simulated_recordings
from ._scenarios import TEST_RECORDINGS
from .quadrupeds import quadruped_recordings

__all__ = ["TEST_RECORDINGS", "quadruped_recordings", "simulated_recordings"]
