"""Testing the declared conventions of a set of recordings against their data."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from sagittal.datamodules.recordings import Collection
from sagittal.datamodules.recordings.feet import Feet
from sagittal.errors import RobotError

from . import _kinematic as kinematic
from . import _signal as signal
from ._motion import Motion

if TYPE_CHECKING:
    from sagittal.robots import Robot

MOMENTS = 24_000
# The share of the slip that must be left for a reversed mistake to count. Less data needs more evidence.
GAIN_POOLED, GAIN_SINGLE, POOLED_STANCE = 0.92, 0.85, 5000


@dataclass
class Test:
    """`needs` is what a recording must have to be tested. `alarms` lists the recordings by message."""

    title: str
    needs: str
    tested: set[str] = field(default_factory=set)
    alarms: dict[str, list[str]] = field(default_factory=dict)

    def record(self, names: list[str], alarms: list[str] | None) -> bool:
        """Whether there was an alarm."""
        if alarms is not None:
            self.tested.update(names)
        for message in alarms or ():
            self.alarms.setdefault(message, []).extend(names)
        return bool(alarms)


def check_conventions(store: Collection, robot: "Robot") -> list[Test]:
    """A recording that fails a test is left out of later ones that would only echo it."""
    schema, earlier = store.schema, "and no alarm above"
    tests = (
        units := Test("joint angles are in radians", "q"),
        limits := Test("joints keep within their limits", "limits in the robot's description"),
        posture := Test("left and right are alike on average", "a left-right mirror"),
        rates := Test("qd is the derivative of q", "qd and moving joints"),
        gravity := Test("gravity points along the IMU's z", "imu_acc that includes gravity"),
        gyroscope := Test("angular velocity is in rad/s", "imu_omega"),
        logged := Test("logged feet follow from the joints", "logged p or v, and right units"),
        planted := Test("planted feet agree with the IMU", f"labels, qd, imu_omega, enough steps, {earlier}"),
    )
    symmetry = schema.layout.symmetry
    joints = schema.layout.fields[0].components(symmetry)
    bounds = robot.position_limits[[robot.joints.index(joint) for joint in joints]].T
    bounds = np.where(bounds[0] < bounds[1], bounds, [[-np.inf], [np.inf]])
    try:
        feet = schema.feet or Feet.of(robot, joints, schema.legs)
    except RobotError:
        feet, logged.needs, planted.needs = None, *2 * ["the robot's feet, and all joints that move them"]
    motions: dict[str, Motion] = {}
    for entry in store.entries:
        recording, name = entry.recording, [entry.name]
        rate = entry.rate or schema.rate
        if len(recording) == 0:
            continue
        imu = [
            gravity.record(name, signal.gravity(recording)),
            gyroscope.record(name, signal.gyroscope(recording)),
        ]
        if units.record(name, signal.joint_units(recording, joints, bounds)):
            continue
        limits.record(name, signal.joint_limits(recording, joints, bounds))
        posture.record(name, signal.posture(recording, joints))
        if rates.record(name, signal.joint_rates(recording, joints, rate)):
            continue
        rate = rate or signal.implied_rate(recording)
        if feet is None or rate is None or len(recording) < max(rate, 10):
            continue
        motion = Motion.of(recording, schema, feet, rate, min(2000, MOMENTS // len(store.entries) + 300))
        wrong = logged.record(name, kinematic.logged_feet(motion, symmetry, joints)) or any(imu)
        if not wrong and recording.contacts is not None and recording.contacts.any():
            motions[entry.name] = motion
    if len(motions) > 1:
        pooled = Motion.pooled(list(motions.values()))
        gain = GAIN_POOLED if (pooled.signals["contacts"] == 1).sum() >= POOLED_STANCE else GAIN_SINGLE
        if planted.record(list(motions), kinematic.planted_feet(pooled, symmetry, joints, gain)):
            return list(tests)
    for key, motion in motions.items():
        planted.record([key], kinematic.planted_feet(motion, symmetry, joints, GAIN_SINGLE))
    return list(tests)


def find_alarms(collection: Collection, robot: "Robot") -> list[str]:
    """The alarms of all tests. Each stands alone, and names its recordings."""
    files = {entry.name: entry.recording.path.name for entry in collection.entries}
    return [
        f"{', '.join(files[name] for name in names)}: {message}"
        for test in check_conventions(collection, robot)
        for message, names in test.alarms.items()
    ]
