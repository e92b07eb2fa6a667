"""Recordings as people save them: finding, mapping, reading, splitting and writing. No PyTorch."""

from ._files import find_recordings
from ._mapping import load_mapping
from ._reading import Recording, read_chunks, read_recording
from ._resolve import make_schema
from ._schema import Schema
from ._writing import write_recording

__all__ = [
    "Recording",
    "Schema",
    "find_recordings",
    "load_mapping",
    "make_schema",
    "read_chunks",
    "read_recording",
    "write_recording",
]
