"""From a lab's names, units and clocks to typed fields."""

from ._file import LABELS, LogMapping, load_mapping
from ._resolve import make_schema, with_feet

__all__ = ["LABELS", "LogMapping", "load_mapping", "make_schema", "with_feet"]
