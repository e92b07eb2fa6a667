"""HDF5 files, MATLAB v7.3 among them. Links to other files are not followed."""

import math
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from ._arrays import MAX_TEXT, damage, not_numbers
from ._source import CHUNK_ROWS, Block, Grouped, split_names
from ._stamps import StampParser


class Hdf5(Grouped):
    """Keys are paths, such as `imu/acc`; a column of a compound data set is `table/column`.

    MATLAB stores every array transposed, and keeps its own records in groups that are not entered.
    """

    def __init__(self, path: Path, *, matlab: bool = False) -> None:
        self._matlab = matlab
        self._places: dict[str, tuple[str, str | None]] = {}
        shapes: list[tuple[str, tuple[int, ...]]] = []

        def add(key: str, item: Any) -> None:
            if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
                return
            shape = tuple(item.shape or ())
            if matlab or not item.dtype.names or item.dtype.names == ("r", "i"):
                self._places[key] = key, None
                shapes.append((key, shape[::-1] if matlab else shape))
                return
            for column in item.dtype.names:
                self._places[f"{key}/{column}"] = key, column
                shapes.append((f"{key}/{column}", shape + item.dtype[column].shape))

        with damage(path), h5py.File(path, "r", locking=False) as file:
            if matlab:
                for key in (key for key in file if isinstance(file.get(key, getlink=True), h5py.HardLink)):
                    add(key, file[key])
            else:
                file.visititems(add)
        super().__init__(path, shapes)

    def read(self, keys: Mapping[str, bool], lenient: Collection[str] = ()) -> Iterator[Block]:
        parsers = {key: StampParser() for key in lenient}
        rows = max((*self.shapes[key], 1)[transposed] for key, transposed in keys.items())
        with damage(self.path), h5py.File(self.path, "r", locking=False) as file:
            for start in range(0, rows, CHUNK_ROWS):
                block = {}
                for key, transposed in keys.items():
                    with damage(self.path, key):
                        values = self._rows(file, key, slice(start, start + CHUNK_ROWS), transposed)
                    if values.dtype.kind not in "biuf":
                        if key not in lenient:
                            raise not_numbers(self.path, key, values.dtype.name)
                        values = parsers[key].array(values)
                    block[key] = values.reshape(len(values), -1)
                yield start, block

    def _rows(self, file: Any, key: str, rows: slice, transposed: bool) -> NDArray[Any]:
        name, column = self._places[key]
        array = file[name].fields(column) if column else file[name]
        if not self.shapes[key]:
            return np.atleast_1d(array[()])
        return np.asarray(array[rows] if transposed == self._matlab else array[..., rows].T)

    def names(self, name: str) -> list[str]:
        """Also from an attribute of the file."""
        with damage(self.path), h5py.File(self.path, "r", locking=False) as file:
            if name in file.attrs:
                return split_names(np.ravel(file.attrs[name]))
        return super().names(name)

    def _names(self, key: str) -> list[str]:
        with damage(self.path, key), h5py.File(self.path, "r", locking=False) as file:
            values = self._rows(file, key, slice(MAX_TEXT), False)
            if not self._matlab:
                return split_names(
                    values[0] if values.ndim == 2 and min(values.shape) > 1 else values.ravel()
                )
            rows = [file[cell][()].ravel() for cell in values.ravel()] if values.dtype.hasobject else values
            return split_names("".join(map(chr, row)) for row in rows)

    def _text(self, key: str) -> str:
        if self._matlab and math.prod(self.shapes[key]) > MAX_TEXT:
            return ""
        with damage(self.path, key), h5py.File(self.path, "r", locking=False) as file:
            values = self._rows(file, key, slice(MAX_TEXT if self._matlab else 1), False).ravel()
            if self._matlab and values.dtype.kind in "iu":
                return "".join(map(chr, values))
            return "".join(v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values)
