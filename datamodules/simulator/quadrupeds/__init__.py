"""Recordings of any quadruped with three joints a leg, from its description alone."""

from ._body import Quadruped
from ._kinematics import FREQUENCIES, PHASES, Series
from ._library import TEST_PREFIX, quadruped_recordings, survivors

__all__ = ["FREQUENCIES", "PHASES", "TEST_PREFIX", "Quadruped", "Series", "quadruped_recordings", "survivors"]
