"""The box of joint states that momentum samples are drawn from."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from sagittal.errors import ConfigError, unknown
from sagittal.quantities import Floats
from sagittal.robots import Robot

Choice = float | Mapping[str, float | Sequence[float]] | None

# A description's limit beyond these is a placeholder, such as Solo's 10 rad and 1000 rad/s.
_LONGEST_REAL_RANGE = 4 * math.pi
_FASTEST_REAL_SPEED = 100.0


def sampling_ranges(robot: Robot, positions: Choice = None, velocities: Choice = None) -> Floats:
    """`[2 n, 2]` lower and upper bounds of positions, then velocities, closed under the default group.

    Bounds come from the description where they are real. Otherwise an angle spans a full turn at up
    to 4 pi rad/s, and a slide spans 1 m at up to 1 m/s. A choice is a half-width for all joints, or
    for named joints a half-width or `[lower, upper]`, which their symmetric partners take over.
    """
    symmetry = robot.default_symmetry
    sliding = np.isin(range(len(symmetry.joints)), symmetry.prismatic)[:, None]
    rest, both_ways = symmetry.offsets.mean(axis=0)[:, None], np.array([-1.0, 1.0])

    limits = np.nan_to_num(robot.position_limits, posinf=1e9, neginf=-1e9)
    span = np.diff(limits)
    fallback = rest + np.where(sliding, 0.5, math.pi) * both_ways
    q = np.where((span > 0) & (span <= _LONGEST_REAL_RANGE), limits, fallback)
    speed = robot.velocity_limits[:, None]
    dq = np.where((speed > 0) & (speed < _FASTEST_REAL_SPEED), speed, np.where(sliding, 1, 4 * math.pi))

    closed = []
    for key, bounds, choice, centre, offsets in (
        ("data.position_range", q, positions, rest, symmetry.offsets),
        ("data.velocity_range", dq * both_ways, velocities, 0 * rest, 0 * symmetry.offsets),
    ):
        chosen = centre + _parse(key, choice, symmetry.joints, centre)
        own, users = (
            symmetry.signs[..., None] * table[symmetry.permutations] + offsets[..., None]
            for table in (bounds, chosen)
        )
        images = np.where(np.isnan(users).all(axis=(0, 2), keepdims=True), own, users)
        closed.append(np.stack([np.nanmin(images, axis=(0, 2)), np.nanmax(images, axis=(0, 2))], axis=1))
    return np.concatenate(closed)


def _parse(key: str, choice: Choice, joints: Sequence[str], centre: Floats) -> Floats:
    """`[n, 2]` bounds relative to `centre`; NaN where the user chose nothing."""
    bounds = np.full((len(joints), 2), np.nan)
    if choice is None:
        return bounds
    for joint, value in (choice if isinstance(choice, Mapping) else dict.fromkeys(joints, choice)).items():
        if joint not in joints:
            raise ConfigError(f"{key}: {unknown('joint', joint, joints)}")
        index = joints.index(joint)
        try:
            numbers = np.asarray(value, dtype=np.float64)
            lower, upper = (-numbers, numbers) if numbers.ndim == 0 else numbers - centre[index]
        except (TypeError, ValueError):
            lower = upper = np.nan
        if not -np.inf < lower < upper < np.inf:
            raise ConfigError(f"{key}: {value!r} for {joint} is not a positive half-width or [lower, upper].")
        bounds[index] = lower, upper
    return bounds
