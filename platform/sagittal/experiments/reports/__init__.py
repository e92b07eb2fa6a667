"""Tables and figures across the seeds of a sweep. Nothing here imports PyTorch."""

from ._report import Report, write_report
from ._upload import upload

__all__ = ["Report", "upload", "write_report"]
