"""Which rows are for training, validation and test, and what a reader must know of them."""

from ._provenance import DOWNLOAD, data_source, notices, require_official
from ._split import Segment, Split, split_in_time, split_recordings
from ._test_set import NoSplit, choose_test

__all__ = [
    "DOWNLOAD",
    "NoSplit",
    "Segment",
    "Split",
    "choose_test",
    "data_source",
    "notices",
    "require_official",
    "split_in_time",
    "split_recordings",
]
