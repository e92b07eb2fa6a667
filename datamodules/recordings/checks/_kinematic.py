"""Conventions tested against the robot's kinematics, by trying the usual mistakes in reverse.

Each test returns its alarms, or None if the data cannot decide.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, combinations

import numpy as np

from sagittal.datamodules.recordings.feet import Floats
from sagittal.symmetry import LegVectors, Symmetry

from ._motion import Motion, Trial, flipped_joints, swapped_legs, turned_imu

MIN_STANCE = 200  # moments
POSITION_TOLERANCE = 0.03  # of the leg's length
VELOCITY_TOLERANCE = 0.25  # of the feet's mean speed


def logged_feet(motion: Motion, symmetry: Symmetry, joints: Sequence[str]) -> list[str] | None:
    """Logged `p` and `v` should follow from `q` and `qd`, up to an offset that is the same on each leg."""
    if not {"p", "v"} & set(motion.signals):
        return None
    p, v = motion.joints.kinematics
    length, speed = _norm(p).mean(), max(_norm(v).mean(), 0.1)

    def errors(trial: Motion) -> Floats:
        """For each leg, in tolerances."""
        p, v = trial.joints.kinematics
        position = _norm(trial.signals.get("p", p) - p).mean(axis=(0, 1)) / (POSITION_TOLERANCE * length)
        velocity = _norm(trial.signals.get("v", v) - v).mean(axis=(0, 1)) / (VELOCITY_TOLERANCE * speed)
        worse: Floats = np.maximum(position, velocity * trial.joints.qd.any())
        return worse

    def trials(trial: Motion) -> Iterable[Trial]:
        yield from flipped_joints(trial, symmetry, joints)
        yield from swapped_legs(trial, symmetry, joints, "p and v")
        for unit, factor in (("mm", 1e-3), ("cm", 1e-2)):
            scaled = trial.changed(("p", "v"), np.full(3, factor).__mul__)
            yield f"Units: p and v seem to be in {unit} and {unit}/s. See `unit`.", scaled

    if errors(motion).max() < 1:
        return []
    alarms, mended = _search(motion, trials, lambda trial: float(errors(trial).sum()), 0.7)
    if errors(mended).max() < 1:
        return alarms
    if "p" in motion.signals:
        offset = (motion.signals["p"] - p).mean(axis=(0, 1)).ravel()
        even = LegVectors("p").representation(symmetry).orbit(offset).mean(axis=0).reshape(-1, 3)
        if errors(motion.changed(("p",), even.__rsub__)).max() < 1:
            return []
    legs = [leg for leg, error in zip(symmetry.legs, errors(motion), strict=True) if error >= 1]
    return [
        f"The logged p or v of {', '.join(legs)} does not follow from q and qd by the robot's kinematics. "
        "Check `signs`, `offsets`, `legs`, `feet` and the units, or set both to `computed`."
    ]


def planted_feet(motion: Motion, symmetry: Symmetry, joints: Sequence[str], gain: float) -> list[str] | None:
    """An alarm is a mistake whose reversal brings `_slip` below `gain` times its value."""
    contacts = motion.signals.get("contacts")
    if contacts is None or "imu_omega" not in motion.signals or not motion.joints.qd.any():
        return None
    if (contacts == 1).sum() < MIN_STANCE or _norm(motion.joints.kinematics[1]).mean() < 0.05:
        return None

    def trials(trial: Motion) -> Iterable[Trial]:
        inverted = (
            "Labels: 1 seems to mean swing, not contact.",
            trial.changed(("contacts",), np.ones(1).__sub__),
        )
        return chain(
            flipped_joints(trial, symmetry, joints),
            swapped_legs(trial, symmetry, joints, "contacts"),
            turned_imu(trial),
            [inverted],
        )

    paired = len(_disagreements(motion)[1]) >= MIN_STANCE / 4
    return _search(motion, trials, lambda trial: _slip(trial, paired), gain)[0]


def _disagreements(motion: Motion) -> tuple[Floats, Floats]:
    """A planted foot at `r` gives the base's velocity, `u = -(v + omega x r)`, in m/s.

    Returns how far each foot's change in `u` is from the accelerometer's, and how far two feet's `u` differ.
    """
    p, v = (np.ascontiguousarray(values.T) for values in motion.joints.kinematics)  # [3, legs, 2, moments]
    r = p + np.array(motion.joints.feet.origins, p.dtype).T[:, :, None, None]
    omega = np.ascontiguousarray(motion.signals["imu_omega"].T, p.dtype)
    u = -(v + omega[[1, 2, 0]] * r[[2, 0, 1]] - omega[[2, 0, 1]] * r[[1, 2, 0]])
    planted = motion.signals["contacts"][:, 0, :, 0].T == 1
    kick = motion.signals["kick"].T.astype(p.dtype) if "kick" in motion.signals else 0
    single = _norm((u[:, :, 1] - u[:, :, 0] - kick).T).T[planted]
    mean = (u[:, :, 0] + u[:, :, 1]) / 2
    pairs = [
        _norm((mean[:, a] - mean[:, b]).T)[planted[a] & planted[b]]
        for a, b in combinations(range(len(planted)), 2)
    ]
    return single, np.concatenate([np.empty(0), *pairs])


def _slip(motion: Motion, paired: bool) -> float:
    """The product of the two mean disagreements. Their floor keeps noiseless data from splitting hairs."""
    single, pairs = _disagreements(motion)
    if len(single) < MIN_STANCE / 2 or (paired and len(pairs) < MIN_STANCE / 8):
        return np.inf
    return float((single.mean() + 0.005) * (pairs.mean() + 0.005 if paired else 1))


def _search(
    motion: Motion, trials: Callable[[Motion], Iterable[Trial]], cost: Callable[[Motion], float], gain: float
) -> tuple[list[str], Motion]:
    """Up to three mistakes, the most telling first, and the motion with them reversed."""
    alarms, current = [], cost(motion)
    for _ in range(3):
        scored = ((cost(trial), message, trial) for message, trial in trials(motion))
        best, message, trial = min(scored, key=lambda entry: np.round(entry[0] / current, 3))
        if not best < gain * current:
            break
        alarms.append(message)
        motion, current = trial, best
    return alarms, motion


def _norm(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("...i,...i", vectors, vectors))
    return lengths
