"""What the IMU reveals by itself: its units, its tilt, and a sensor that does not respond.

Each test returns its alarms, or None if the data cannot decide.
"""

import numpy as np

from sagittal.datamodules.recordings import Recording
from sagittal.quantities import GRAVITY

from ._rows import repeats
from ._sample import Flags, row_ranges, runs, thinned

MAX_TILT = 25  # degrees
DEAD_SECONDS, DEAD_ROWS = 1.0, 500  # for which a sensor must be constant; the latter without a clock
MOVING = 0.1  # rad: the range of a joint that moves
_SENSORS = {"imu_acc": "accelerometer", "imu_omega": "gyroscope"}


def gravity(recording: Recording) -> list[str] | None:
    """On average an accelerometer reads 9.81 m/s^2 upwards, along the base's z."""
    if "imu_acc" not in recording.layout.slices:
        return None
    mean = recording["imu_acc"].mean(axis=0, dtype=np.float64)
    size = np.linalg.norm(mean)
    if size < 0.6:  # gravity was subtracted
        return None
    alarms = []
    if size < 1.3:
        alarms.append("Units: the mean of imu_acc is near 1. Try `unit: g` for imu_acc.")
    elif not 0.7 < size / GRAVITY < 1.3:
        alarms.append("Units: the mean of imu_acc is far from 9.81 m/s^2. See `unit` and `scale`.")
    if mean[2] < size * np.cos(np.radians(MAX_TILT)):
        k = np.abs(mean).argmax()
        axis = ("-" if mean[k] < 0 else "+") + "xyz"[k]
        along = f"over {MAX_TILT} degrees off" if axis == "+z" else f"along {axis}"
        alarms.append(f"Rotated IMU: the mean of imu_acc should point along +z, and is {along}. See `axes`.")
    return alarms


def gyroscope(recording: Recording) -> list[str] | None:
    """A legged robot does not turn at 4 rad/s (RMS) for a whole recording."""
    if "imu_omega" not in recording.layout.slices:
        return None
    fast = np.square(thinned(recording["imu_omega"])).sum(axis=1).mean() > 4**2
    return ["Degrees for radians: imu_omega is too fast for rad/s. Try `unit: deg/s` for it."] if fast else []


def dead_sensors(recording: Recording) -> list[str] | None:
    """A sensor, or one axis of it, that is constant in all rows although the robot is not at rest.

    An IMU that reads 0 throughout has an alarm of its own. A simulation without noise may keep an axis still.
    """
    signals = {name: recording[name] for name in _SENSORS if name in recording.layout.slices}
    if len(recording) < 20 or not any(values.any() for values in signals.values()):
        return None
    constant = {name: (values == values[0]).all(axis=0) for name, values in signals.items()}
    moving = np.ptp(thinned(recording["q"]), axis=0).max() > MOVING
    if not moving and not any(map(_is_noisy, signals.values())):
        return None
    alarms = []
    for name, axes in constant.items():
        if axes.all():
            which = name
        elif axes.any() and moving and _is_noisy(signals[name]):
            which = f"{' and '.join(np.array(list('xyz'))[axes])} of {name}"
        else:
            continue
        alarms.append(
            f"Dead {_SENSORS[name]}: {which} never changes. Check the sensor, and which columns are read."
        )
    return alarms


def dying_sensors(recording: Recording, rate: float | None, skipped: Flags) -> tuple[list[str], Flags]:
    """One sensor that is constant in a part of the rows, while the joints move on. Also those rows."""
    alarms, faulty = [], np.zeros(len(recording), np.bool_)
    for name, sensor in _SENSORS.items():
        if name not in recording.layout.slices:
            continue
        dead = np.zeros(len(recording), np.bool_)
        for start, stop in repeats(recording[name], DEAD_SECONDS * rate if rate else DEAD_ROWS):
            moving = np.ptp(recording["q"][start:stop], axis=0).max() > MOVING
            dead[start:stop] = moving and stop - start < len(recording) and skipped[start:stop].mean() < 0.5
        if dead.any() and _is_noisy(recording[name][~dead]):
            where = row_ranges(recording.row_numbers, runs(dead))
            alarms.append(
                f"Dead {sensor}: {name} never changes in {where}, while the joints move. Cut these rows."
            )
            faulty |= dead
    return alarms, faulty


def _is_noisy(values: np.ndarray) -> bool:
    """Whether the readings are as rough from row to row as a real sensor's."""
    if len(values) < 3:
        return False
    middle = values[max(len(values) // 2 - 5000, 0) :][:10_000].astype(np.float64)
    changes = np.diff(middle, axis=0)
    often = changes.any(axis=1).mean() > 0.02
    return bool(often and np.abs(np.diff(changes, axis=0)).mean() > 0.5 * np.abs(changes).mean())
