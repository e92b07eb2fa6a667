"""From a lab's names, units and clocks to typed fields."""

from ._draft import draft_mapping
from ._fields import USUAL, own_names
from ._file import LABELS, LogMapping, load_mapping
from ._messages import Messages
from ._names import JointNames
from ._new_log import schema_for
from ._resolve import make_schema, schema_of_fields, unlabelled_logs, with_feet, with_kinematics

__all__ = [
    "LABELS",
    "USUAL",
    "JointNames",
    "LogMapping",
    "Messages",
    "draft_mapping",
    "load_mapping",
    "make_schema",
    "own_names",
    "schema_for",
    "schema_of_fields",
    "unlabelled_logs",
    "with_feet",
    "with_kinematics",
]
