"""The tests that need no robot, on a log as it streams through a trained model."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from sagittal.datamodules.recordings import Recording, Schema

from . import _rows as rows
from . import _signal as signal

SAMPLE_ROWS = 10_000
ROW_ALARMS = 5
FAR, FAR_DEVIATIONS = 1.0, 4  # a joint's usual angle is this far from training's, in rad and in deviations
UNLIKE_GRAVITY = (
    "Gravity: the mean of imu_acc is unlike that in training. One of them has gravity subtracted, another "
    "unit or other axes."
)


class Watch:
    """Pass a log's chunks `through` it, then ask for the `alarms`. Its memory is bounded.

    `mean` and `scale` are those of the model's training inputs. What was as odd in training is no alarm.
    """

    def __init__(self, schema: Schema, mean: Sequence[float], scale: Sequence[float]) -> None:
        self._schema = schema
        self._mean, self._scale = np.array([mean, scale], np.float32)
        self._joints = schema.layout.fields[0].components(schema.layout.symmetry)
        self._sample: Recording | None = None
        self._stride = 1
        self._of_rows: list[str] = []

    def through(self, chunks: Iterable[Recording]) -> Iterator[Recording]:
        for chunk in chunks:
            if len(chunk):
                self._add(chunk)
            yield chunk

    def alarms(self) -> list[str]:
        shown, more = self._of_rows[:ROW_ALARMS], len(self._of_rows) > ROW_ALARMS
        found = [*shown, *["More rows are faulty; `data.py check` names them."] * more]
        if self._sample is None or not len(self._sample):
            return found
        with np.errstate(all="ignore"):
            tests = self._of_joints, self._of_gravity, self._of_gyroscope
            return found + [alarm for test in tests for alarm in test(self._sample)]

    def _add(self, chunk: Recording) -> None:
        with np.errstate(all="ignore"):
            zeros, faulty = rows.zeros(chunk, self._schema)
            frozen, repeated = rows.frozen(chunk, self._schema, chunk.rate or self._schema.rate, faulty)
        self._of_rows = list(dict.fromkeys([*self._of_rows, *zeros, *frozen]))[: ROW_ALARMS + 1]
        kept = chunk.inputs[:: self._stride][~(faulty | repeated)[:: self._stride]]
        kept = kept if self._sample is None else np.concatenate([self._sample.inputs, kept])
        while len(kept) > SAMPLE_ROWS:
            kept, self._stride = kept[::2], 2 * self._stride
        self._sample = Recording(chunk.path, chunk.layout, kept)

    def _of_joints(self, sample: Recording) -> list[str]:
        mean, scale = (values[sample.layout.slices["q"]] for values in (self._mean, self._scale))
        spins = np.hypot(mean, scale) > np.pi  # a wheel, or angles that were in degrees already
        limits = np.where(spins, np.inf, 0)[None]
        if spins.mean() < 0.5 and (degrees := signal.joint_units(sample, self._joints, limits)):
            return degrees
        distance = np.abs(np.median(sample["q"], axis=0) - mean)
        far = ~spins & (distance > np.maximum(FAR, FAR_DEVIATIONS * scale))
        names = ", ".join(joint for joint, is_far in zip(self._joints, far, strict=True) if is_far)
        message = f"Flipped sign or another zero: {names} stays over {FAR:g} rad from its angle in training."
        return [f"{message} See `joints`, `signs` and `offsets`."] if names else []

    def _of_gravity(self, sample: Recording) -> list[str]:
        found, trained = signal.gravity(sample), signal.gravity(replace(sample, inputs=self._mean[None]))
        if trained is None:  # gravity was subtracted, or it cancels over a group that turns the robot over
            return found or []
        return [] if found == trained else found or [UNLIKE_GRAVITY]

    def _of_gyroscope(self, sample: Recording) -> list[str]:
        trained = signal.gyroscope(replace(sample, inputs=self._scale[None]))
        return [] if trained else signal.gyroscope(sample) or []
