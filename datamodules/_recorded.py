"""What the tasks that learn from a folder of recordings share: reading, checking and splitting it."""

from abc import abstractmethod
from collections.abc import Callable, Container, Mapping, Sequence
from pathlib import Path
from typing import ClassVar, Protocol

import numpy as np

from sagittal.errors import ConfigError, DataError
from sagittal.robots import Robot
from sagittal.symmetry import Layout

from ._settings import setting
from .base import Samples, TaskData
from .recordings import (
    Collection,
    Entry,
    Rows,
    Segment,
    Split,
    choose_test,
    data_source,
    find_recordings,
    load_mapping,
    notices,
    split_in_time,
    split_recordings,
)
from .recordings.checks import Watch, examine
from .recordings.mapping import own_names, with_feet
from .windows import Indices


class Parts(Samples, Protocol):
    def parts(self) -> dict[str, slice]:
        """The samples of each recording."""


class RecordedData(TaskData):
    """A subclass says which fields are read, and which samples are cut from them."""

    _window_key: ClassVar[str] = "data.window"

    training: Parts
    validation: Parts
    test: Parts

    def __init__(
        self,
        robot: Robot,
        *,
        path: str | Path | None,
        mapping: str | Path | None,
        test_recordings: Sequence[str] | str | None,
        test_share: float | None,
        train_fraction: float,
        validation_share: float,
        batch_size: int,
        eval_batch_size: int,
        check: str,
    ) -> None:
        super().__init__(
            setting("batch_size", batch_size, int), setting("eval_batch_size", eval_batch_size, int)
        )
        self.robot = robot
        self.path = None if path is None else setting("path", path, Path)
        self.train_fraction = setting("train_fraction", train_fraction, float)
        self.validation_share = setting("validation_share", validation_share, float)
        if test_share is not None and test_recordings is not None:
            raise ConfigError(
                "data.test_share splits in time, data.test_recordings by recording. Set only one."
            )
        self.test_share = None if test_share is None else setting("test_share", test_share, float)
        self.check = setting("check", check, str)
        self._mapping = load_mapping(
            None if mapping is None else setting("mapping", mapping, Path), self.path
        )
        if self._mapping.path and self.path is None:
            raise ConfigError(
                f"{self._mapping.path}: a mapping describes your own recordings. "
                "Give their folder as data.path."
            )
        self._test_names = self._mapping.test_recordings
        if test_recordings is not None:
            several = isinstance(test_recordings, Sequence) and not isinstance(test_recordings, str)
            self._test_names = [str(name) for name in (test_recordings if several else [test_recordings])]
        self._derived = False
        self._loaded: tuple[Collection, Split] | None = None
        self._alarms: list[str] = []
        self._notes: list[str] = []

    @abstractmethod
    def default_folder(self) -> Path:
        """The recordings for a run without `path`."""

    @abstractmethod
    def window_rows(self, entry: Entry) -> int:
        """How many of a recording's own rows one sample spans."""

    @abstractmethod
    def _read(self, folder: Path, files: Mapping[str, Path]) -> Collection: ...

    @abstractmethod
    def _fill(self, store: Collection, split: Split) -> None:
        """Set the three splits."""

    def prepare_data(self) -> None:
        """Simulate the default recordings, if they are needed and not yet cached."""
        self._folder()

    def setup(self, stage: str | None = None) -> None:
        """Read, check and split the recordings, once."""
        self._data()

    def notices(self) -> list[str]:
        store, split = self._data()
        return [*self._notes, *notices(store.entries, split, self._derived), *store.notes]

    def alarms(self) -> list[str]:
        self._data()
        return list(self._alarms)

    def test_parts(self) -> dict[str, slice]:
        return self.test.parts()

    def own_types(self) -> list[dict[str, object]]:
        """The types that the mapping gives to fields that are read. A run's identity includes them."""
        return field_types(self._data()[0].schema.layout, own_names(self._mapping))

    def _source(self) -> str:
        source = data_source(self._data()[0].entries, self._derived)
        return source if self.test_share is None else f"{source}, split in time"

    def _data(self) -> tuple[Collection, Split]:
        self._loaded = self._loaded or self._load()
        return self._loaded

    def _load(self) -> tuple[Collection, Split]:
        folder = self._folder()
        store = self._read(folder, find_recordings(folder))
        self._alarms, self._notes = [], []
        if self._checks(store) and store.schema.legs and "q" in store.schema.layout.slices:
            verdict = examine(store, with_feet(self.robot, self._mapping))
            self._raise_alarms(verdict.alarms)
            if any(entry.source != "official" for entry in store.entries):  # whose order is known
                self._notes += verdict.notes
        cuts = self.window_rows, self.validation_share, self.train_fraction, self._window_key
        if self.test_share is None:
            split = split_recordings(
                store.entries, choose_test(folder, store.entries, self._test_names), *cuts
            )
        else:
            split = split_in_time(store.entries, self.test_share, *cuts)
        self._fill(store, split)
        return store, split

    def _checks(self, store: Collection) -> bool:
        """The simulator's conventions are the robot's own."""
        simulated = self.path is None and all(entry.source == "simulated" for entry in store.entries)
        return self.check == "strict" or (self.check == "warn" and not simulated)

    def _raise_alarms(self, alarms: Sequence[str]) -> None:
        self._alarms += alarms
        if alarms and self.check == "strict":
            lines = "".join(f"\n  {alarm}" for alarm in alarms)
            raise DataError(f"{self._folder()}: data.check=strict, and the recordings raise alarms:{lines}")

    def _folder(self) -> Path:
        return self.default_folder() if self.path is None else self.path


def field_types(layout: Layout, names: Container[str]) -> list[dict[str, object]]:
    """Those of these fields as plain values, without their units, which are labels."""
    fields = (field for field in layout.to_dict()["fields"] if field["name"] in names)
    return [{key: value for key, value in field.items() if key != "unit"} for field in fields]


def spread_rows(segments: Sequence[Segment], most: int, channels: Indices | slice = slice(None)) -> Rows:
    """About `most` of the segments' rows at most, evenly spread: `[rows, channels]`."""
    step = -(-sum(map(len, segments)) // most)
    return np.concatenate([s.entry.recording.inputs[s.start : s.stop : step, channels] for s in segments])


def tell_findings(watch: Watch, notify: Callable[[str], None]) -> None:
    """What the tests of a new file found, once all of it has passed."""
    for note in watch.notes():
        notify(note)
    for alarm in watch.alarms():
        notify(f"ALARM: {alarm}")
