"""From a lab's names, units and clocks to typed fields."""

from ._draft import draft_mapping
from ._file import LABELS, LogMapping, load_mapping
from ._messages import Messages
from ._new_log import schema_for
from ._resolve import make_schema, unlabelled_logs, with_feet

__all__ = [
    "LABELS",
    "LogMapping",
    "Messages",
    "draft_mapping",
    "load_mapping",
    "make_schema",
    "schema_for",
    "unlabelled_logs",
    "with_feet",
]
