"""Clocks, gaps, and the joining of streams that each have a clock of their own."""

from ._clock import Clock, find_clock
from ._joining import ROW, TIME, Dropped
from ._streams import Streams
from ._timing import LONGEST_STEP, Gaps, Pace, Timer, Times, rate_range, rates_differ

__all__ = [
    "LONGEST_STEP",
    "ROW",
    "TIME",
    "Clock",
    "Dropped",
    "Gaps",
    "Pace",
    "Streams",
    "Timer",
    "Times",
    "find_clock",
    "rate_range",
    "rates_differ",
]
