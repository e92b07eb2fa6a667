"""Files of named arrays: MATLAB v5 to v7, and NumPy's `.npz`."""

import io
import math
import struct
import warnings
import zipfile
from abc import abstractmethod
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sagittal.errors import DataError, SagittalError

from ._source import CHUNK_ROWS, Block, Source, split_names
from ._stamps import StampParser

MAX_TEXT = 1024


@contextmanager
def damage(path: Path, key: str | None = None) -> Iterator[None]:
    """Parsers meet a damaged file with nearly any exception; each becomes one message."""
    try:
        yield
    except SagittalError:
        raise
    except Exception as error:
        where = f" in field {key!r}" if key else ""
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise DataError(f"{path}: truncated or damaged{where} ({cause}). Copy or save it again.") from None


def not_numbers(path: Path, key: str, kind: object) -> DataError:
    return DataError(f"{path}: field {key!r} holds {kind}, not real numbers. Save it as a plain array.")


class _WholeArrays(Source):
    """Arrays can only be loaded whole, so one is held at a time."""

    streams = False

    @abstractmethod
    def _load(self, key: str) -> NDArray[Any]: ...

    def read(self, keys: Mapping[str, bool], lenient: Collection[str] = ()) -> Iterator[Block]:
        for key, transposed in keys.items():
            try:
                with damage(self.path, key):
                    array = self._load(key)
                if key in lenient and array.dtype.kind in "mMSU":
                    array = StampParser().array(array)
                if array.dtype.kind not in "biuf":
                    raise not_numbers(self.path, key, array.dtype.name)
            except DataError:
                if key not in lenient:
                    raise
                array = np.full(self.shapes[key], np.nan)
            array = array.T if transposed else array if array.ndim == 2 else array.reshape(-1, 1)
            for start in range(0, len(array), CHUNK_ROWS):
                yield start, {key: array[start : start + CHUNK_ROWS].copy(order="K")}
            del array

    def _names(self, key: str) -> list[str]:
        with damage(self.path, key):
            array = self._load(key) if math.prod(self.shapes[key]) <= MAX_TEXT**2 else np.empty(0)
            repeated = array.ndim == 2 and min(array.shape) > 1  # for each row
            return split_names(array[0] if repeated else array.ravel())

    def _text(self, key: str) -> str:
        if math.prod(self.shapes[key]) > MAX_TEXT:
            return ""
        with damage(self.path, key):
            return " ".join(self._load(key).astype(str).ravel())


class Matlab5(_WholeArrays):
    def __init__(self, path: Path) -> None:
        self._classes: dict[str, str] = {}
        shapes = []
        size = path.stat().st_size
        with path.open("rb") as file, damage(path):
            header = file.read(128)
            start = 128
            while start < size:
                file.seek(start)
                head = file.read(4096)
                length = 8 + struct.unpack_from("<I" if header.endswith(b"IM") else ">I", head, 4)[0]
                found = self._variable(header + head[:length])
                start += length
                if start > size:
                    where = f" in field {found[0][0]!r}" if found else ""
                    raise DataError(f"{path}: truncated{where}, at byte {size:,}. Copy or save it again.")
                for key, shape, kind in found:
                    shapes.append((key, tuple(shape)))
                    self._classes[key] = kind
        super().__init__(path, shapes)

    @staticmethod
    def _variable(head: bytes) -> list[tuple[str, tuple[int, ...], str]]:
        """One variable at a time, since SciPy cannot list a file that holds a MATLAB object."""
        from scipy.io import whosmat

        try:
            return list(whosmat(io.BytesIO(head)))
        except TypeError:
            return []

    def _names(self, key: str) -> list[str]:
        if self._classes[key] != "cell":
            return super()._names(key)
        with damage(self.path, key):
            return split_names("".join(cell.astype(str).ravel()) for cell in self._variable_of(key).ravel())

    def _load(self, key: str) -> NDArray[Any]:
        if self._classes[key] in ("cell", "struct", "object", "sparse", "function"):
            raise not_numbers(self.path, key, f"a MATLAB {self._classes[key]}")
        return self._variable_of(key)

    def _variable_of(self, key: str) -> NDArray[Any]:
        from scipy.io import loadmat

        with self.path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about variables that are not asked for
            return np.asarray(loadmat(file, variable_names=[key])[key])


class Npz(_WholeArrays):
    def __init__(self, path: Path) -> None:
        shapes = []
        self._types: dict[str, np.dtype[Any]] = {}
        with damage(path), zipfile.ZipFile(path) as archive:
            for name in (name for name in archive.namelist() if name.endswith(".npy")):
                with archive.open(name) as file:
                    short = np.lib.format.read_magic(file) == (1, 0)
                    read = (
                        np.lib.format.read_array_header_1_0 if short else np.lib.format.read_array_header_2_0
                    )
                    shape, _, self._types[name[:-4]] = read(file)
                shapes.append((name[:-4], shape))
        super().__init__(path, shapes)

    def _load(self, key: str) -> NDArray[Any]:
        kind = self._types[key]
        if kind.hasobject:
            raise not_numbers(self.path, key, "pickled objects, which are never loaded")
        if kind.itemsize > 160 and kind.itemsize * math.prod(self.shapes[key]) > MAX_TEXT**2:
            raise not_numbers(self.path, key, kind.name)
        with zipfile.ZipFile(self.path) as archive, archive.open(f"{key}.npy") as file:
            return np.lib.format.read_array(file, allow_pickle=False)
