"""Text tables, read a chunk of lines at a time."""

import io
from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sagittal.errors import DataError

from ._arrays import damage
from ._dialect import MAX_LINE, cells, numbered_lines, open_text, sniff
from ._source import CHUNK_ROWS, Block, Source
from ._stamps import StampParser

_CHUNK_CHARACTERS = 2**24
_WORDS = {"true": 1.0, "false": 0.0, "": np.nan}
_Lines = list[tuple[int, str]]


class Csv(Source):
    """Its `shapes` count lines, some of which may be blank, so the rows may turn out fewer."""

    table = True

    def __init__(self, path: Path) -> None:
        self._dialect = sniff(path)
        with path.open("rb") as file:
            counts = [(b.count(b"\n"), b.count(b"\r")) for b in iter(lambda: file.read(2**22), b"")]
        lines = max(map(sum, zip(*counts, strict=True))) + 1
        self._most_rows = lines
        super().__init__(path, [(name, (lines,)) for name in self._dialect.header if name])

    def key(self, name: str) -> str | None:
        """The header has lost a comment's mark before its first name, as in `%time`."""
        return super().key(name) or super().key(name.lstrip("#% "))

    def held(self) -> list[str]:
        if self._dialect.named:
            return super().held()
        return [f"no header, so its columns are 0 to {len(self.shapes) - 1}"]

    def read(self, keys: Mapping[str, bool], lenient: Collection[str] = ()) -> Iterator[Block]:
        start, parsers = 0, {key: StampParser() for key in lenient}
        for lines in self._chunks():
            if start + len(lines) > self._most_rows:
                raise DataError(f"{self.path}: it grew while being read, or mixes line endings.")
            block = self._quickly(lines, list(keys)) if self._dialect.separator != " " else {}
            others = [key for key in keys if key not in block]
            if others:
                table = [cells(line, self._dialect.separator) for _, line in lines]
                block |= {key: self._slowly(table, lines, key, start, parsers.get(key)) for key in others}
            yield start, block
            start += len(lines)

    def _chunks(self) -> Iterator[_Lines]:
        """Numbered lines, each with a cell for every name of the header."""
        separator, header = self._dialect.separator, self._dialect.header
        named = max(k for k, name in enumerate(header) if name) + 1
        lines: _Lines = []
        size = row = 0
        with damage(self.path), open_text(self.path, self._dialect.encoding) as file:
            for number, line in islice(numbered_lines(file), self._dialect.skip, None):
                comment = line[0] == "#" and len(cells(line, separator)) < named  # not a row from #N/A on
                if comment or not line.strip(' \t\n,;"\x1a'):
                    continue
                if separator == " " or '"' in line or line.count(separator) + 1 != len(header):
                    found = cells(line, separator)
                    if len(found) < named or any(found[len(header) :]):
                        cause = "truncated" if len(found) < named else "out of step with the header"
                        raise DataError(
                            f"{self.path}: {cause} at row {row} (counted from 0), line {number}: "
                            f"{len(found)} cells for {named} columns, at "
                            f"{header[min(len(found), named - 1)]!r}. Mend or remove the line."
                        )
                lines.append((number, line))
                size, row = size + len(line), row + 1
                if len(lines) == CHUNK_ROWS or size > _CHUNK_CHARACTERS:
                    yield lines
                    lines, size = [], 0
        if lines:
            yield lines

    def _quickly(self, lines: _Lines, keys: list[str]) -> dict[str, NDArray[Any]]:
        """Those columns in which Arrow's parser finds only plain numbers, or true and false."""
        import pyarrow as pa
        from pyarrow import csv

        dialect = self._dialect
        names = {key: f"f{dialect.header.index(key)}" for key in keys}
        commas = dialect.separator != "," and "," in lines[-1][1]
        try:
            table = csv.read_csv(
                io.BytesIO("".join(line for _, line in lines).encode()),
                csv.ReadOptions(autogenerate_column_names=True, use_threads=False, block_size=4 * MAX_LINE),
                csv.ParseOptions(delimiter=dialect.separator),
                csv.ConvertOptions(
                    include_columns=list(names.values()), decimal_point="," if commas else "."
                ),
            )
        except pa.ArrowException:
            return {}
        return {
            key: table[name].cast(pa.float64(), safe=False).to_numpy()[:, None]
            for key, name in names.items()
            if table[name].type in (pa.float64(), pa.int64(), pa.bool_(), pa.null())
            and len(table) == len(lines)
        }

    def _slowly(
        self, table: list[list[str]], lines: _Lines, key: str, start: int, stamps: StampParser | None
    ) -> NDArray[Any]:
        position = self._dialect.header.index(key)
        values = np.empty((len(table), 1))
        for row, found in enumerate(table):
            cell = found[position].lower().replace("\u2212", "-")
            try:
                values[row] = (
                    _WORDS[cell] if cell in _WORDS else float(cell.replace(",", ".").replace("_", "?"))
                )
            except ValueError:
                if stamps is None:
                    raise DataError(
                        f"{self.path}: column {key!r} has {found[position][:40]!r} at row {start + row} "
                        f"(counted from 0), line {lines[row][0]}, which is not a number. Mend the cell."
                    ) from None
                values[row] = stamps(found[position])
        return values

    def _text(self, key: str) -> str:
        position = self._dialect.header.index(key)
        return "".join(self._dialect.first[position : position + 1])
