"""Recordings as people save them: finding, mapping, reading, splitting and writing. No PyTorch."""

from ._collection import Collection, Entry, load_collection
from ._provenance import DOWNLOAD, data_source, notices, require_official
from ._reading import read_chunks, read_recording
from ._recording import Dropped, Recording
from ._split import Segment, Split, split_in_time, split_recordings
from ._test_set import NoSplit, choose_test
from ._timing import rate_range, rates_differ
from ._writing import write_recording
from .formats import MissingField, find_recordings
from .mapping import draft_mapping, load_mapping, make_schema, schema_for
from .schema import Schema

__all__ = [
    "DOWNLOAD",
    "Collection",
    "Dropped",
    "Entry",
    "MissingField",
    "NoSplit",
    "Recording",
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
