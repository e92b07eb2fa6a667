"""Testing the declared conventions of a set of recordings against their data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sagittal.datamodules.recordings import Collection, Entry, Schema
from sagittal.datamodules.recordings.feet import Feet
from sagittal.errors import RobotError

from . import _imu as imu
from . import _rows as rows
from . import _signal as signal
from ._falls import Tilts, falls
from ._feet_tests import FeetTests, Trust
from ._joint_order import is_named, unverified
from ._sample import Sample
from ._tests import Test, Tests

if TYPE_CHECKING:
    from sagittal.robots import Robot

MOMENTS = 7000  # of a set, for the tests by kinematics
PIECE = 30  # seconds: the least of a recording that is looked at
# Before training: the seconds of a set, its recordings for the feet, and those for planted feet.
SECONDS, WALKS, PLANTED = 900, 30, 12
# Before training: a recording's rows, or a share of all rows if that is more. Each costs thrice its memory.
ROWS, SHARE = 30_000, 0.2


@dataclass(frozen=True)
class Examination:
    """`alarms` each stand alone and name their files. `notes` say what could not be verified."""

    alarms: list[str]
    notes: list[str]


def check_conventions(store: Collection, robot: "Robot", *, quick: bool = False) -> list[Test]:
    """A recording that fails a test is left out of later ones that would only echo it.

    `quick` bounds the work on a large set. Single rows are still all tested.
    """
    total = sum(len(entry.recording) for entry in store.entries)
    most_rows = max(ROWS, round(SHARE * total)) if quick else total
    tester, count = _Tester(store.schema, robot, most_rows), max(len(store.entries), 1)
    moments = min(2000, MOMENTS // (min(count, PLANTED) if quick else count) + 300)
    walks = _chosen(store.entries) if quick else {entry.name for entry in store.entries}
    with np.errstate(all="ignore"):  # any finite value may be in a file
        for entry in store.entries:
            if len(entry.recording):
                tester.add(entry, SECONDS / count if quick else 3600, moments * (entry.name in walks))
        if tester.feet:
            tester.feet.finish(PLANTED if quick else None)
    unnamed = {entry.name for entry in store.entries if not is_named(entry.recording, store.schema)}
    if unnamed and not unnamed & tester.tests.joints.tested:  # those that share a mapping share an order
        tester.tests.joints.notes.append(unverified(store.schema))
    for test in tester.tests:
        test.weigh()
    return list(tester.tests)


def examine(collection: Collection, robot: "Robot") -> Examination:
    """All tests, quickly enough to precede every run."""
    suffixes = {entry.name: entry.recording.path.suffix for entry in collection.entries}
    tests, alarms = check_conventions(collection, robot, quick=True), []
    for test in tests:
        for message, names in test.alarms.items():
            files = ", ".join(name.removesuffix(suffixes[name]) + suffixes[name] for name in names[:20])
            more = f" and {len(names) - 20} more" if len(names) > 20 else ""
            alarms.append(f"{files}{more}: {message}")
    return Examination(alarms, [note for test in tests for note in test.notes])


def find_alarms(collection: Collection, robot: "Robot") -> list[str]:
    """The alarms of `examine`."""
    return examine(collection, robot).alarms


def _chosen(entries: Sequence[Entry]) -> set[str]:
    """An even spread, and as many again of those in which the labels of some leg never change."""

    def doubt(entry: Entry) -> int:
        contacts = entry.recording.contacts
        if contacts is None or not len(contacts):
            return 0
        constant = contacts.all(axis=0) | ~contacts.any(axis=0)
        return int(constant.any()) * (1 + int(contacts.any()) + int(not constant.all()))

    doubtful = sorted(filter(doubt, entries), key=doubt, reverse=True)[:WALKS]
    return {entry.name for entry in (*entries[:: len(entries) // (WALKS + 1) + 1], *doubtful)}


class _Tester:
    def __init__(self, schema: Schema, robot: "Robot", most_rows: int) -> None:
        self.tests, self._schema, self._most_rows = Tests(), schema, most_rows
        self._joints = schema.layout.fields[0].components(schema.layout.symmetry)
        places = [robot.joints.index(joint) for joint in self._joints]
        bounds = robot.position_limits[places].T
        self._bounds = np.where(bounds[0] < bounds[1], bounds, [[-np.inf], [np.inf]])
        on_leg = np.array([leg is not None for leg in schema.layout.legs[schema.layout.slices["q"]]])
        spins = np.isinf(self._bounds[1] - self._bounds[0])
        self._rated = np.where(spins & ~(spins[on_leg].all() & on_leg), np.nan, robot.velocity_limits[places])
        self.feet: FeetTests | None = None
        try:
            feet = schema.feet or Feet.of(robot, self._joints, schema.legs)
            self.feet = FeetTests(self.tests, schema, feet, self._joints)
        except RobotError:
            tests = self.tests
            for test in (tests.logged, tests.stuck, tests.order, tests.joints, tests.planted):
                test.needs = "the robot's feet, and all joints that move them"

    def add(self, entry: Entry, seconds: float, moments: int) -> None:
        """With no `moments`, the tests that need the feet are left out."""
        tests, joints, name = self.tests, self._joints, [entry.name]
        rate = entry.rate or self._schema.rate
        sample = self._sound_rows(entry, rate, seconds)
        recording = sample.recording
        if not len(recording):
            return
        faulty_imu = tests.gravity.record(name, imu.gravity(recording))
        faulty_imu |= tests.gyroscope.record(name, imu.gyroscope(recording))
        dead_imu = tests.alive.record(name, imu.dead_sensors(recording))
        if tests.units.record(name, signal.joint_units(recording, joints, self._bounds)):
            return
        bent = tests.limits.record(name, signal.joint_limits(recording, joints, self._bounds))
        bent |= tests.posture.record(name, signal.posture(recording, joints))
        if "qd" not in self._schema.computed and tests.rates.record(
            name, signal.joint_rates(sample, joints, rate)
        ):
            return
        if self.feet and moments and len(sample) >= 10:
            faulty_imu |= "imu_acc" in recording.layout.slices and not recording["imu_acc"].any()
            rate = rate or signal.implied_rate(sample)
            self.feet.add(entry.name, sample, rate, Trust(not faulty_imu, not dead_imu, not bent), moments)

    def _sound_rows(self, entry: Entry, rate: float | None, seconds: float) -> Sample:
        tests, recording, name = self.tests, entry.recording, [entry.name]
        alarms, faulty = rows.zeros(recording, self._schema)
        tests.zeros.record(name, alarms)
        alarms, frozen = rows.frozen(recording, self._schema, rate, faulty)
        tests.frozen.record(name, alarms)
        faulty |= frozen
        timed = rate or "qd" in recording.layout.slices
        if timed and not signal.joint_units(recording, self._joints, self._bounds):
            alarms, fast = rows.speeds(recording, self._joints, self._rated, rate, faulty)
            tests.speeds.record(name, alarms)
            faulty |= fast
        alarms, dead = imu.dying_sensors(recording, rate, faulty)
        tests.alive.record(name, alarms or None)
        faulty |= dead
        if "imu_acc" in recording.layout.slices and not faulty.all():
            fall, fallen = falls(Tilts.of(recording, rate, ~faulty), recording.row_numbers)
            tests.falls.record(name, fall)
            faulty |= fallen
        per_second = np.clip(rate or 1000, 10, 10_000)
        piece, budget = (min(round(span * per_second), self._most_rows) for span in (PIECE, seconds))
        return Sample.of(recording, ~faulty, piece, budget)
