"""Parquet tables, with one number or one list of numbers in each cell."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from sagittal.errors import DataError

from ._arrays import damage, not_numbers
from ._source import CHUNK_ROWS, Block, Source
from ._stamps import StampParser


class Parquet(Source):
    table = True

    def __init__(self, path: Path) -> None:
        with damage(path), path.open("rb") as handle:
            file = pq.ParquetFile(handle)
            rows = file.metadata.num_rows
            shapes: list[tuple[str, tuple[int, ...]]] = [
                (c.name, (rows, len(_first(file, c.name) or ())) if _is_list(c.type) else (rows,))
                for c in file.schema_arrow
            ]
        super().__init__(path, shapes)

    def read(self, keys: Mapping[str, bool], lenient: Collection[str] = ()) -> Iterator[Block]:
        start, parsers = 0, {key: StampParser() for key in lenient}
        with damage(self.path), self.path.open("rb") as handle:
            file = pq.ParquetFile(handle, buffer_size=2**16, pre_buffer=False)
            for batch in file.iter_batches(CHUNK_ROWS, columns=list(keys), use_threads=False):
                yield start, {key: self._numbers(key, batch[key], start, parsers.get(key)) for key in keys}
                start += len(batch)

    def _numbers(self, key: str, column: Any, start: int, stamps: StampParser | None) -> NDArray[Any]:
        rows = len(column)
        if _is_list(column.type):
            lengths = column.value_lengths().fill_null(0).to_numpy()
            uneven = np.flatnonzero(lengths != self.shapes[key][1])
            if len(uneven):
                row = uneven[0]
                raise DataError(
                    f"{self.path}: unequal lengths: field {key!r} has {lengths[row]} values at row "
                    f"{start + row} (counted from 0) and {self.shapes[key][1]} at row 0. Mend that row."
                )
            column = column.flatten()
        if pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        if stamps and hasattr(column.type, "unit"):  # a time stamp, a duration or a time of day
            ticks = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[column.type.unit]
            return np.reshape(
                column.cast(pa.int32() if column.type.bit_width == 32 else pa.int64()).to_numpy(
                    zero_copy_only=False
                )
                / ticks,
                (rows, 1),
            )
        try:
            return np.reshape(
                column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False), (rows, -1)
            )
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            if stamps:
                return stamps.array(column.to_numpy(zero_copy_only=False)).reshape(rows, -1)
            raise not_numbers(self.path, key, column.type) from None

    def _text(self, key: str) -> str:
        with damage(self.path, key), self.path.open("rb") as handle:
            return str(_first(pq.ParquetFile(handle), key) or "")


def _is_list(kind: Any) -> bool:
    return bool(pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind))


def _first(file: Any, key: str) -> Any:
    batch = next(file.iter_batches(1, columns=[key], use_threads=False), None)
    return None if batch is None else batch[key][0].as_py()
