"""What the IMU adds to foot heights: the base's own motion, and whether anything carries it."""

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter1d, median_filter

from sagittal.quantities import Floats

DRIFT_HZ = 0.5  # slower motion of the base is dropped, with the IMU's drift
JITTER = 0.01  # s: the sigma that smooths away sensor noise and the ringing of impacts


def height_over_ground(feet: Floats, acc: Floats, omega: Floats, rate: float) -> Floats:
    """Foot heights `[rows, legs]` with the base's bouncing and rocking taken out, up to a slow drift.

    With `u` the world's up in the base frame, it is `z + u . foot`. Roll and pitch are the integrals of
    `omega` and `z` is the double integral of `u . acc`, each without its part below `DRIFT_HZ`.

    Args:
        feet: `[rows, legs, 3]` from the base's origin, where the IMU is taken to be, in m.
        acc, omega: `[rows, 3]` in the base frame, in m/s^2 and rad/s.
    """
    height: Floats = feet[..., 2] + base_motion(feet, acc, omega, rate).sum(axis=0)
    return height


def base_motion(feet: Floats, acc: Floats, omega: Floats, rate: float) -> Floats:
    """`[2, rows, legs]`: what the base's rocking, and what its bouncing, adds to each foot's height."""
    up = upwards(omega, rate)
    bouncing = _integrate(_integrate((up * acc).sum(axis=1, keepdims=True), rate), rate)
    rocking = np.einsum("nlk,nk->nl", feet, up) - feet[..., 2]
    return np.stack(np.broadcast_arrays(rocking, bouncing))


def upwards(omega: Floats, rate: float, drift: float = DRIFT_HZ) -> Floats:
    """`[rows, 3]`: the world's up in a base that is level but for its rocking above `drift` Hz."""
    roll, pitch = _integrate(omega[:, :2], rate, drift).T
    return np.column_stack([-np.sin(pitch), np.sin(roll) * np.cos(pitch), np.cos(roll) * np.cos(pitch)])


def confirmed(height: Floats, motion: Floats, rate: float) -> Floats:
    """`[2]`: the shares of `base_motion`, from 0 to 1, that keep the feet stillest while they are low.

    An IMU that is sampled slowly, or strides near `DRIFT_HZ`, add more error than they take out.
    """
    size = min(max(round(rate), 3), len(height))  # a second, which holds a stride or so
    low = np.column_stack([foot <= median_filter(foot, size) for foot in (height + motion.sum(axis=0)).T])
    steps = np.diff(gaussian_filter1d(np.stack([height, *motion]), JITTER * rate, axis=1), axis=1)
    own, *added = steps[:, low[1:] & low[:-1]]
    shares: Floats = np.linalg.lstsq(np.column_stack(added), -own)[0].clip(0, 1)
    return shares


def support(acc: Floats, rate: float) -> Floats | None:
    """`[rows]`: the share of the robot's weight that is carried, 0 in flight. None without gravity."""
    gravity = acc.mean(axis=0)
    if np.linalg.norm(gravity) < 0.6:
        return None
    carried: Floats = gaussian_filter1d(acc @ gravity / (gravity @ gravity), JITTER * rate)
    return carried


def _integrate(signal: Floats, rate: float, drift: float = DRIFT_HZ) -> Floats:
    """The `x` that minimises `|x' - signal|^2 + (2 pi drift)^2 |x|^2`: no lag, and no drift."""
    steps = (signal[1:] + signal[:-1] - 2 * signal.mean(axis=0)) / (2 * rate)
    bands = np.full((2, len(signal)), -1.0)
    bands[1] = 2 + (2 * np.pi * drift / rate) ** 2
    bands[1, [0, -1]] -= 1
    integral: Floats = solveh_banded(bands, -np.diff(steps, axis=0, prepend=0, append=0))
    return integral
