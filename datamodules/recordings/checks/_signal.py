"""Conventions that one recording's joints reveal without kinematics.

Each test returns its alarms, or None if the data cannot decide.
"""

from collections.abc import Sequence

import numpy as np

from sagittal.datamodules.recordings import Recording
from sagittal.datamodules.recordings.feet import Floats

from ._sample import Sample, thinned

DEGREE = np.degrees(1.0)
CLOCK_TOLERANCE = 1.15  # the factor by which qd and the slope of q may differ
_LAG, _LAG_ROWS = 0.05, 10  # over which a slope is taken: in seconds, or without a clock


def joint_units(recording: Recording, joints: Sequence[str], limits: Floats) -> list[str]:
    """No joint turns beyond a revolution, unless its limits allow it; and not most joints even then."""
    reach = np.abs(thinned(recording["q"])).max(axis=0)
    turned = reach > 7
    beyond = turned if turned.mean() >= 0.5 else turned & (reach > 1.1 * np.abs(limits).max(axis=0))
    if not beyond.any():
        return []
    which = "q" if turned.mean() >= 0.5 else f"q of {joint_list(joints, beyond)}"
    return [f"Degrees for radians: {which} goes beyond a full turn. Try `unit: deg` for q."]


def joint_limits(recording: Recording, joints: Sequence[str], limits: Floats) -> list[str] | None:
    if not (np.abs(limits) < np.pi).any():
        return None
    usual = np.median(thinned(recording["q"]), axis=0)
    outside = (usual < limits[0] - 0.2) | (usual > limits[1] + 0.2)
    message = f"Flipped sign or another zero: {joint_list(joints, outside)} stays outside the robot's limits."
    return [f"{message} See `signs` and `offsets`."] if outside.any() else []


def posture(recording: Recording, joints: Sequence[str]) -> list[str] | None:
    """On average a robot holds its left and right legs alike, to well within 0.7 rad."""
    layout = recording.layout
    symmetry, place = layout.symmetry, layout.slices["q"]
    mirrors = [g for g in symmetry.group.elements if np.allclose(symmetry.rotations[g], np.diag([1, -1, 1]))]
    if not mirrors:
        return None
    mean = thinned(recording.inputs).mean(axis=0)
    on_leg = np.array([leg is not None for leg in layout.legs[place]])
    uneven = (np.abs(layout.transform(mean, mirrors[0]) - mean)[place] > 0.7) & on_leg
    uneven &= np.abs(thinned(recording["q"])).max(axis=0) < 7  # not wheels
    message = (
        f"Flipped sign or another zero: {joint_list(joints, uneven)} are far from mirror images on average."
    )
    return [f"{message} See `signs` and `offsets`."] if uneven.any() else []


def joint_rates(sample: Sample, joints: Sequence[str], rate: float | None) -> list[str] | None:
    """`qd` should be the derivative of `q`: the same joint, the same sign, the same unit and clock."""
    compared = _compare_rates(sample, rate)
    if compared is None:
        return None
    q, qd = (thinned(sample.recording[name]) for name in ("q", "qd"))
    no_speed = (np.ptp(qd, axis=0) == 0) & (q.std(axis=0) > 0.05)
    if no_speed.any():
        which = "qd" if not np.ptp(qd, axis=0).any() else f"qd of {joint_list(joints, no_speed)}"
        return [f"No velocities: {which} never changes, though q does. Try `qd: computed`."]
    dead = (np.ptp(q, axis=0) == 0) & (qd.std(axis=0) > 0.5)
    if dead.any():
        return [f"Dead encoder: q of {joint_list(joints, dead)} never changes, though qd says that it moves."]
    correlation, rates = compared
    own, best, alarms = np.diag(correlation), correlation.max(axis=1), []
    flipped = own < -0.7
    if flipped.any():
        alarms.append(f"Flipped sign: q and qd of {joint_list(joints, flipped)} have opposite signs.")
    misplaced = ~flipped & (best > 0.9) & (1 - own > 4 * (1 - best) + 0.05)
    if misplaced.sum() > 1:  # a swap takes two; a single slow drift may resemble another by chance
        alarms.append(
            f"Swapped legs or joints: qd of {joint_list(joints, misplaced)} is under another joint."
        )
    if not len(rates):
        return alarms or None
    return alarms + _rate_alarms(rates, rate)


def _rate_alarms(implied: Floats, rate: float | None) -> list[str]:
    """`implied` are the rows a second at which each joint's `qd` would be the slope of its `q`."""
    if not rate:
        too_fast = np.median(implied) > 10_000
        message = "Degrees for radians: qd implies over 10,000 rows a second. Try `unit: deg/s` for qd."
        return [message] if too_fast else []
    low, ratio, high = np.quantile(implied, [0.25, 0.5, 0.75]) / rate
    if 0.7 < ratio / DEGREE < 1.4:
        return ["Degrees for radians: qd is 57 times the slope of q. Try `unit: deg/s` for qd."]
    # A filter on qd shrinks each joint by a factor of its own. A clock scales all alike.
    shared = high < 1.1 * low and not 1 / CLOCK_TOLERANCE < ratio < CLOCK_TOLERANCE
    if 0.7 < ratio < 1.25 and not shared:
        return []
    rough = float(f"{ratio:.1g}")
    shown = rough if abs(rough - ratio) < 0.03 * ratio else float(f"{ratio:.3g}")
    return [
        f"Clock or units: qd is about {shown:g} times the slope of q. The clock may be at fault: it gives "
        f"{rate:.4g} rows a second, and qd implies {ratio * rate:.3g}. Check `time` or `rate`, and the units "
        "of q and qd."
    ]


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
    fast = np.abs(change * speed) > 0.1 * change.std(axis=0) * speed.std(axis=0)
    agreeing = np.flatnonzero(np.abs(np.diag(correlation)) > 0.7)
    return correlation, np.abs([np.median(speed[fast[:, j], j] / change[fast[:, j], j]) for j in agreeing])


def joint_list(joints: Sequence[str], chosen: np.ndarray) -> str:
    return ", ".join(joint for joint, is_chosen in zip(joints, chosen, strict=True) if is_chosen)
