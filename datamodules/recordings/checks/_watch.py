"""The tests that need no labels, on a log as it streams through a trained model."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from sagittal.datamodules.recordings import Recording, Schema
from sagittal.robots import Robot

from . import _imu as imu
from . import _rows as rows
from . import _signal as signal
from ._falls import Tilts, falls
from ._liveliest import Liveliest
from ._sample import Flags

SAMPLE_ROWS = 10_000
ROW_ALARMS = 5
FAR, FAR_DEVIATIONS = 1.0, 4  # a joint's usual angle is this far from training's, in rad and in deviations
UNLIKE_GRAVITY = (
    "Gravity: the mean of imu_acc is unlike that in training. One of them has gravity subtracted, another "
    "unit or other axes."
)


class Watch:
    """Pass a log's chunks `through` it, then ask for the `alarms` and the `notes`.

    It keeps a bounded sample of rows, and a few numbers for each tenth of a second.

    Args:
        mean, scale: Those of the model's training inputs. What was as odd in training is no alarm.
        robot: A robot, name or description, for the order of the joints. Loaded only if `schema` lacks feet.
    """

    def __init__(
        self, schema: Schema, mean: Sequence[float], scale: Sequence[float], robot: str | Robot | None = None
    ) -> None:
        self._schema = schema
        self._mean, self._scale = np.array([mean, scale], np.float32)
        self._joints = schema.layout.fields[0].components(schema.layout.symmetry)
        self._sample: Recording | None = None
        self._stride = 1
        self._of_rows: list[str] = []
        self._tilts: list[Tilts] = []
        self._liveliest = Liveliest(schema, robot)
        self._found: tuple[list[str], list[str]] | None = None

    def through(self, chunks: Iterable[Recording]) -> Iterator[Recording]:
        for chunk in chunks:
            if len(chunk):
                with np.errstate(all="ignore"):  # any finite value may be in a file
                    self._add(chunk)
            yield chunk

    def alarms(self) -> list[str]:
        return list(self._findings()[0])

    def notes(self) -> list[str]:
        """What could not be verified."""
        return list(self._findings()[1])

    def _findings(self) -> tuple[list[str], list[str]]:
        if self._found is None:
            of_rows = self._of_rows[:ROW_ALARMS]
            if len(self._of_rows) > ROW_ALARMS:
                of_rows.append("More rows are faulty; `data.py check` names them.")
            with np.errstate(all="ignore"):
                alarms, notes = self._test(self._sample) if self._sample else ([], [])
            self._found = of_rows + alarms, notes
        return self._found

    def _add(self, chunk: Recording) -> None:
        rate, self._found = chunk.rate or self._schema.rate, None
        zeros, faulty = rows.zeros(chunk, self._schema)
        frozen, repeated = rows.frozen(chunk, self._schema, rate, faulty)
        dying, dead = imu.dying_sensors(chunk, rate, faulty | repeated)
        self._of_rows = list(dict.fromkeys([*self._of_rows, *zeros, *frozen, *dying]))[: ROW_ALARMS + 1]
        sound = ~(faulty | repeated | dead)
        if not sound.any():
            return
        if "imu_acc" in chunk.layout.slices:
            self._tilts.append(Tilts.of(chunk, rate, sound))
        self._liveliest.offer(chunk, rate, sound)
        self._keep(chunk, sound)

    def _keep(self, chunk: Recording, sound: Flags) -> None:
        chosen = np.flatnonzero(sound)[:: self._stride]
        kept, numbers = chunk.inputs[chosen], chunk.row_numbers[chosen]
        if self._sample is not None:
            kept = np.concatenate([self._sample.inputs, kept])
            numbers = np.concatenate([self._sample.row_numbers, numbers])
        while len(kept) > SAMPLE_ROWS:
            kept, numbers, self._stride = kept[::2], numbers[::2], 2 * self._stride
        self._sample = Recording(chunk.path, chunk.layout, kept, file_rows=numbers)

    def _test(self, sample: Recording) -> tuple[list[str], list[str]]:
        """Alarms and notes. The rows of a fall are left out of the other tests."""
        tilts = Tilts.joined(self._tilts) if self._tilts else None
        fall, fallen = falls(tilts, sample.row_numbers) if tilts else (None, None)
        if fall and fallen is not None and not fallen.all():
            sample = Recording(sample.path, sample.layout, sample.inputs[~fallen])
        tests = self._of_joints, self._of_gravity, self._of_gyroscope, imu.dead_sensors
        alarms = [alarm for test in tests for alarm in test(sample) or ()]
        trusted = not alarms and self._spins().mean() < 0.5
        of_motion, notes = self._liveliest.test(tilts if fall else None, trusted)
        return [*(fall or ()), *alarms, *of_motion], notes

    def _spins(self) -> Flags:
        """The joints that went beyond half a turn in training: wheels, or angles that were in degrees."""
        spins: Flags = np.hypot(self._mean, self._scale)[self._schema.layout.slices["q"]] > np.pi
        return spins

    def _of_joints(self, sample: Recording) -> list[str]:
        mean, scale = (values[sample.layout.slices["q"]] for values in (self._mean, self._scale))
        spins = self._spins()
        limits = np.where(spins, np.inf, 0)[None]
        degrees = signal.joint_units(sample, self._joints, limits)
        if degrees and spins.mean() < 0.5:
            return degrees
        distance = np.abs(np.median(sample["q"], axis=0) - mean)
        far = ~spins & (distance > np.maximum(FAR, FAR_DEVIATIONS * scale))
        names = ", ".join(joint for joint, is_far in zip(self._joints, far, strict=True) if is_far)
        message = f"Flipped sign or another zero: {names} stays over {FAR:g} rad from its angle in training."
        return [f"{message} See `joints`, `signs` and `offsets`."] if names else []

    def _of_gravity(self, sample: Recording) -> list[str]:
        found, trained = imu.gravity(sample), imu.gravity(replace(sample, inputs=self._mean[None]))
        if trained is None:  # gravity was subtracted, or it cancels over a group that turns the robot over
            return found or []
        return [] if found == trained else found or [UNLIKE_GRAVITY]

    def _of_gyroscope(self, sample: Recording) -> list[str]:
        trained = imu.gyroscope(replace(sample, inputs=self._scale[None]))
        return [] if trained else imu.gyroscope(sample) or []
