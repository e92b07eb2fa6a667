"""Isometries as 4x4 matrices, which may include a mirror."""

import math

import numpy as np
import pinocchio as pin

from sagittal.quantities import Floats

_IDENTITY = np.eye(4)


def norm(x: Floats) -> float:
    """The Euclidean or Frobenius norm; quicker than NumPy's on a few numbers."""
    return math.sqrt(np.vdot(x, x))


def skew(vector: Floats) -> Floats:
    """`skew(a) @ b` is the cross product of `a` and `b`."""
    x, y, z = vector.tolist()
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def turn(axis: Floats, angle: float) -> Floats:
    """The 3x3 rotation about a unit `axis`."""
    cross = skew(axis)
    return _IDENTITY[:3, :3] + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross


def about(rotation: Floats, centre: Floats) -> Floats:
    """The isometry `x -> rotation (x - centre) + centre`."""
    isometry = _IDENTITY.copy()
    isometry[:3, :3] = rotation
    isometry[:3, 3] = centre - rotation @ centre
    return isometry


def joint_motion(axis: Floats, pivot: Floats, slides: bool, amount: float) -> Floats:
    """The isometry of sliding along a unit `axis`, or of turning about it at `pivot`."""
    if not slides:
        return about(turn(axis, amount), pivot)
    isometry = _IDENTITY.copy()
    isometry[:3, 3] = amount * axis
    return isometry


def from_quaternion(position: Floats, wxyz: Floats) -> Floats:
    """The pose with this position and orientation."""
    return np.array(pin.XYZQUATToSE3(np.array([*position, *wxyz[1:], wxyz[0]])).homogeneous)


def move(isometry: Floats, points: Floats) -> Floats:
    """The images of `points`, `[..., 3]`."""
    return points @ isometry[:3, :3].T + isometry[:3, 3]


def handedness(matrix: Floats) -> float:
    """-1 for a rotation or isometry that includes a mirror, otherwise 1."""
    (a, b, c), (d, e, f), (g, h, i) = matrix[:3, :3].tolist()
    return math.copysign(1.0, a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g))


def across(vector: Floats, axis: Floats) -> Floats:
    """The part of `vector` that is perpendicular to a unit `axis`."""
    part: Floats = vector - (vector @ axis) * axis
    return part


def axis_and_angle(rotation: Floats) -> tuple[Floats, float]:
    """`rotation` as a turn by an angle in [0, 2 pi), then a mirror across that axis if it has one.

    The axis has its largest component positive.
    """
    sign = handedness(rotation)
    axis = np.linalg.eigh(sign * (rotation + rotation.T))[1][:, -1]
    axis = axis * np.sign(axis[np.abs(axis).round(6).argmax()]) + 0.0
    sine, cosine = np.vdot(skew(axis), rotation) / 2, (np.trace(rotation) - sign) / 2
    return axis, round(math.atan2(sine, cosine), 9) % (2 * math.pi)


def is_mirror(rotation: Floats) -> bool:
    return handedness(rotation) < 0 and bool(np.trace(rotation) > 0.99)
