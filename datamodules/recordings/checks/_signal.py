"""Conventions that one recording's signals reveal without kinematics.

Each test returns its alarms, or None if the data cannot decide.
"""

from collections.abc import Sequence

import numpy as np

from sagittal.datamodules.recordings import Recording
from sagittal.datamodules.recordings.feet import Floats

from ._sample import Sample

DEGREE = np.degrees(1.0)
GRAVITY = 9.81
MAX_TILT = 25  # degrees
_LAG, _LAG_ROWS = 0.05, 10  # over which a slope is taken: in seconds, or without a clock


def joint_units(recording: Recording, joints: Sequence[str], limits: Floats) -> list[str]:
    """No joint turns beyond a revolution, unless its limits allow it; and not most joints even then."""
    reach = np.abs(_sample(recording["q"])).max(axis=0)
    turned = reach > 7
    beyond = turned if turned.mean() >= 0.5 else turned & (reach > 1.1 * np.abs(limits).max(axis=0))
    if not beyond.any():
        return []
    which = "q" if turned.mean() >= 0.5 else f"q of {_named(joints, beyond)}"
    return [f"Degrees for radians: {which} goes beyond a full turn. Try `unit: deg` for q."]


def joint_limits(recording: Recording, joints: Sequence[str], limits: Floats) -> list[str] | None:
    if not (np.abs(limits) < np.pi).any():
        return None
    usual = np.median(_sample(recording["q"]), axis=0)
    outside = (usual < limits[0] - 0.2) | (usual > limits[1] + 0.2)
    message = f"Flipped sign or another zero: {_named(joints, outside)} stays outside the robot's limits."
    return [f"{message} See `signs` and `offsets`."] if outside.any() else []


def posture(recording: Recording, joints: Sequence[str]) -> list[str] | None:
    """On average a robot holds its left and right legs alike, to well within 0.7 rad."""
    layout = recording.layout
    symmetry, place = layout.symmetry, layout.slices["q"]
    mirrors = [g for g in symmetry.group.elements if np.allclose(symmetry.rotations[g], np.diag([1, -1, 1]))]
    if not mirrors:
        return None
    mean = _sample(recording.inputs).mean(axis=0)
    on_leg = np.array([leg is not None for leg in layout.legs[place]])
    uneven = (np.abs(layout.transform(mean, mirrors[0]) - mean)[place] > 0.7) & on_leg
    uneven &= np.abs(_sample(recording["q"])).max(axis=0) < 7  # not wheels
    message = f"Flipped sign or another zero: {_named(joints, uneven)} are far from mirror images on average."
    return [f"{message} See `signs` and `offsets`."] if uneven.any() else []


def joint_rates(sample: Sample, joints: Sequence[str], rate: float | None) -> list[str] | None:
    """`qd` should be the derivative of `q`: the same joint, the same sign and the same unit."""
    if (compared := _compare_rates(sample, rate)) is None:
        return None
    q, qd = (_sample(sample.recording[name]) for name in ("q", "qd"))
    if (dead := (np.ptp(qd, axis=0) == 0) & (q.std(axis=0) > 0.05)).any():
        which = "qd" if not np.ptp(qd, axis=0).any() else f"qd of {_named(joints, dead)}"
        return [f"No velocities: {which} never changes, though q does. Try `qd: computed`."]
    if (dead := (np.ptp(q, axis=0) == 0) & (qd.std(axis=0) > 0.5)).any():
        return [f"Dead encoder: q of {_named(joints, dead)} never changes, though qd says that it moves."]
    correlation, rates = compared
    own, alarms = np.diag(correlation), []
    best = correlation.max(axis=1)
    if (flipped := own < -0.7).any():
        alarms.append(f"Flipped sign: q and qd of {_named(joints, flipped)} have opposite signs.")
    misplaced = ~flipped & (best > 0.9) & (1 - own > 4 * (1 - best) + 0.05)
    if misplaced.sum() > 1:  # a swap takes two; a single slow drift may resemble another by chance
        alarms.append(f"Swapped legs or joints: qd of {_named(joints, misplaced)} is under another joint.")
    if not len(rates):
        return alarms or None
    ratio = np.median(rates) / rate if rate else None
    if ratio is None and np.median(rates) > 10_000:
        alarms.append("Degrees for radians: qd implies over 10,000 rows a second. Try `unit: deg/s` for qd.")
    elif ratio is not None and 0.7 < ratio / DEGREE < 1.4:
        alarms.append("Degrees for radians: qd is 57 times the slope of q. Try `unit: deg/s` for qd.")
    elif ratio is not None and not 0.7 < ratio < 1.4:
        shown = (
            rough if abs((rough := float(f"{ratio:.1g}")) - ratio) < 0.08 * ratio else float(f"{ratio:.3g}")
        )
        alarms.append(
            f"Units: qd is about {shown:g} times the slope of q. Check the units of q, qd and time."
        )
    return alarms


def implied_rate(sample: Sample) -> float | None:
    """The rows a second at which `qd` would be the derivative of `q`."""
    compared = _compare_rates(sample, None)
    return float(np.median(compared[1])) if compared and len(compared[1]) else None


def _compare_rates(sample: Sample, rate: float | None) -> tuple[Floats, Floats] | None:
    """The correlation of each joint's change with each `qd`, and the rates implied by those that agree."""
    recording, lag = sample.recording, int(np.clip(round(_LAG * rate), 2, 64)) if rate else _LAG_ROWS
    starts = sample.unbroken(np.unique(np.linspace(0, len(sample) - lag - 1, 1500).astype(int)), lag + 1)
    if "qd" not in recording.layout.slices or len(starts) < 90:
        return None
    change = (recording["q"][starts + lag] - recording["q"][starts]).astype(np.float64) / lag
    trapezoid = np.r_[0.5, np.ones(lag - 1), 0.5] / lag
    speed = trapezoid @ recording["qd"][starts[:, None] + np.arange(lag + 1)]
    change, speed = change - change.mean(axis=0), speed - speed.mean(axis=0)
    spreads = change.std(axis=0) + 1e-12, speed.std(axis=0) + 1e-12
    correlation = change.T @ speed / len(starts) / np.outer(*spreads)
    fast = np.abs(change * speed) > 0.6 * change.std(axis=0) * speed.std(axis=0)
    agreeing = np.flatnonzero(np.abs(np.diag(correlation)) > 0.7)
    return correlation, np.abs([np.median(speed[fast[:, j], j] / change[fast[:, j], j]) for j in agreeing])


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
        along = (
            f"over {MAX_TILT} degrees off"
            if k == 2 and mean[2] > 0
            else f"along {'+-'[int(mean[k] < 0)]}{'xyz'[k]}"
        )
        alarms.append(f"Rotated IMU: the mean of imu_acc should point along +z, and is {along}. See `axes`.")
    return alarms


def gyroscope(recording: Recording) -> list[str] | None:
    """A legged robot does not turn at 4 rad/s (RMS) for a whole recording."""
    if "imu_omega" not in recording.layout.slices:
        return None
    fast = np.square(_sample(recording["imu_omega"])).sum(axis=1).mean() > 4**2
    return ["Degrees for radians: imu_omega is too fast for rad/s. Try `unit: deg/s` for it."] if fast else []


def _sample(values: np.ndarray) -> Floats:
    return values[:: len(values) // 5000 + 1].astype(np.float64)


def _named(joints: Sequence[str], chosen: np.ndarray) -> str:
    return ", ".join(joint for joint, is_chosen in zip(joints, chosen, strict=True) if is_chosen)
