"""What the file formats have in common: named arrays of numbers, found whatever their letter case."""

import json
import os
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sagittal.errors import DataError

CHUNK_ROWS = 16_384
MAX_ROWS = 200_000_000
MAX_COLUMNS = 16_384
MAX_ARRAY_VALUES = 2**32
MAPPED_KEY = "sagittal_layout"
ARRIVAL = "bag_time"

Block = tuple[int, dict[str, NDArray[Any]]]


def fold(name: str) -> str:
    """A name without its letter case, outer spaces, or choice of how accents are encoded."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def split_names(cells: Iterable[object]) -> list[str]:
    """Names from a cell each, or from one text that lists them all."""
    names = [
        (cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)).strip() for cell in cells
    ]
    if len(names) != 1:
        return names
    with suppress(ValueError, RecursionError):
        parsed = json.loads(names[0])
        if isinstance(parsed, list):
            return [str(name) for name in parsed]
    parts = re.split("[,;]" if re.search("[,;]", names[0]) else r"\s+", names[0].strip("[]() "))
    return [name for part in parts if (name := part.strip("'\" "))]


def allocate(path: Path, rows: int, channels: int) -> NDArray[np.float32]:
    """Room for the rows of a file or folder, unless they pass the limit or this machine's memory."""
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else 2**40
    if rows > MAX_ROWS or 4 * rows * channels > memory:
        raise DataError(
            f"{path}: {rows:,} rows take {4 * rows * channels / 2**30:.1f} GiB. The limit is {MAX_ROWS:,} "
            f"rows, within this machine's {memory / 2**30:.1f} GiB. Use fewer or shorter recordings."
        )
    return np.empty((rows, channels), np.float32)


class Column(NamedTuple):
    """One column of an array, or one row of it if the array is `transposed`."""

    key: str
    position: int
    transposed: bool
    rows: int


class MissingField(DataError):
    """The file has nothing under the field's name."""


