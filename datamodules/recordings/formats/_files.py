"""Finding recordings in a folder, and opening one by its content."""

import os
from collections import Counter
from pathlib import Path

from sagittal.errors import DataError

from ._arrays import Matlab5, Matlab73, Npz
from ._source import Source, fold

SUFFIXES = (".mat", ".npz", ".csv", ".tsv", ".parquet")
MAX_FILES = 100_000
_HDF5 = b"\x89HDF\r\n\x1a\n"


def find_recordings(path: Path) -> dict[str, Path]:
    """The recordings at or under `path`, by name, in the order of their names. Hidden files are skipped.

    A name is the file's stem; where two share one, it is the path from `path`.
    """
    if not path.exists():
        raise DataError(f"{path}: no such file or folder. Give the folder that holds the recordings.")
    if not path.is_dir():
        return {path.stem: path}
    files: list[Path] = []
    visited = set()
    for folder, folders, names in os.walk(path, onerror=_unreadable, followlinks=True):
        if (real := Path(folder).resolve()) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        shown = (name for name in names if not name.startswith((".", "~$")))
        files += [Path(folder, name) for name in shown if name.lower().endswith(SUFFIXES)]
        if len(files) > MAX_FILES:
            raise DataError(f"{path}: more than {MAX_FILES:,} recordings. Give a smaller folder.")
    if not files:
        raise DataError(f"{path}: no recordings ({', '.join(SUFFIXES)}) in this folder or below it.")
    stems = Counter(fold(file.stem) for file in files)
    named = {f.stem if stems[fold(f.stem)] == 1 else f.relative_to(path).as_posix(): f for f in files}
    return dict(sorted(named.items(), key=lambda item: (fold(item[0]), item[0])))


def _unreadable(error: OSError) -> None:
    raise DataError(f"{error.filename}: {error.strerror}.")


def open_source(path: Path) -> Source:
    """Read a recording's headers."""
    if not path.is_file():
        raise DataError(f"{path}: {'not a file' if path.exists() else 'no such file'}.")
    try:
        with path.open("rb") as file:
            head = file.read(1024)
    except OSError as error:
        raise DataError(f"{path}: {error.strerror}.") from None
    _refuse_stand_ins(path, head)
    suffix = path.suffix.lower()
    if suffix == ".mat":
        if _HDF5 in (head[:8], head[512:520]) or head.startswith(b"MATLAB 7.3"):
            return Matlab73(path)
        if head[126:128] in (b"IM", b"MI"):
            return Matlab5(path)
        raise DataError(f"{path}: truncated, or not a MATLAB v5 to v7.3 file. Save it with `save -v7`.")
    if suffix == ".npz":
        return Npz(path)
    if suffix == ".parquet":
        from ._parquet import Parquet

        return Parquet(path)
    if suffix in SUFFIXES:
        from ._csv import Csv

        return Csv(path)
    raise DataError(f"{path}: not a kind of recording. Use one of {', '.join(SUFFIXES)}.")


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
