"""W&B as a view of a run folder."""

from ._relay import Relay, is_enabled
from ._trackers import Tracker, WandbTracker, group_name, open_tracker

__all__ = ["Relay", "Tracker", "WandbTracker", "group_name", "is_enabled", "open_tracker"]
