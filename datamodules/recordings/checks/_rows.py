"""Rows that hold no measurement: zeros from before the first message, a frozen link, impossible speeds.

Each test returns its alarms and the rows at fault, which later tests leave out.
"""

from collections.abc import Sequence

import numpy as np

from sagittal.datamodules.recordings import Recording, Schema
from sagittal.datamodules.recordings.feet import Floats

from ._sample import Flags, Rows, row_ranges, runs

FROZEN_SECONDS, FROZEN_ROWS = 0.1, 8  # the latter also times the usual rows from one message to the next
SPEED_MARGIN, SPEEDS = 2.5, (60, 100)  # times a joint's rated speed, kept within these rad/s
LEAP = 0.5  # rad

RowFaults = tuple[list[str], Flags]


def zeros(recording: Recording, schema: Schema) -> RowFaults:
    """No sensor reads exactly 0 on every channel, unless it does so throughout, or a simulation starts so."""
    offset = next(origin.offset for origin in schema.inputs if origin.name == "q")
    joints = (recording["q"] == np.array(offset, np.float32)).all(axis=1)
    imu = np.count_nonzero(_fields(recording, "imu_acc", "imu_omega"), axis=1) == 0
    alarms, faulty = [], np.zeros(len(recording), np.bool_)
    if "imu_acc" not in recording.layout.slices:
        imu[:] = False
    elif imu.all() and np.ptp(recording["q"], axis=0).max() > 0.1:
        alarms.append(
            "Zeros: the IMU reads 0 in all rows while the joints move. Map it, or `omit` its fields."
        )
    elif imu.any() and np.median(np.abs(recording["imu_acc"]).max(axis=1)) > 0.6:  # gravity is included
        for start, stop in runs(imu):  # in flight, a noiseless IMU does read 0
            faulty[start:stop] = (start == 0 and stop < len(imu)) or joints[start:stop].any()
    if not joints.all():
        for start, stop in runs(joints):
            beside = recording["q"][[max(start - 1, 0), min(stop, len(joints) - 1)]]
            faulty[start:stop] |= np.abs(beside - offset).max() > LEAP / 2
    if faulty.any():
        what = " and ".join(name for name, zero in (("q", joints), ("the IMU", imu)) if zero[faulty].any())
        where = row_ranges(recording.row_numbers, runs(faulty))
        alarms.append(
            f"Start-up zeros: every value of {what} is 0 in {where}, as before a sensor's first message. "
            "Cut these rows."
        )
    return alarms, faulty


def frozen(recording: Recording, schema: Schema, rate: float | None, skipped: Flags) -> RowFaults:
    """A robot at rest may repeat its readings, but not a speed other than 0, and it does not leap on."""
    q, last = recording["q"], len(recording) - 1
    least = max(FROZEN_SECONDS * rate, FROZEN_ROWS) if rate else 100
    speed = [] if "qd" in schema.computed else ["qd"]
    gaps = {row for row, _ in recording.gaps}
    joints, imu = np.zeros((2, len(recording)), np.bool_)
    for start, stop in repeats(_fields(recording, "q", *speed), least):
        leaps = start > 0 and stop not in gaps and np.abs(q[min(stop, last)] - q[start]).max() > LEAP / 4
        joints[start + 1 : stop] = leaps or np.abs(_fields(recording, *speed)[start]).max(initial=0) > 0.1
    for start, stop in repeats(_fields(recording, "imu_acc", "imu_omega"), least):
        turning = np.abs(_fields(recording, "imu_omega")[start]).max(initial=0) > 1e-4
        if stop - start < len(recording) and (turning or joints[start:stop].any()):
            imu[start + 1 : stop] = True
            joints[start + 1 : stop] |= (q[start + 1 : stop] == q[start]).all()
    faulty = (joints | imu) & ~skipped
    if not faulty.any():
        return [], faulty
    what = " and ".join(
        name for name, rows in (("the joints", joints), ("the IMU", imu)) if rows[faulty].any()
    )
    where = row_ranges(recording.row_numbers, runs(faulty))
    if rate:
        where += f", for {faulty.sum() / rate:.3g} s"
    return [f"Frozen link: the last message of {what} is repeated in {where}. Cut these rows."], faulty


def speeds(
    recording: Recording, joints: Sequence[str], rated: Floats, rate: float | None, skipped: Flags
) -> RowFaults:
    """`rated` is NaN for a joint that may spin. A fault in one row of twenty is one of units, not of rows."""
    bounds = np.clip(SPEED_MARGIN * rated, *SPEEDS)
    q, fast = recording["q"], np.zeros(recording["q"].shape, np.float32)
    if rate:
        rows, columns = np.nonzero(np.abs(np.diff(q, axis=0)) > LEAP)
        before = np.maximum(rows[:, None] - np.arange(1, 1 + min(round(FROZEN_SECONDS * rate), 20)), 0)
        held = 1 + (q[before, columns[:, None]] == q[rows, columns, None]).sum(axis=1)
        fast[rows + 1, columns] = np.abs(q[rows + 1, columns] - q[rows, columns]) * rate / held
        fast[1:][skipped[1:] | skipped[:-1]] = 0
        fast[[row for row, _ in recording.gaps]] = 0
    if "qd" in recording.layout.slices:
        np.maximum(fast, np.abs(recording["qd"]), out=fast)
    beyond = fast > bounds
    faulty = beyond.any(axis=1) & ~skipped
    if not 0 < faulty.mean() < 0.05:
        return [], np.zeros_like(faulty)
    worst = (fast * beyond)[faulty].max(axis=0)
    where = row_ranges(recording.row_numbers, runs(faulty))
    message = f"Impossible velocity: up to {worst.max():.0f} rad/s ({joints[worst.argmax()]}) in {where}."
    return [f"{message} Cut or mend these rows."], faulty


def _fields(recording: Recording, *names: str) -> Floats:
    """Those of these fields that the recording has. They must be neighbours in its layout."""
    places = [recording.layout.slices[name] for name in names if name in recording.layout.slices]
    return recording.inputs[:, slice(places[0].start, places[-1].stop) if places else slice(0)]


def repeats(values: Floats, least: float) -> Rows:
    """`[runs, 2]`: equal rows, at least `least` and far more than is usual in this stream."""
    edges = np.r_[0, np.flatnonzero((values[1:] != values[:-1]).any(axis=1)) + 1, len(values)]
    lengths = np.diff(edges)
    long = lengths >= max(least, FROZEN_ROWS * np.median(np.r_[1, np.sort(lengths)[:-1]]))
    found: Rows = np.column_stack([edges[:-1], edges[1:]])[long]
    return found
