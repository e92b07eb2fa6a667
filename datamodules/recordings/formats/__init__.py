"""One reader for each file format, all giving named columns of numbers."""

from ._files import SUFFIXES, find_recordings, open_source
from ._source import CHUNK_ROWS, MAX_COLUMNS, Column, MissingField, allocate, fold

__all__ = [
    "CHUNK_ROWS",
    "MAX_COLUMNS",
    "SUFFIXES",
    "Column",
    "MissingField",
    "allocate",
    "find_recordings",
    "fold",
    "open_source",
]
