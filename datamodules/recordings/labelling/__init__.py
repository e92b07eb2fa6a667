"""Contact labels derived from foot height or force, and labelled copies of recordings."""

from ._files import plan_copies, write_labelled
from ._ground import height_over_ground
from ._methods import ByForce, ByHeight, BySensors, Labels
from ._rules import contacts_from_force, contacts_from_height, contacts_with_imu, mean_f1
from ._sensors import MISSED_LOAD, correlations, missed_load, read_sensors
from ._walk import Walk

__all__ = [
    "MISSED_LOAD",
    "ByForce",
    "ByHeight",
    "BySensors",
    "Labels",
    "Walk",
    "contacts_from_force",
    "contacts_from_height",
    "contacts_with_imu",
    "correlations",
    "height_over_ground",
    "mean_f1",
    "missed_load",
    "plan_copies",
    "read_sensors",
    "write_labelled",
]
