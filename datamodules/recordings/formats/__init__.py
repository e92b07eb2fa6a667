"""One reader for each file format, all giving named columns of numbers."""

from ._bag import Bag
from ._bag_unpacking import forget_unpacked
from ._files import open_source
from ._finding import (
    HDF5_SUFFIXES,
    MAPPING_NAMES,
    READ_SUFFIXES,
    SUFFIXES,
    find_recordings,
    is_bag,
    listed,
    passed_over,
    topic_files,
)
from ._source import (
    ARRIVAL,
    CHUNK_ROWS,
    MAPPED_KEY,
    MAX_COLUMNS,
    Block,
    Column,
    MissingField,
    Source,
    allocate,
    fold,
)

__all__ = [
    "ARRIVAL",
    "CHUNK_ROWS",
    "HDF5_SUFFIXES",
    "MAPPED_KEY",
    "MAPPING_NAMES",
    "MAX_COLUMNS",
    "READ_SUFFIXES",
    "SUFFIXES",
    "Bag",
    "Block",
    "Column",
    "MissingField",
    "Source",
    "allocate",
    "find_recordings",
    "fold",
    "forget_unpacked",
    "is_bag",
    "listed",
    "open_source",
    "passed_over",
    "topic_files",
]
