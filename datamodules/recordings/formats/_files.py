"""Opening a recording by its content."""

from pathlib import Path

from sagittal.errors import DataError

from ._arrays import Matlab5, Npz
from ._bag import Bag
from ._csv import Csv
from ._finding import HDF5_SUFFIXES, READ_SUFFIXES, is_bag, topic_files
from ._source import Source
from ._topics import Topics

_HDF5 = b"\x89HDF\r\n\x1a\n"


def open_source(path: Path) -> Source:
    """Read a recording's headers."""
    if path.is_dir():
        if is_bag(path):
            return Bag(path)
        tables = topic_files(path)
        if tables:
            return Topics(path, [Csv(table) for table in tables])
        raise DataError(
            f"{path}: a folder, but not a ROS 2 bag or one table for each topic. Name one recording."
        )
    if not path.is_file():
        raise DataError(f"{path}: {'not a file' if path.exists() else 'no such file'}.")
    try:
        with path.open("rb") as file:
            head = file.read(1024)
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}.") from None
    _refuse_stand_ins(path, head)
    suffix = path.suffix.lower()
    if is_bag(path):
        return Bag(path)
    matlab = suffix == ".mat"
    if suffix in HDF5_SUFFIXES or (
        matlab and (_HDF5 in (head[:8], head[512:520]) or b"MATLAB 7.3" in head[:10])
    ):
        from ._hdf5 import Hdf5

        return Hdf5(path, matlab=matlab)
    if matlab:
        if head[126:128] in (b"IM", b"MI"):
            return Matlab5(path)
        raise DataError(f"{path}: truncated, or not a MATLAB v5 to v7.3 file. Save it with `save -v7`.")
    if suffix == ".npz":
        return Npz(path)
    if suffix == ".parquet":
        from ._parquet import Parquet

        return Parquet(path)
    if suffix in (".csv", ".tsv", ".txt", ".dat"):
        return Csv(path)
    raise DataError(f"{path}: not a kind of recording. Use one of {', '.join(READ_SUFFIXES)}.")


def _refuse_stand_ins(path: Path, head: bytes) -> None:
    """What a failed download or checkout leaves under a recording's name."""
    text = head.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    if not head:
        raise DataError(f"{path}: the file is empty. Copy or save it again.")
    if text.startswith(b"version https://git-lfs"):
        raise DataError(f"{path}: a Git LFS pointer, not the recording. Run `git lfs pull`.")
    if text.startswith((b"<!doctype", b"<html", b"<head", b"<?xml", b"<!--")):
        raise DataError(f"{path}: an HTML page, not the recording. Download the raw file instead.")
    if head[0] == 0x80 and head[1:2] in b"\x02\x03\x04\x05":
        raise DataError(f"{path}: a Python pickle, which is never loaded. Save the arrays with numpy.savez.")
