"""How a text table was saved: its encoding, its separator, and where its header is."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TextIO

from sagittal.errors import DataError

from ._source import MAX_COLUMNS

MAX_LINE = 2**20
HEAD_LINES = 200
_SEPARATORS = ",;\t| "
_NUMBER = re.compile(
    r"[-+\u2212]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[-+]?[0-9]+)?|[-+]?(nan|inf)", re.IGNORECASE
)
_OPEN_QUOTE = re.compile(r'(^|[,;\t|])"')
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Dialect:
    """`skip` lines come before the first row of numbers, whose cells are `first`.

    The columns of a table that is not `named` are called by their positions, from 0.
    """

    encoding: str
    separator: str
    header: list[str]
    first: list[str]
    skip: int
    named: bool = True


def open_text(path: Path, encoding: str) -> TextIO:
    """Bytes of a legacy code page are replaced: they are never part of a number."""
    return path.open(encoding=encoding, errors="replace")


def numbered_lines(file: TextIO) -> Iterator[tuple[int, str]]:
    """Lines that break inside a quoted cell are joined."""
    lines = enumerate(iter(lambda: file.readline(MAX_LINE), ""), start=1)
    for number, line in lines:
        if line.count('"') % 2 and _OPEN_QUOTE.search(line):
            for _, rest in lines:
                line = f"{line.rstrip()} {rest}"
                if rest.count('"') % 2 or len(line) >= MAX_LINE:
                    break
        yield number, line


def cells(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == " " else line
    if '"' not in line:
        return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return [line]


def sniff(path: Path) -> Dialect:
    """The header is the widest line of names above the first row of numbers."""
    encoding = _encoding(path)
    with open_text(path, encoding) as file:
        lines = [line for _, line in islice(numbered_lines(file), HEAD_LINES)]
    if any(len(line) >= MAX_LINE for line in lines):
        raise DataError(f"{path}: a line is longer than {MAX_LINE:,} characters. Save one row a sample.")
    found = [dialect for separator in _SEPARATORS if (dialect := _table(lines, encoding, separator))]
    if not found:
        raise DataError(
            f"{path}: no rows of numbers in the first {HEAD_LINES} "
            "lines. If this is not a recording, move it out of the folder."
        )
    best = max(found, key=lambda d: (sum(map(_is_number, d.first[: len(d.header)])), d.named))
    if len(best.header) > MAX_COLUMNS:
        raise DataError(f"{path}: {len(best.header):,} columns, beyond the limit of {MAX_COLUMNS:,}.")
    return best


def _table(lines: list[str], encoding: str, separator: str) -> Dialect | None:
    rows = [cells(line, separator) for line in lines]
    numbers = [sum(map(_is_number, row)) for row in rows]
    usual = max(
        Counter(n for n in numbers if n).items(), key=lambda item: (item[1], item[0]), default=(0, 0)
    )[0]
    start = next((k for k, count in enumerate(numbers) if count and 2 * count >= usual), 0)
    names = [len({cell for cell in row if cell and not _is_number(cell)}) for row in rows[:start]]
    if not names or 2 * max(names) < usual:
        return _without_header(rows, start, encoding, separator) if usual > 1 else None
    top = max(range(start), key=lambda k: (names[k], k))
    header, start = rows[top], next(k for k in range(top + 1, start + 1) if numbers[k])
    if header[0] in ("#", "%") and separator == " ":
        header = header[1:]
    return Dialect(encoding, separator, [header[0].lstrip("#%\ufeff "), *header[1:]], rows[start], start)


def _without_header(rows: list[list[str]], start: int, encoding: str, separator: str) -> Dialect:
    positions = [str(k) for k in range(len(rows[start]) - (rows[start][-1] == ""))]
    counted = rows[start] in (positions, ["", *positions[:-1]]) and start + 1 < len(rows)  # as pandas writes
    header = rows[start] if counted else positions
    return Dialect(encoding, separator, header, rows[start + counted], start + counted, named=False)


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8-sig"
