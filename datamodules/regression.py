"""The data of `data=regression`: any fields of a log from any others."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
from torch import Tensor

from sagittal.errors import ConfigError, DataError, RobotError
from sagittal.evidence import check_types
from sagittal.protocols import FileBatch, Signature
from sagittal.robots import Robot
from sagittal.symmetry import Layout

from ._recorded import RecordedData
from ._regression_facts import Question
from ._regression_files import file_samples
from ._settings import name_list, setting
from .recordings import Collection, Entry, Reader, Segment, Split, load_collection
from .recordings.formats import listed
from .recordings.mapping import USUAL, own_names, schema_of_fields, with_feet, with_kinematics
from .windows import RowBatch, Window, even_lags, in_consecutive_rows

_LAGS = 5
_VALIDATION_SAMPLES = 10_000


class RegressionData(RecordedData):
    """A folder of recordings, or a quadruped's simulation. configs/data/regression.yaml has the arguments.

    Batches are raw: inputs `[B, channels]`, or `[B, lags, channels]` oldest first, and targets
    `[B, channels]`. Fields stand in the order given, and their channels in the robot's order.
    """

    _window_key = "data.window_seconds or data.horizon"

    def __init__(
        self,
        robot: Robot,
        path: str | Path | None = None,
        inputs: Sequence[str] | str = ("q", "qd", "imu_acc", "imu_omega"),
        targets: Sequence[str] | str = ("base_velocity",),
        *,
        window_seconds: float | None = None,
        lags: int | None = None,
        horizon: float | None = None,
        mapping: str | Path | None = None,
        test_recordings: Sequence[str] | str | None = None,
        test_share: float | None = None,
        check: str = "warn",
        train_fraction: float = 1.0,
        validation_share: float = 0.15,
        batch_size: int = 256,
        eval_batch_size: int = 2048,
        validation_stride: int | None = None,
        test_stride: int = 1,
    ) -> None:
        super().__init__(
            robot,
            path=path,
            mapping=mapping,
            test_recordings=test_recordings,
            test_share=test_share,
            train_fraction=train_fraction,
            validation_share=validation_share,
            batch_size=batch_size,
            eval_batch_size=eval_batch_size,
            check=check,
        )
        self.inputs, self.targets = (
            name_list("inputs", inputs, "field"),
            name_list("targets", targets, "field"),
        )
        self.window = _window(window_seconds, lags)
        self.horizon = 0.0 if horizon is None else setting("horizon", horizon, float)
        both = [name for name in self.targets if name in self.inputs]
        if both and not self.horizon:
            raise ConfigError(
                f"{both[0]} is in data.targets and in data.inputs, so the model would only copy it. "
                "Take it out of data.inputs, or set data.horizon to predict its later value."
            )
        self.validation_stride = (
            None if validation_stride is None else setting("validation_stride", validation_stride, int)
        )
        self.test_stride = setting("test_stride", test_stride, int)
        self._derived = self._mapping.labels == "derived" and "contacts" in self.targets

    def default_folder(self) -> Path:
        from .simulator import quadruped_recordings

        try:
            return quadruped_recordings(self.robot)
        except RobotError as error:
            raise ConfigError(
                f"Without data.path the robot is simulated, and {self.robot.name} cannot be. {error} Give "
                "the folder of its recordings as data.path."
            ) from None

    def window_rows(self, entry: Entry) -> int:
        """With those up to the horizon."""
        later = Window(2, np.array([self.horizon, 0])).span(entry) - 1 if self.horizon else 0
        return self.window.span(entry) + later

    def signature(self) -> dict[str, object]:
        """What `RegressionTask` reads. `lags` and `horizon` are in seconds; `reading` is for new files."""
        store, split = self._data()
        question, reading = self._question(store), store.schema.to_dict()
        signature: dict[str, object] = reading | question.statistics(split.training)
        score_scale = question.target_scale(self._training_part(split), self.robot.default_symmetry)
        signature |= {
            "task": "regression",
            "fields": reading["inputs"],
            "window": self.window.length,
            "score_scale": score_scale.tolist(),
        }
        if self.window.lags is not None:
            signature["lags"] = self.window.lags.tolist()
        if self.horizon:
            signature["horizon"] = self.horizon
        return signature

    def describe(self) -> dict[str, object]:
        """In `split`, `validation` and `test` hash the targets alone; `read` hashes all that was read."""
        store, split = self._data()
        question = self._question(store)
        digest, timed = question.target_digest, bool(self.horizon or self.window.length)
        test = [self._test_rows(segment) for segment in _whole(split.test)]
        parts = {
            "training": [_described(segment, segment.entry.digest) for segment in _whole(split.training)],
            "validation": [_described(segment, digest(segment)) for segment in _whole(split.validation)],
            "test": [_described(segment, digest(segment)) for segment in test],
            "read": [{"sha256": question.whole_digest(timed)}],
        }
        return {"data_source": self._source(), "split": parts}

    @classmethod
    def stream(cls, path: Path, signature: Signature) -> Iterator[FileBatch]:
        return in_consecutive_rows(file_samples(path, signature))

    @classmethod
    def predict_file(
        cls,
        model: Callable[[Tensor], Tensor],
        path: Path,
        signature: Signature,
        *,
        mapping: Path | None,
        robot: str | Robot | None,
        notify: Callable[[str], None],
    ) -> Iterator[RowBatch]:
        """The rows at which windows end, the predictions, and any targets: NaN where the file has none."""
        for rows, inputs, targets in file_samples(path, signature, mapping, robot, notify):
            yield rows, model(inputs), targets

    def _read(self, folder: Path, files: Mapping[str, Path]) -> Collection:
        names = [*sorted(self.inputs, key=lambda name: name != "q"), *self.targets]
        schema = schema_of_fields(self.robot, files.values(), self._mapping, names)
        if not self.horizon:
            reader = Reader(next(iter(files.values())), schema, labels=False)
            copies = [pair for pair in product(self.targets, self.inputs) if reader.shared_columns(*pair)]
            if copies:
                raise ConfigError(
                    f"The target {copies[0][0]} is read from the same columns as the input {copies[0][1]}, "
                    "so the model would only copy it. Take that out of data.inputs, or set data.horizon."
                )
        schema = with_kinematics(schema, with_feet(self.robot, self._mapping))
        return load_collection(folder, files, schema, labels=False, resample=False)

    def _fill(self, store: Collection, split: Split) -> None:
        stride = self.validation_stride or -(-sum(map(len, split.validation)) // _VALIDATION_SAMPLES)
        samples = self._question(store).samples
        self.training = samples(split.training, self.window, 1)
        self.validation = samples(split.validation, self.window, stride)
        self.test = samples(split.test, self.window, self.test_stride)
        for name in ("training", "validation", "test"):
            if not len(getattr(self, name)):
                raise DataError(f"{self._folder()}: no {name} rows span a sample. Lower {self._window_key}.")
        slow = [entry.name for entry in store.entries if entry.rate and 0 < self.horizon * entry.rate < 0.99]
        if slow:
            self._notes.append(
                f"The horizon is shorter than a row of {listed(slow, 5)}. Targets are interpolated."
            )
        if self._checks(store):
            self._check_types(store.schema.layout, self._training_part(split))

    def _check_types(self, layout: Layout, segments: Sequence[Segment]) -> None:
        """The usual fields have tests of their own. Doubt gets a note only if the mapping gave the type."""
        parts = [segment.entry.recording.rows(segment.start, segment.stop) for segment in segments]
        stretches = [{name: part[name] for name in layout.slices} for part in parts]
        report = check_types(layout, stretches, [name for name in layout.slices if name not in USUAL])
        own = set(own_names(self._mapping))
        self._notes += [line for line in report.untested if own & set(line.partition(":")[0].split(", "))]
        self._raise_alarms(report.findings)

    def _question(self, store: Collection) -> Question:
        return Question(store, self.inputs, self.targets, self.horizon)

    def _test_rows(self, segment: Segment) -> Segment:
        """With the stretches at its ends that are too short for this window."""
        rows = len(segment.entry.recording)
        return Segment(segment.entry, min(segment.start, rows - round((self.test_share or 1) * rows)), rows)

    def _training_part(self, split: Split) -> list[Segment]:
        """The stretches before the cuts, the same whatever `train_fraction` and the window."""
        share = (1 - (self.test_share or 0)) * (1 - self.validation_share)
        segments = []
        for entry in (segment.entry for segment in _whole(split.training)):
            part = entry.recording.rows(0, max(1, round(share * len(entry.recording))))
            segments += [Segment(entry, rows.start, rows.stop) for rows in part.stretches()]
        return segments


def _window(window_seconds: float | None, lags: int | None) -> Window:
    count = _LAGS if lags is None else setting("lags", lags, int)
    if window_seconds is None:
        if lags is not None and count > 1:
            raise ConfigError(f"data.lags={count} needs data.window_seconds, the time that they span.")
        return Window()
    seconds = setting("window_seconds", window_seconds, float)
    if not seconds:
        return Window()
    if count < 2:
        raise ConfigError(f"data.window_seconds={seconds:g} needs data.lags of 2 or more.")
    return Window(count, np.round(even_lags(count, (count - 1) / seconds), 9))


def _described(segment: Segment, digest: str) -> dict[str, object]:
    return {"name": segment.entry.name, "first_row": segment.start, "rows": len(segment), "sha256": digest}


def _whole(segments: Sequence[Segment]) -> list[Segment]:
    """For each recording, from the start of its first segment to the end of its last."""
    joined: dict[str, Segment] = {}
    for segment in segments:
        joined[segment.entry.name] = replace(joined.get(segment.entry.name, segment), stop=segment.stop)
    return list(joined.values())
