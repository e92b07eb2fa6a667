"""W&B as a view of a run folder."""

from ._access import describe_access
from ._relay import Relay, is_enabled
from ._scrubbing import exposed_configs, scrub
from ._trackers import Tracker, WandbTracker, group_name, open_tracker

__all__ = [
    "Relay",
    "Tracker",
    "WandbTracker",
    "describe_access",
    "exposed_configs",
    "group_name",
    "is_enabled",
    "open_tracker",
    "scrub",
]
