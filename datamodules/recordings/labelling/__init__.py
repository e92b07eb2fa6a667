"""Contact labels derived from foot height or force, and labelled copies of recordings."""

from ._files import plan_copies, write_labelled
from ._methods import ByForce, ByHeight
from ._rules import contacts_from_force, contacts_from_height, height_over_ground, mean_f1

__all__ = [
    "ByForce",
    "ByHeight",
    "contacts_from_force",
    "contacts_from_height",
    "height_over_ground",
    "mean_f1",
    "plan_copies",
    "write_labelled",
]
