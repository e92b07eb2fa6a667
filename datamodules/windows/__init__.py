"""The one way from rows to samples: by rows or by seconds, for training, for a file and for streaming."""

from ._cutter import RowBatch
from ._files import cut_file, file_windows, in_consecutive_rows, stream_windows
from ._lags import Indices, Rows, Seconds, at_lags, even_lags, interpolate_windows, make_lags
from ._split import Windows
from ._states import stream_states
from ._streaming import RowByRow
from ._targets import TargetWindows, ahead, channels_of
from ._window import SLACK, Window

__all__ = [
    "SLACK",
    "Indices",
    "RowBatch",
    "RowByRow",
    "Rows",
    "Seconds",
    "TargetWindows",
    "Window",
    "Windows",
    "ahead",
    "at_lags",
    "channels_of",
    "cut_file",
    "even_lags",
    "file_windows",
    "in_consecutive_rows",
    "interpolate_windows",
    "make_lags",
    "stream_states",
    "stream_windows",
]
