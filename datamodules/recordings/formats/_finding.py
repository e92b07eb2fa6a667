"""Finding the recordings in a folder, and the files that are passed over."""

import os
from collections import Counter
from contextlib import suppress
from pathlib import Path

from sagittal.errors import DataError

from ._dialect import sniff
from ._source import fold
from ._topics import is_whole, topic_tables

SUFFIXES = (".mat", ".npz", ".csv", ".tsv", ".parquet")  # read and written
BAG_SUFFIXES = (".bag", ".db3", ".mcap")
HDF5_SUFFIXES = (".h5", ".hdf5", ".hdf")
READ_SUFFIXES = (*SUFFIXES, *HDF5_SUFFIXES, *BAG_SUFFIXES)
MAPPING_NAMES = ("mapping.yaml", "mapping.yml")
MAX_FILES = 100_000
MAX_TOPICS = 200
# Never a recording, so not worth a word.
_COMPANIONS = (".png", ".jpg", ".svg", ".pdf", ".md", ".py", ".yaml", ".yml", ".msg", ".urdf", ".lock")
_COMPANION_NAMES = ("readme", "license", "licence", "key.json", "thumbs.db", "desktop.ini")


def find_recordings(path: Path) -> dict[str, Path]:
    """The recordings at or under `path`, by name, in the order of their names. Hidden files are skipped.

    A recording is a file, a ROS 2 bag's folder, or a folder with one table for each topic. Its name is
    its stem; where two share one, it is the path from `path`.
    """
    if not path.exists():
        raise DataError(f"{path}: no such file or folder. Give the folder that holds the recordings.")
    files, others = _walk(path) if path.is_dir() else ([path], [])
    if not files:
        unread = f" Not read: {listed([str(file.relative_to(path)) for file in others])}." if others else ""
        raise DataError(
            f"{path}: no recordings ({', '.join(READ_SUFFIXES)}) in this folder or below it.{unread}"
        )
    stems = {file: Path(os.path.abspath(file)).name if file.is_dir() else file.stem for file in files}  # noqa: PTH100
    counts = Counter(map(fold, stems.values()))
    named = {
        stem if counts[fold(stem)] == 1 or file == path else file.relative_to(path).as_posix(): file
        for file, stem in stems.items()
    }
    return dict(sorted(named.items(), key=lambda item: (fold(item[0]), item[0])))


def passed_over(path: Path) -> list[Path]:
    """The files under `path` that may hold data but are not read, and mappings in its subfolders."""
    return _walk(path)[1] if path.is_dir() else []


def listed(names: list[str], most: int = 20) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def is_bag(path: Path) -> bool:
    if not path.is_dir():
        return path.suffix.lower() in BAG_SUFFIXES
    stored = (file.name.removesuffix(".zstd") for file in path.iterdir())
    return (path / "metadata.yaml").is_file() and any(name.endswith((".db3", ".mcap")) for name in stored)


def topic_files(folder: Path) -> list[Path]:
    """The tables that make `folder` one recording, if any do."""
    tables = [file for file in sorted(folder.iterdir()) if file.suffix.lower() in (".csv", ".tsv")]
    headers = {}
    for file in filter(_is_shown, tables if 1 < len(tables) <= MAX_TOPICS else ()):
        with suppress(DataError, OSError):
            headers[file] = sniff(file).header
    return topic_tables(headers)


def _walk(path: Path) -> tuple[list[Path], list[Path]]:
    recordings: list[Path] = []
    others: list[Path] = []
    visited = set()
    for name, folders, names in os.walk(path, onerror=_unreadable, followlinks=True):
        folder = Path(name)
        real = folder.resolve()
        if real in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        files = [file for name in sorted(names) if _is_shown(file := folder / name)]
        bag = is_bag(folder)
        parts = [f for f in files if ".db3" in f.name or ".mcap" in f.name] if bag else topic_files(folder)
        if parts:
            recordings.append(folder)
        for file in (file for file in files if file not in parts):
            lower = file.name.lower()
            if parts and not bag and lower.endswith((".csv", ".tsv")) and not _stands_alone(file):
                others.append(file)
            elif lower.endswith(READ_SUFFIXES):
                recordings.append(file)
            elif lower in MAPPING_NAMES:
                others += [] if folder == path else [file]
            elif not lower.endswith(_COMPANIONS) and not lower.startswith(_COMPANION_NAMES):
                others.append(file)
        if len(recordings) > MAX_FILES:
            raise DataError(f"{path}: more than {MAX_FILES:,} recordings. Give a smaller folder.")
    return recordings, others


def _stands_alone(table: Path) -> bool:
    """Whether a table beside topics is a recording of its own, rather than an empty or clockless topic."""
    try:
        return is_whole(sniff(table).header)
    except (DataError, OSError):
        return False


def _is_shown(file: Path) -> bool:
    return not file.name.startswith((".", "~$"))


def _unreadable(error: OSError) -> None:
    raise DataError(f"{error.filename}: {error.strerror}.")
