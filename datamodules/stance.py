"""The data of `model=stance`: joint angles and the IMU, in windows that are measured in seconds."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sagittal.entries import Bounds, UserValue
from sagittal.errors import ConfigError, unknown
from sagittal.robots import Robot
from sagittal.symmetry import Layout

from ._stance_windows import TimedWindows, VariedWindows, timed_file_windows
from .contact import ContactData
from .recordings import Collection, Entry, Recording, Schema, Segment
from .recordings.mapping import with_feet
from .simulator import quadruped_recordings
from .simulator.quadrupeds import FREQUENCIES, PHASES, Quadruped, Series
from .windows import RowBatch, Window, make_lags

_IN_ROWS = ("window", "rate", "require_official")  # arguments of ContactData that mean nothing here
_WINDOW_SECONDS, _LAGS = Bounds(min=0.02, max=10), Bounds(min=2, max=200)


class StanceData(ContactData):
    """Recordings of any rates, or else the robot's simulation. configs/data/stance.yaml has the arguments."""

    fields = ("q", "imu_acc", "imu_omega")
    resamples = False

    def __init__(
        self, robot: Robot, window_seconds: float = 0.3, lags: int = 12, vary: bool = True, **options: Any
    ) -> None:
        shared = [name for name in inspect.signature(ContactData).parameters if name not in _IN_ROWS]
        strays = [key for key in options if key not in shared]
        if strays:
            keys = [f"data.{name}" for name in ("window_seconds", "lags", "vary", *shared[1:])]
            raise ConfigError(unknown("key", f"data.{strays[0]}", keys))
        window_seconds = UserValue(None, "data.window_seconds", window_seconds).number(_WINDOW_SECONDS)
        lags = UserValue(None, "data.lags", lags).whole(_LAGS)
        vary = UserValue(None, "data.vary", vary).flag()
        super().__init__(robot, window=lags, **options)
        self.lags, self.vary = make_lags(window_seconds, lags), vary
        self.quadruped = Quadruped.of(with_feet(robot, self._mapping))
        if self.path is None:
            self.check = "off"  # the simulator's conventions are the robot's own

    def default_folder(self) -> Path:
        return quadruped_recordings(self.robot)

    def window_rows(self, entry: Entry) -> int:
        return Window(len(self.lags), self.lags).span(entry)

    def samples(
        self, store: Collection, segments: Sequence[Segment], stride: int, training: bool
    ) -> TimedWindows:
        spans = [self.window_rows(segment.entry) for segment in segments]
        if training and self.vary:
            return VariedWindows(store, segments, spans, self.lags, self.quadruped.axes[2])
        return TimedWindows(store, segments, spans, self.lags, [stride] * len(segments))

    def signature(self) -> dict[str, Any]:
        """Also `lags`, in seconds and oldest first, and the legs' kinematics as `quadruped`. No `rate`."""
        quadruped = _kinematics(self.quadruped, self._data()[0].schema.layout)
        return super().signature() | {"rate": None, "lags": self.lags.tolist(), "quadruped": quadruped}

    @staticmethod
    def file_samples(
        path: Path,
        chunks: Iterable[Recording],
        schema: Schema,
        signature: Mapping[str, Any],
        notify: Callable[[str], None],
    ) -> Iterator[RowBatch]:
        return timed_file_windows(path, chunks, schema, np.array(signature["lags"]), notify)


def _kinematics(quadruped: Quadruped, layout: Layout) -> dict[str, object]:
    """The legs as plain values, for the joints and in the leg order that the recordings are read in."""
    robot, legs = quadruped.robot, list(layout.symmetry.legs)
    logged, own = list(layout.fields[0].components(layout.symmetry)), list(robot.symmetry.legs)
    joints = [[robot.joints[joint] for joint in robot.symmetry.legs[leg]] for leg in legs]
    if len(legs) != 4 or not all(joint in logged for leg in joints for joint in leg):
        raise ConfigError(
            "model=stance needs all four legs and their twelve joints: add them to the mapping."
        )
    return {
        "length": quadruped.length,
        "axes": quadruped.axes.tolist(),
        "corners": [legs.index(own[k]) for k in quadruped.legs],
        "joints": [[logged.index(joint) for joint in leg] for leg in joints],
        "frequencies": FREQUENCIES.tolist(),
        "phases": PHASES.tolist(),
        "coefficients": Series.of(robot, symmetric=True).coefficients[[*map(own.index, legs)]].tolist(),
    }
