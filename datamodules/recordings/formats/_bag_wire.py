"""Numbers taken straight from the bytes of many messages at once.

Building a Python object for each message is ten times too slow for a `LowState` at 500 Hz. But messages
whose lists have the same lengths have every number at the same place. So one message is walked to find
the places, and NumPy takes them from all that are like it.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rosbags.interfaces import Nodetype

from ._bag_definitions import Types
from ._source import fold

MAX_LIST = 256
_CODES = {"bool": "u1", "byte": "i1", "char": "u1", "octet": "u1"}
_NAME_LISTS = ("name", "names", "joint_names")
_FILLER = "structure_needs_at_least_one_member"


def plain(path: str) -> str:
    """A field path without its choice of `/`, `.` or brackets."""
    return re.sub(r"[/.\[\]]+", ".", fold(path)).strip(".")


class UnknownType(Exception):
    """The definitions lack this type."""


class Places:
    """Where the numbers of one message lie. Raises ValueError if the message does not fit its type.

    Attributes:
        numbers: Offset and type, by path, such as `motorState[0].q`.
        named: The same for values that a list of names beside them labels, as `position[FL_hip]`.
        names: Each such list, by the path of what holds it.
    """

    def __init__(self, data: bytes, kind: str, types: Types, *, cdr: bool) -> None:
        self.numbers: dict[str, tuple[int, np.dtype[Any]]] = {}
        self.named: dict[str, tuple[int, np.dtype[Any]]] = {}
        self.names: dict[str, list[str]] = {}
        self._data, self._types, self._cdr = data, types, cdr
        if cdr and data[:2] not in (b"\0\0", b"\0\1"):
            raise ValueError("it is not plain CDR")
        self._order = ">" if cdr and data[1] == 0 else "<"
        self._at = 4 * cdr
        self._fixed = list(range(2 * cdr))
        self._message(kind, "")
        if len(data) - self._at > 3 * cdr:
            raise ValueError(f"it has {len(data)} bytes where {self._at} are expected")

    def fits(self, messages: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """Which of these messages, all as long as this one, have its lengths of lists and its names."""
        own = np.frombuffer(self._data, np.uint8)
        return np.asarray((messages[:, self._fixed] == own[self._fixed]).all(axis=1))

    def _message(self, kind: str, prefix: str) -> None:
        if kind not in self._types:
            raise UnknownType(kind)
        fields = [field for field in self._types[kind] if self._cdr or field[0] != _FILLER]
        for name, description in fields:
            self._field(description, prefix, name)
        for k, label in enumerate(self.names.get(prefix, ())):
            for name, _ in fields:
                place = self.numbers.get(f"{prefix}{name}[{k}]")
                if place:
                    self.named[f"{prefix}{name}[{label}]"] = place

    def _field(self, description: Any, prefix: str, name: str) -> None:
        node, detail = description
        if node == Nodetype.NAME:
            self._message(detail, f"{prefix}{name}.")
        elif node == Nodetype.BASE:
            if detail[0] == "string":
                self._take(self._length(), 1)
            else:
                self._numbers(detail[0], [prefix + name], 1)
        else:
            item, count = detail
            count = self._length() if node == Nodetype.SEQUENCE else count
            if item[0] == Nodetype.BASE and item[1][0] != "string":
                self._numbers(
                    item[1][0], [f"{prefix}{name}[{k}]" for k in range(min(count, MAX_LIST))], count
                )
            elif item[0] == Nodetype.BASE and name in _NAME_LISTS:
                self.names[prefix] = [self._label() for _ in range(count)]
            else:
                for k in range(count):
                    self._field(item, prefix, f"{name}[{k}]")

    def _numbers(self, base: str, paths: list[str], count: int) -> None:
        if base in ("wstring", "wchar", "fixed", "float128"):
            raise ValueError(f"fields of type {base} are not read")
        kind = np.dtype(_CODES.get(base, base)).newbyteorder(">" if self._order == ">" else "<")
        start = self._take(count, kind.itemsize)
        self.numbers |= {path: (start + k * kind.itemsize, kind) for k, path in enumerate(paths)}

    def _label(self) -> str:
        start = self._take(self._length(), 1)
        self._fixed += range(start, self._at)
        return self._data[start : self._at].rstrip(b"\0").decode(errors="replace")

    def _length(self) -> int:
        start = self._take(1, 4)
        self._fixed += range(start, self._at)
        length = int.from_bytes(self._data[start : self._at], "big" if self._order == ">" else "little")
        if length > len(self._data):
            raise ValueError("a list is longer than the message")
        return length

    def _take(self, count: int, size: int) -> int:
        """Pass over `count` values. CDR aligns them to their size, counted from the end of its header."""
        start = self._at + (-(self._at - 4) % size if self._cdr and count else 0)
        self._at = start + count * size
        if self._at > len(self._data):
            raise ValueError("it ends early")
        return start


def by_shape(
    messages: Sequence[bytes], kind: str, types: Types, *, cdr: bool
) -> Iterator[tuple[Places, NDArray[np.intp], NDArray[np.uint8]]]:
    """Groups of messages with the same places: those, the messages' indices, and their bytes."""
    sizes = np.array([len(message) for message in messages])
    for size in dict.fromkeys(sizes.tolist()):
        rows = np.flatnonzero(sizes == size)
        data = np.frombuffer(b"".join(messages[row] for row in rows.tolist()), np.uint8).reshape(
            len(rows), size
        )
        while len(rows):
            places = Places(messages[rows[0]], kind, types, cdr=cdr)
            fits = places.fits(data)
            yield places, rows[fits], data[fits]
            rows, data = rows[~fits], data[~fits]


def take(places: Places, path: str, data: NDArray[np.uint8]) -> NDArray[Any] | float:
    """One number of each message, or NaN if they do not hold it."""
    place = places.numbers.get(path) or places.named.get(path)
    if place is None:
        return np.nan
    offset, kind = place
    return np.ascontiguousarray(data[:, offset : offset + kind.itemsize]).view(kind)[:, 0]
