"""What a column's name says about time. Names are compared in `words`."""

import re

from sagittal.datamodules.recordings.formats import ARRIVAL, fold
from sagittal.datamodules.recordings.schema import TIME_NAMES

UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "days": 86_400.0}
_SPELLINGS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis|milliseconds?",
    "us": "us|μs|usecs?|micros|microseconds?",
    "ns": "ns|nsecs?|nanos|nanoseconds?",
}
_STEMS = "times?|ts?|(time_?)?stamps?|(elapsed|sim|ros|unix|epoch|sys|system|wall|date)_?(time)?"
HEADER = re.compile(r"(.*?)header_stamp")
SECONDS = re.compile(r"(.*?)secs?")
TIMELIKE = re.compile("time|stamp|sec|date|tick|elapsed|epoch|unix|^ts?(_|$)")


def words(name: str) -> str:
    """`Time (ms)` is time_ms, and `field.header.stamp` is field_header_stamp."""
    return "_".join(re.findall(r"[^\W_]+", fold(name)))


def rank(name: str, beside: str, *, messages: bool) -> int | None:
    """Lower is likelier to be the clock of the column `beside`: a message's own stamp before a recorder's."""
    if name in ("header_stamp", "field_header_stamp"):
        return 0
    if name == "field_tick" or (name == "tick" and messages):
        return 1
    if name in TIME_NAMES:
        return 2 + TIME_NAMES.index(name)
    if re.fullmatch(f"({_STEMS})(_?(in_)?({'|'.join(_SPELLINGS.values())}))?|seconds?|secs?", name):
        return 10 + name.startswith("date")
    found = HEADER.fullmatch(name)
    if found and beside.startswith(found[1]):
        return 15
    return 20 if name == ARRIVAL else None


def unit_in(name: str) -> float | None:
    """The unit that a name ends in. Unitree's `tick` is in milliseconds."""
    if name.endswith("tick"):
        return UNITS["ms"]
    word = re.sub("^(time_?stamps?|times?|stamps?)", "", name.rpartition("_")[2])
    return next((UNITS[unit] for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, word)), None)
