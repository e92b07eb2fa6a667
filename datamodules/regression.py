"""The data of `data=regression`: any fields of a log from any others."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from sagittal.errors import ConfigError, DataError, RobotError, SymmetryError
from sagittal.protocols import FileBatch, Signature
from sagittal.quantities import Floats
from sagittal.robots import Robot
from sagittal.symmetry import Layout

from ._recorded import RecordedData, spread_rows
from ._regression_files import file_samples
from ._settings import name_list, setting
from .recordings import Collection, Entry, Reader, Segment, Split, load_collection
from .recordings.formats import listed
from .recordings.mapping import schema_of_fields, with_feet, with_kinematics
from .windows import RowBatch, TargetWindows, Window, channels_of, even_lags, in_consecutive_rows

_LAGS = 5
_STATISTICS_ROWS = 100_000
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
        self.changes = [name for name in self.targets if name in self.inputs]
        if self.changes and not self.horizon:
            raise ConfigError(
                f"{self.changes[0]} is in data.targets and in data.inputs, so the model would only copy it. "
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
        rows, reading = spread_rows(split.training, _STATISTICS_ROWS), store.schema.to_dict()
        inputs, outputs = self._layout(store, self.inputs), self._layout(store, self.targets)
        mean, scale = inputs.standardisation(rows[:, channels_of(store.schema.layout, self.inputs)])
        output_mean, output_scale = outputs.standardisation(
            rows[:, channels_of(store.schema.layout, self.targets)]
        )
        signature: dict[str, object] = reading | {
            "task": "regression",
            "fields": reading["inputs"],
            "inputs": inputs.to_dict(),
            "outputs": outputs.to_dict(),
            "window": self.window.length,
            "mean": mean.tolist(),
            "scale": scale.tolist(),
            "output_mean": output_mean.tolist(),
            "output_scale": output_scale.tolist(),
            "score_scale": self._score_scale(store, split).tolist(),
        }
        if self.window.lags is not None:
            signature["lags"] = self.window.lags.tolist()
        if self.horizon:
            signature["horizon"] = self.horizon
        if self.changes:
            mean, scale = self._change_statistics(store, split, output_mean)
            signature |= {
                "changes": self.changes,
                "change_mean": mean.tolist(),
                "change_scale": scale.tolist(),
            }
        return signature

    def describe(self) -> dict[str, object]:
        """In `split`, a training entry's `sha256` is of all that was read, and the others' of the targets."""
        store, split = self._data()
        parts: dict[str, object] = {
            "training": [
                {"name": s.entry.name, "first_row": s.start, "rows": len(s), "sha256": s.entry.digest}
                for s in _whole(split.training)
            ],
            "validation": [self._held_out(s) for s in _whole(split.validation)],
            "test": [self._held_out(self._test_rows(s)) for s in _whole(split.test)],
            "read": hashlib.sha256("".join(entry.digest for entry in store.entries).encode()).hexdigest(),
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
        robot: str | None,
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
        self.training = self._samples(store, split.training, 1)
        self.validation = self._samples(store, split.validation, stride)
        self.test = self._samples(store, split.test, self.test_stride)
        for name in ("training", "validation", "test"):
            if not len(getattr(self, name)):
                raise DataError(f"{self._folder()}: no {name} rows span a sample. Lower {self._window_key}.")
        slow = [entry.name for entry in store.entries if entry.rate and 0 < self.horizon * entry.rate < 0.99]
        if slow:
            self._notes.append(
                f"The horizon is shorter than a row of {listed(slow, 5)}. Targets are interpolated."
            )

    def _samples(self, store: Collection, segments: Sequence[Segment], stride: int) -> TargetWindows:
        return TargetWindows(
            store,
            segments,
            self.window,
            stride,
            inputs=self.inputs,
            targets=self.targets,
            horizon=self.horizon,
        )

    def _held_out(self, segment: Segment) -> dict[str, object]:
        digest = hashlib.sha256(repr((self.targets, self.horizon)).encode())
        for name in self.targets:
            digest.update(segment.entry.recording[name][segment.start : segment.stop].tobytes())
        name = segment.entry.name
        return {"name": name, "first_row": segment.start, "rows": len(segment), "sha256": digest.hexdigest()}

    def _test_rows(self, segment: Segment) -> Segment:
        """With the stretches at its ends that are too short for this window."""
        rows = len(segment.entry.recording)
        return Segment(segment.entry, min(segment.start, rows - round((self.test_share or 1) * rows)), rows)

    def _score_scale(self, store: Collection, split: Split) -> Floats:
        """Of the whole training part under the default group, whatever the fraction, window and group."""
        share = (1 - (self.test_share or 0)) * (1 - self.validation_share)
        entries = [segment.entry for segment in _whole(split.training)]
        segments = [Segment(entry, 0, max(1, round(share * len(entry.recording)))) for entry in entries]
        outputs = self._layout(store, self.targets)
        with suppress(SymmetryError):  # a field may suit only the group that was chosen
            outputs = Layout(replace(self.robot.default_symmetry, legs=outputs.symmetry.legs), outputs.fields)
        rows = spread_rows(segments, _STATISTICS_ROWS)
        return outputs.standardisation(rows[:, channels_of(store.schema.layout, self.targets)])[1]

    def _change_statistics(self, store: Collection, split: Split, centre: Floats) -> tuple[Floats, Floats]:
        """A change has no offsets. Added to `centre`, which no element moves, it moves as its field does."""
        inputs, outputs = self._layout(store, self.inputs), self._layout(store, self.targets)
        stride = -(-len(self.training) // _STATISTICS_ROWS)
        pairs = TargetWindows(
            store,
            split.training,
            Window(),
            stride,
            inputs=self.inputs,
            targets=self.targets,
            horizon=self.horizon,
        )
        now, later = (part.numpy() for part in pairs.take(torch.arange(len(pairs))))
        values, changed = later.astype(np.float64), channels_of(outputs, self.changes)
        values[:, changed] += centre[changed] - now[:, channels_of(inputs, self.changes)]
        mean, scale = outputs.standardisation(values)
        mean[changed] -= centre[changed]
        return mean, scale

    @staticmethod
    def _layout(store: Collection, names: Sequence[str]) -> Layout:
        fields = {field.name: field for field in store.schema.layout.fields}
        return Layout(store.schema.layout.symmetry, [fields[name] for name in names])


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


def _whole(segments: Sequence[Segment]) -> list[Segment]:
    """For each recording, from the start of its first segment to the end of its last."""
    joined: dict[str, Segment] = {}
    for segment in segments:
        joined[segment.entry.name] = replace(joined.get(segment.entry.name, segment), stop=segment.stop)
    return list(joined.values())
