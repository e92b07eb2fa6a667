"""Recordings as people save them: finding, mapping, reading, splitting and writing. No PyTorch."""

from ._collection import Collection, Entry, load_collection
from ._provenance import DOWNLOAD, data_source, notices, require_official
from ._reading import Recording, read_chunks, read_recording
from ._split import NoSplit, Segment, Split, choose_test, split_recordings
from ._writing import write_recording
from .formats import find_recordings
from .mapping import load_mapping, make_schema
from .schema import Schema

__all__ = [
    "DOWNLOAD",
    "Collection",
    "Entry",
    "NoSplit",
    "Recording",
    "Schema",
    "Segment",
    "Split",
    "choose_test",
    "data_source",
    "find_recordings",
    "load_collection",
    "load_mapping",
    "make_schema",
    "notices",
    "read_chunks",
    "read_recording",
    "require_official",
    "split_recordings",
    "write_recording",
]
