"""Recordings as people save them: finding, mapping, reading, splitting and writing. No PyTorch."""

from ._collection import Collection, Entry, load_collection
from ._reading import Reader, read_chunks, read_recording
from ._recording import Recording, Rows
from ._writing import write_recording
from .formats import MissingField, find_recordings
from .mapping import draft_mapping, load_mapping, make_schema, schema_for
from .schema import Schema
from .splits import (
    DOWNLOAD,
    NoSplit,
    Segment,
    Split,
    choose_test,
    data_source,
    notices,
    require_official,
    split_in_time,
    split_recordings,
)
from .time import Dropped, rate_range, rates_differ

__all__ = [
    "DOWNLOAD",
    "Collection",
    "Dropped",
    "Entry",
    "MissingField",
    "NoSplit",
    "Reader",
    "Recording",
    "Rows",
    "Schema",
    "Segment",
    "Split",
    "choose_test",
    "data_source",
    "draft_mapping",
    "find_recordings",
    "load_collection",
    "load_mapping",
    "make_schema",
    "notices",
    "rate_range",
    "rates_differ",
    "read_chunks",
    "read_recording",
    "require_official",
    "schema_for",
    "split_in_time",
    "split_recordings",
    "write_recording",
]
