"""The data of contact detection: windows of a robot's signals, and which feet touch at their last row."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Protocol

import numpy as np
from torch import Tensor

from sagittal.errors import ConfigError, DataError
from sagittal.robots import Robot

from . import _checked as checked
from . import recordings
from ._contact_sources import default_recordings, read_labelled
from .base import FileBatch, Samples, TaskData
from .recordings import (
    Collection,
    Entry,
    Recording,
    Schema,
    Segment,
    Split,
    choose_test,
    data_source,
    find_recordings,
    load_mapping,
    notices,
    read_chunks,
    schema_for,
    split_in_time,
    split_recordings,
)
from .recordings.checks import Watch, find_alarms
from .recordings.mapping import LABELS, with_feet
from .windows import RowBatch, Windows, file_windows, in_consecutive_rows

STATISTICS_ROWS = 250_000
CHECKS = ("warn", "strict", "off")


class Parts(Samples, Protocol):
    def parts(self) -> dict[str, slice]:
        """The samples of each recording."""


class ContactData(TaskData):
    """A folder of recordings, split by recording. configs/data/contact.yaml explains the arguments.

    A subclass may set these, and override `window_rows`, `samples`, `file_samples` and `default_folder`.

    Attributes:
        fields: The only input fields to read; None for all that the mapping leaves.
        resamples: Whether windows of all recordings are brought to one rate.
    """

    fields: ClassVar[tuple[str, ...] | None] = None
    resamples: ClassVar[bool] = True

    training: Parts
    validation: Parts
    test: Parts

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
        test_share: float | None = None,
        rate: float | None = None,
        check: str = "warn",
    ) -> None:
        super().__init__(
            checked.count("batch_size", batch_size), checked.count("eval_batch_size", eval_batch_size)
        )
        self.robot = robot
        self.path = checked.path("path", path)
        self.window = checked.count("window", window)
        self.train_fraction = checked.share("train_fraction", train_fraction, may_be_one=True)
        self.validation_share = checked.share("validation_share", validation_share, may_be_one=False)
        self.validation_stride = checked.count("validation_stride", validation_stride)
        self.test_stride = checked.count("test_stride", test_stride)
        if not isinstance(require_official, bool):
            raise ConfigError(f"data.require_official must be true or false, got {require_official!r}.")
        if labels is not None:
            checked.choice("labels", "kind of labels", labels, LABELS)
        if test_share is not None and test_recordings is not None:
            raise ConfigError(
                "data.test_share splits in time, data.test_recordings by recording. Set only one."
            )
        self.test_share = (
            None if test_share is None else checked.share("test_share", test_share, may_be_one=False)
        )
        self.rate = checked.rate("rate", rate)
        self.check = checked.choice("check", "choice", check, CHECKS)
        self.require_official = require_official
        self._mapping = load_mapping(checked.path("mapping", mapping), self.path)
        if self._mapping.path and (self.path is None or require_official):
            raise ConfigError(
                f"{self._mapping.path}: a mapping describes your own recordings. "
                "Give their folder as data.path, with data.require_official=false."
            )
        self._derived = "derived" in (labels, self._mapping.labels)
        self._test_names = (
            self._mapping.test_recordings if test_recordings is None else checked.names(test_recordings)
        )
        self._loaded: tuple[Collection, Split] | None = None
        self._alarms: list[str] = []

    def prepare_data(self) -> None:
        """Simulate the default recordings, if they are needed and not yet cached."""
        self._folder()

    def setup(self, stage: str | None = None) -> None:
        """Read, check and split the recordings, once."""
        self._data()

    def _load(self) -> tuple[Collection, Split]:
        folder = self._folder()
        files = find_recordings(folder)
        if self.require_official:
            recordings.require_official(folder, files)
        store = read_labelled(
            folder,
            files,
            self.robot,
            self._mapping,
            fields=self.fields,
            resamples=self.resamples,
            rate=self.rate,
        )
        simulated = self.path is None and all(entry.source == "simulated" for entry in store.entries)
        if self.check == "strict" or (self.check == "warn" and not simulated):
            self._alarms = find_alarms(store, with_feet(self.robot, self._mapping))
        if self._alarms and self.check == "strict":
            lines = "".join(f"\n  {alarm}" for alarm in self._alarms)
            raise DataError(f"{folder}: data.check=strict, and the recordings raise alarms:{lines}")
        cuts = self.window_rows, self.validation_share, self.train_fraction
        if self.test_share is None:
            split = split_recordings(
                store.entries, choose_test(folder, store.entries, self._test_names), *cuts
            )
        else:
            split = split_in_time(store.entries, self.test_share, *cuts)
        self.training = self.samples(store, split.training, 1, training=True)
        self.validation = self.samples(store, split.validation, self.validation_stride, training=False)
        self.test = self.samples(store, split.test, self.test_stride, training=False)
        return store, split

    def default_folder(self) -> Path:
        """The recordings for a run without `path`."""
        return default_recordings(self.robot, self.require_official)

    def window_rows(self, entry: Entry) -> int:
        """How many of a recording's own rows one sample spans."""
        return entry.window_rows(self.window)

    def samples(self, store: Collection, segments: Sequence[Segment], stride: int, training: bool) -> Parts:
        return Windows(store, segments, self.window, stride)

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
                | ({"resampled_to": s.entry.resampled_to} if s.entry.resampled_to else {})
                for s in segments
            ]
            for part, segments in vars(split).items()
        }
        source = data_source(store.entries, self._derived) + ", split in time" * (self.test_share is not None)
        return {"data_source": source, "split": parts}

    def notices(self) -> list[str]:
        store, split = self._data()
        return [*notices(store.entries, split, self._derived), *store.notes]

    def alarms(self) -> list[str]:
        self._data()
        return list(self._alarms)

    def test_parts(self) -> dict[str, slice]:
        return self.test.parts()

    @classmethod
    def stream(cls, path: Path, signature: Mapping[str, Any]) -> Iterator[FileBatch]:
        schema = schema_for(path, Schema.from_dict(signature))
        chunks = read_chunks(path, schema)
        yield from in_consecutive_rows(cls.file_samples(path, chunks, schema, signature, lambda line: None))

    @classmethod
    def predict_file(
        cls,
        model: Callable[[Tensor], Tensor],
        path: Path,
        signature: Mapping[str, Any],
        *,
        mapping: Path | None,
        robot: str | None,
        notify: Callable[[str], None],
    ) -> Iterator[RowBatch]:
        """The file's row numbers, the model's predictions for them, and the file's labels if it has any."""
        schema = schema_for(path, Schema.from_dict(signature), mapping, robot, notify)
        watch = Watch(schema, signature["mean"], signature["scale"])
        chunks = watch.through(read_chunks(path, schema))
        for rows, windows, targets in cls.file_samples(path, chunks, schema, signature, notify):
            yield rows, model(windows), targets
        for alarm in watch.alarms():
            notify(f"ALARM: {alarm}")

    @staticmethod
    def file_samples(
        path: Path,
        chunks: Iterable[Recording],
        schema: Schema,
        signature: Mapping[str, Any],
        notify: Callable[[str], None],
    ) -> Iterator[RowBatch]:
        """A new file's windows, cut as `samples` cuts those of training."""
        return file_windows(path, chunks, schema, signature["window"], signature["rate"], notify)

    def _data(self) -> tuple[Collection, Split]:
        self._loaded = self._loaded or self._load()
        return self._loaded

    def _folder(self) -> Path:
        return self.default_folder() if self.path is None else self.path