class Source(ABC):
    """A file whose headers have been read, and none of its numbers.

    Attributes:
        shapes: By key, as the file spells it. A table's columns have shape `(rows,)`.
        streams: Whether each block of `read` has all keys, so that memory is bounded.
        table: Whether its cells may be blank.
        stamped: Whether it holds streams of messages, each with time stamps of its own.
    """

    streams = True
    table = False
    stamped = False

    def __init__(self, path: Path, shapes: Sequence[tuple[str, tuple[int, ...]]]) -> None:
        self.path = path
        self.shapes = dict(shapes)
        self._keys: dict[str, list[str]] = {}
        for key, _ in shapes:
            self._keys.setdefault(fold(key), []).append(key)

    @abstractmethod
    def read(self, keys: Mapping[str, bool], lenient: Collection[str] = ()) -> Iterator[Block]:
        """Blocks `(first row, {key: [rows, columns]})`; `keys` says which arrays are transposed.

        In the `lenient` keys, dates and times are seconds, and what else is no number is NaN.
        """

    @abstractmethod
    def _text(self, key: str) -> str: ...

    def text(self, name: str) -> str:
        """A short text entry, or the first cell of a column; empty if there is none."""
        key = self.key(name)
        return "" if key is None else fold(self._text(key))

    def names(self, name: str) -> list[str]:
        """A list of names such as `joint_names`, also as `jointNames`; empty if the file has none."""
        pattern = re.compile(rf"(.*/)?{name.replace('_', '[_ ]?')}(_[0-9]+)?")
        keys = [key for key in self.shapes if pattern.fullmatch(fold(key))]
        lists: dict[str, list[str]] = {}
        for key in keys:
            lists.setdefault(self.stream(key), []).extend(self._names(key))
        if len({tuple(names) for names in lists.values()}) > 1:
            raise DataError(f"{self.path}: {' and '.join(keys[:2])} differ.")
        return next(iter(lists.values()), [])

    def _names(self, key: str) -> list[str]:
        return split_names([self._text(key)])

    def key(self, name: str) -> str | None:
        """The file's spelling of `name`. An exact match settles between `q` and `Q`."""
        found = self._keys.get(fold(name), [])
        if len(found) > 1 and found.count(name) != 1:
            raise DataError(f"{self.path}: {name!r} appears {len(found)} times. Rename all but one.")
        return name if name in found else next(iter(found), None)

    def stream(self, key: str) -> str:
        """The part of the file that `key` is in: a topic, a table or a group. `read` takes one at a time."""
        return ""

    def publishers(self, keys: Sequence[str]) -> list[list[str]]:
        """Keys of one stream, grouped by the messages that hold them. The first key's group comes first."""
        return [list(keys)]

    def columns(self, stream: str) -> dict[str, str]:
        """The keys of a stream, by their names within it."""
        return {key.removeprefix(f"{stream}/"): key for key in self.shapes if self.stream(key) == stream}

    def held(self) -> list[str]:
        """What a message lists as the file's contents."""
        return list(self.shapes)

    def locate(self, field: str, names: str | Sequence[str], width: int) -> list[Column]:
        """The columns of a field: named one by one, or an array `name`, or `name_0` onwards."""
        if isinstance(names, str):
            key = self.key(names)
            if key is not None:
                return self._array(field, key, width)
            if self.key(f"{names}_{width}") is not None:
                raise DataError(
                    f"{self.path}: field {field!r} should be {names}_0 to {names}_{width - 1}, but there is "
                    f"a {names}_{width}. Count from 0, check the robot, or list the columns in a mapping."
                )
            sought = f"an array {names!r} or columns {names}_0 to {names}_{width - 1}"
            names = [f"{names}_{k}" for k in range(width)]
        else:
            sought = ", ".join(names)
        columns = [self._column(field, name) for name in names]
        absent = [name for name, column in zip(names, columns, strict=True) if column is None]
        if len(absent) == len(names):
            held = ", ".join(self.held()[:20]) + (", ..." if len(self.held()) > 20 else "")
            raise MissingField(
                f"{self.path}: field {field!r} is missing: expected {sought}. The file has: "
                f"{held or 'nothing'}. Name your own columns in a mapping file."
            )
        if absent:
            raise DataError(f"{self.path}: field {field!r} lacks {', '.join(absent)}. Add or map them.")
        return [column for column in columns if column is not None]

    def _column(self, field: str, name: str) -> Column | None:
        key = self.key(name)
        if key is not None:
            return self._array(field, key, 1)[0]
        indexed = re.fullmatch(r"(.+)_([0-9]{1,9})", name)
        if indexed and (key := self.key(indexed[1])) is not None and len(self.shapes[key]) == 2:
            columns = self._array(field, key, min(self.shapes[key]))
            return columns[int(indexed[2])] if int(indexed[2]) < len(columns) else None
        return None

    def _array(self, field: str, key: str, width: int) -> list[Column]:
        shape = self.shapes[key]
        transposed = len(shape) == 2 and shape[1] != width and shape[0] == width and not self.stamped
        rows, columns = (shape[::-1] if transposed else (*shape, 1, 1))[:2]
        if len(shape) > 2 or columns != width:
            raise DataError(
                f"{self.path}: field {field!r} ({key!r}) has shape {shape}, expected (rows, {width}). "
                "Check the robot and the mapping."
            )
        if rows > MAX_ROWS or width > MAX_COLUMNS or (rows * width > MAX_ARRAY_VALUES and not self.streams):
            raise DataError(
                f"{self.path}: field {field!r} has shape {shape}, beyond the limit of {MAX_ROWS:,} rows, "
                f"{MAX_COLUMNS:,} columns or {MAX_ARRAY_VALUES:,} values. Cut the recording."
            )
        return [Column(key, k, transposed, rows) for k in range(width)]


class Grouped(Source):
    """Keys are `stream/name`. The stream may be left out where only one has that name."""

    def stream(self, key: str) -> str:
        return key.rpartition("/")[0]

    def key(self, name: str) -> str | None:
        key = super().key(name.lstrip("/"))
        if key:
            return key
        wanted = fold(name).lstrip("#% ")
        found = [key for key in self.shapes if fold(key[len(self.stream(key)) :]).lstrip("/") == wanted]
        if len(found) > 1:
            raise DataError(
                f"{self.path}: {name!r} may be {' or '.join(found[:4])}. Name one in a mapping file. If "
                "these are different recordings, give each a folder or file of its own."
            )
        return next(iter(found), None)

    def text(self, name: str) -> str:
        keys = [key for key in self.shapes if fold(name) in (fold(key), fold(key.rpartition("/")[2]))]
        return " ".join(fold(self._text(key)) for key in keys)
