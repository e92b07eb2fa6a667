"""The stretches of a streamed log in which the joints move most, and the tests that need whole stretches."""

from dataclasses import dataclass, replace

import numpy as np

from sagittal.datamodules.recordings import Recording, Schema
from sagittal.datamodules.recordings.feet import Feet
from sagittal.datamodules.recordings.formats import is_bag
from sagittal.errors import RobotError
from sagittal.robots import Robot, load_robot

from . import _signal as signal
from ._falls import Tilts, falls
from ._gait import Steps
from ._joint_order import JointOrder, is_named, pooled, unverified
from ._kinematic import logged_feet
from ._legs import swap_alarm
from ._matching import match_labels
from ._motion import Motion
from ._sample import Flags, Sample

STRETCHES, SECONDS, MOMENTS = 4, 60, 1000  # that are kept; the most of each; those of each that are tested


@dataclass(frozen=True)
class _Stretch:
    chunk: Recording
    rate: float
    sound: Flags
    travel: float


class Liveliest:
    """`offer` each chunk, then `test` the joints' order and the clock."""

    def __init__(self, schema: Schema, robot: str | Robot | None) -> None:
        self._schema, self._robot = schema, robot
        self._joints = schema.layout.fields[0].components(schema.layout.symmetry)
        self._kept: list[_Stretch] = []
        self._named = self._derived = False

    def offer(self, chunk: Recording, rate: float | None, sound: Flags) -> None:
        self._named, self._derived = is_named(chunk, self._schema), "derived" in chunk.marks
        if rate:
            travel = np.abs(np.diff(chunk["q"][sound][:: max(round(rate / 20), 1)], axis=0)).sum()
            stretches = [*self._kept, _Stretch(chunk, rate, sound, float(travel))]
            self._kept = sorted(stretches, key=lambda stretch: -stretch.travel)[:STRETCHES]

    def test(self, fall: Tilts | None, trusted: bool) -> tuple[list[str], list[str]]:
        """Alarms and notes. `trusted` says whether the joints and the IMU have passed their own tests."""
        samples = []
        for stretch in self._kept if trusted else ():
            sound = stretch.sound & ~falls(fall, stretch.chunk.row_numbers)[1] if fall else stretch.sound
            most = round(SECONDS * stretch.rate)
            samples.append((Sample.of(stretch.chunk, sound, max(most // 4, 1), most), stretch.rate))
        alarms = []
        if samples and "qd" not in self._schema.computed:
            alarms = signal.joint_rates(samples[0][0], self._joints, samples[0][1]) or []
        feet = self._feet()
        if feet is None:
            reason = "the run lacks the robot's kinematics, which --robot gives"
            return alarms, [] if self._named else [unverified(self._schema, reason)]
        order = JointOrder(self._schema, feet)
        (verdict,) = order.judge([pooled(order.gather(sample, rate, MOMENTS) for sample, rate in samples)])
        if verdict is None:
            vouched = self._named or any(self._labels_follow(*sample, feet) for sample in samples[:1])
            return alarms, [] if vouched else [unverified(self._schema)]
        if verdict.legs and not self._feet_follow(*samples[0], feet):
            verdict = replace(verdict, feet=None)
        bag = is_bag(self._kept[0].chunk.path)
        mistake = swap_alarm(self._schema, verdict, None, None, bag, self._derived)
        return [*alarms, mistake] if mistake else alarms, []

    def _labels_follow(self, sample: Sample, rate: float, feet: Feet) -> bool:
        """Whether the log has labels of its own, and each follows the foot that it is read for."""
        if sample.recording.contacts is None or self._derived or len(sample) < 10:
            return False
        steps = Steps.of(sample, feet, rate, imu=True)
        none_left_out = np.zeros(len(feet.origins), np.bool_)
        match = None if steps.labels is None else match_labels(steps.walk, steps.labels, none_left_out)
        return match is not None and match.confirmed

    def _feet_follow(self, sample: Sample, rate: float, feet: Feet) -> bool:
        """Whether the log's own `p` and `v` are in the order of its joints."""
        motion = Motion.of(sample, {origin.name for origin in self._schema.inputs}, feet, rate, MOMENTS)
        return logged_feet(motion, self._schema.layout.symmetry, self._joints) == []

    def _feet(self) -> Feet | None:
        if self._schema.feet or self._robot is None:
            return self._schema.feet
        robot = load_robot(self._robot) if isinstance(self._robot, str) else self._robot
        if not set(self._schema.legs) <= set(robot.feet):
            return None
        try:
            return Feet.of(robot, self._joints, self._schema.legs)
        except RobotError:  # the log lacks some joints of the legs
            return None
