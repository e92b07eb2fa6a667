"""The data of contact detection: windows of a robot's signals, and which feet touch at their last row."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sagittal.errors import ConfigError, DataError, RunError, unknown
from sagittal.robots import Robot, mini_cheetah

from . import recordings
from .base import FileBatch, TaskData
from .recordings import (
    DOWNLOAD,
    Collection,
    Split,
    choose_test,
    data_source,
    find_recordings,
    load_collection,
    load_mapping,
    make_schema,
    notices,
    official,
    split_recordings,
)
from .recordings.mapping import LABELS
from .streams import stream_windows
from .windows import Windows

STATISTICS_ROWS = 250_000


class ContactData(TaskData):
    """A folder of recordings, split by recording. configs/data/contact.yaml explains the arguments."""

    training: Windows
    validation: Windows
    test: Windows

    def __init__(
        self,
        robot: Robot,
        path: str | Path | None = None,
        mapping: str | Path | None = None,
        test_recordings: Sequence[str] | str | None = None,
        labels: str | None = None,
        require_official: bool = False,
        train_fraction: float = 1.0,
        validation_share: float = 0.15,
        window: int = 150,
        batch_size: int = 30,
        eval_batch_size: int = 128,
        validation_stride: int = 10,
        test_stride: int = 1,
    ) -> None:
        super().__init__(_count("batch_size", batch_size), _count("eval_batch_size", eval_batch_size))
        self.robot = robot
        self.path = _path("path", path)
        self.window = _count("window", window)
        self.train_fraction = _share("train_fraction", train_fraction, may_be_one=True)
        self.validation_share = _share("validation_share", validation_share, may_be_one=False)
        self.validation_stride = _count("validation_stride", validation_stride)
        self.test_stride = _count("test_stride", test_stride)
        if not isinstance(require_official, bool):
            raise ConfigError(f"data.require_official must be true or false, got {require_official!r}.")
        if labels is not None and labels not in LABELS:
            raise ConfigError(f"data.labels: {unknown('kind of labels', labels, LABELS)}")
        self.require_official = require_official
        self._mapping = load_mapping(_path("mapping", mapping), self.path)
        if self._mapping.path and (self.path is None or require_official):
            raise ConfigError(
                f"{self._mapping.path}: a mapping describes your own recordings. "
                "Give their folder as data.path, with data.require_official=false."
            )
        self._derived = "derived" in (labels, self._mapping.labels)
        self._test_names = (
            self._mapping.test_recordings if test_recordings is None else _names(test_recordings)
        )
        self._loaded: tuple[Collection, Split] | None = None

    def prepare_data(self) -> None:
        """Simulate the default recordings, if they are needed and not yet cached."""
        self._folder()

    def setup(self, stage: str | None = None) -> None:
        """Read, check and split the recordings, once."""
        if self._loaded:
            return
        folder = self._folder()
        files = find_recordings(folder)
        if self.require_official:
            recordings.require_official(folder, files)
        store = load_collection(folder, files, make_schema(self.robot, files.values(), self._mapping))
        test = choose_test(folder, store.entries, self._test_names)
        split = split_recordings(store.entries, test, self.window, self.validation_share, self.train_fraction)
        self.training = Windows(store, split.training, self.window)
        self.validation = Windows(store, split.validation, self.window, self.validation_stride)
        self.test = Windows(store, split.test, self.window, self.test_stride)
        self._loaded = store, split

    def signature(self) -> dict[str, Any]:
        """`inputs`, `window`, `mean`, `scale` and `rate`; `Schema.from_dict` of it reads new recordings."""
        store, split = self._data()
        rows = sum(len(segment) for segment in split.training)
        step = -(-rows // STATISTICS_ROWS)
        sample = np.concatenate([s.entry.recording.inputs[s.start : s.stop : step] for s in split.training])
        mean, scale = store.schema.layout.standardisation(sample)
        return store.schema.to_dict() | {
            "window": self.window,
            "mean": mean.tolist(),
            "scale": scale.tolist(),
        }

    def describe(self) -> dict[str, Any]:
        """In `split`, `rows` are those used, from `first_row` on, and `sha256` is of the whole recording."""
        store, split = self._data()
        parts = {
            part: [
                {"name": s.entry.name, "first_row": s.start, "rows": len(s), "sha256": s.entry.digest}
                for s in segments
            ]
            for part, segments in vars(split).items()
        }
        return {"data_source": data_source(store.entries, self._derived), "split": parts}

    def notices(self) -> list[str]:
        store, split = self._data()
        return notices(store.entries, split, self._derived)

    def test_parts(self) -> dict[str, slice]:
        return self.test.parts()

    @classmethod
    def stream(cls, path: Path, signature: Mapping[str, Any]) -> Iterator[FileBatch]:
        return stream_windows(path, signature)

    def _data(self) -> tuple[Collection, Split]:
        if self._loaded is None:
            raise RunError("The recordings have not been read yet: call `setup` first.")
        return self._loaded

    def _folder(self) -> Path:
        if self.path is not None:
            return self.path
        if tuple(self.robot.joints) != tuple(mini_cheetah.JOINTS):
            raise ConfigError(
                f"The built-in recordings are of mini_cheetah, and {self.robot.name} has other joints or "
                "another order. Give the folder of your robot's recordings as data.path."
            )
        downloaded = official.download_dir()
        if any((downloaded / f"{name}.mat").is_file() for name in official.BLOB_IDS):
            return downloaded
        if self.require_official:
            raise DataError(f"data.require_official needs the official recordings. Run {DOWNLOAD}.")
        from .simulator import simulated_recordings

        return simulated_recordings()


def _count(key: str, value: object) -> int:
    if not isinstance(value, int) or isinstance(value, bool) or value < 1:
        raise ConfigError(f"data.{key} must be a whole number, 1 or more, got {value!r}.")
    return value


def _share(key: str, value: object, *, may_be_one: bool) -> float:
    number = value if isinstance(value, int | float) and not isinstance(value, bool) else 0
    if 0 < number < 1 or (may_be_one and number == 1):
        return float(number)
    raise ConfigError(
        f"data.{key} must be above 0 and {'at most' if may_be_one else 'below'} 1, got {value!r}."
    )


def _path(key: str, value: object) -> Path | None:
    if value is None:
        return None
    if type(value) is bool or not isinstance(value, str | Path | int) or not str(value).strip():
        raise ConfigError(f"data.{key} must be a path, got {value!r}.")
    return Path(str(value)).expanduser()


def _names(value: object) -> list[str]:
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [str(name) for name in value]
    return [str(value)]
