"""A folder with one table for each topic, which together are one recording."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations
from pathlib import Path

from ._source import MAPPED_KEY, Block, Grouped, Source, fold

_IMU = re.compile("imu|gyr|acc(?!ur)|omega")
_CLOCK = re.compile(r"time|stamp|header|^t$|^(nano|n)?secs?$|^seq$|^tick$|^index$")
_NARROW = 0.75


class Topics(Grouped):
    """Keys are `file/column`, the file without its suffix."""

    stamped = True

    def __init__(self, path: Path, tables: Sequence[Source]) -> None:
        self._columns = {f"{t.path.stem}/{key}": (t, key) for t in tables for key in t.shapes}
        super().__init__(path, [(name, table.shapes[key]) for name, (table, key) in self._columns.items()])

    def stream(self, key: str) -> str:
        return self._columns[key][0].path.stem

    def read(self, keys: Mapping[str, bool], lenient: Collection[str] = ()) -> Iterator[Block]:
        table = self._columns[next(iter(keys))][0]
        own = {key: self._columns[key][1] for key in keys}
        for start, block in table.read({own[key]: keys[key] for key in keys}, [own[key] for key in lenient]):
            yield start, {key: block[own[key]] for key in keys}

    def _text(self, key: str) -> str:
        table, column = self._columns[key]
        return table.text(column)


def is_whole(header: Collection[str]) -> bool:
    names = {fold(name) for name in header}
    return MAPPED_KEY in names or {"q_0", "imu_acc_0", "contacts_0"} <= names


def topic_tables(headers: Mapping[Path, Collection[str]]) -> list[Path]:
    """Those of a folder's tables that are parts of one recording, judged by their columns; or none.

    Parts have a clock each and different columns. Recordings of their own repeat the columns of joints and
    IMU, or hold all standard fields. Tables without headers are parts if their widths differ widely.
    """
    parts: dict[Path, frozenset[str]] = {}
    for path, header in headers.items():
        names = {fold(name) for name in header}
        if not is_whole(names) and any(map(_CLOCK.search, names)):
            parts[path] = frozenset(name for name in names if not _CLOCK.search(name))
    bare = [path for path, header in headers.items() if all(name.isdigit() for name in header if name)]
    if _are_topics(parts):
        return [*parts, *bare]
    widths = [len(headers[path]) for path in (*parts, *bare)]
    return [*parts, *bare] if bare and len(parts) < 2 and min(widths) <= _NARROW * max(widths) else []


def _are_topics(parts: Mapping[Path, frozenset[str]]) -> bool:
    kinds = set(parts.values())
    if not any(2 * len(a & b) < min(len(a), len(b)) for a, b in combinations(kinds, 2)):
        return False
    widest = max(kinds, key=len)
    similar = sum(2 * len(widest & names) > len(widest) for names in parts.values())
    holds_joints = sum(not _IMU.search(name) and "covariance" not in name for name in widest) > 12
    return not (similar > 1 and holds_joints and any(map(_IMU.search, widest)))
