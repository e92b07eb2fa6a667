"""Rules that derive contacts offline. Both look at the future, so neither can run on a robot."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import solveh_banded
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks, peak_widths

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

MIN_LIFT = 0.01  # m
PROMINENCE = 0.35  # the least rise of a swing, as a share of the foot's usual rise
SMOOTHING = 0.06  # the Gaussian's sigma, as a share of a swing's width at half height
LIFT_OFF, TOUCHDOWN = 0.06, 0.1  # shares of a swing's top vertical speed
LONGEST = 8  # widths; a slower rise and fall is the base's, as when the robot lies down
DRIFT_HZ = 0.5  # slower motion of the base is dropped, with the IMU's drift


def contacts_from_force(force: ArrayLike, threshold: float) -> Flags:
    """`[rows, legs]`: each stretch in which the force stays above `threshold / 2` and passes `threshold`."""
    forces = np.asarray(force)
    contacts = forces > threshold / 2
    for leg, loaded in enumerate(contacts.T):
        stretch = np.cumsum(~loaded)
        loaded &= np.isin(stretch, stretch[forces[:, leg] > threshold])
    return contacts


def contacts_from_height(
    height: ArrayLike, *, min_lift: float = MIN_LIFT, lift_off: float = LIFT_OFF, touchdown: float = TOUCHDOWN
) -> Flags:
    """`[rows, legs]` from foot heights in metres: a foot stands except during its swings.

    A swing is a peak of at least `min_lift`. It starts where the ascent passes the share `lift_off` of its
    top speed, and ends where the descent slows to the share `touchdown` of its own. Times are relative to the
    swings' width, so the row rate does not matter.
    """
    feet = np.asarray(height, np.float64).T
    return np.column_stack([_standing(foot, min_lift, lift_off, touchdown) for foot in feet])


def mean_f1(derived: ArrayLike, other: ArrayLike) -> float:
    """The mean F1 over the legs that stand in either of two `[rows, legs]` labellings; 1 if none does."""
    a, b = np.asarray(derived, np.bool_), np.asarray(other, np.bool_)
    both, total = (a & b).sum(axis=0), a.sum(axis=0) + b.sum(axis=0)
    return float(np.mean(2 * both[total > 0] / total[total > 0])) if total.any() else 1.0


def height_over_ground(feet: Floats, acc: Floats, omega: Floats, rate: float) -> Floats:
    """Foot heights `[rows, legs]` with the base's bouncing and rocking taken out, up to a slow drift.

    With `u` the world's up in the base frame, it is `z + u . foot`. Roll and pitch are the integrals of
    `omega` and `z` is the double integral of `u . acc`, each without its part below `DRIFT_HZ`.

    Args:
        feet: `[rows, legs, 3]` from the base's origin, where the IMU is taken to be, in m.
        acc, omega: `[rows, 3]` in the base frame, in m/s^2 and rad/s.
    """
    roll, pitch = _integrate(omega[:, :2], rate).T
    up = np.column_stack([-np.sin(pitch), np.sin(roll) * np.cos(pitch), np.cos(roll) * np.cos(pitch)])
    base = _integrate(_integrate((up * acc).sum(axis=1, keepdims=True), rate), rate)
    height: Floats = base + np.einsum("nlk,nk->nl", feet, up)
    return height


def _integrate(signal: Floats, rate: float) -> Floats:
    """The `x` that minimises `|x' - signal|^2 + (2 pi DRIFT_HZ)^2 |x|^2`: no lag, and no drift."""
    steps = (signal[1:] + signal[:-1] - 2 * signal.mean(axis=0)) / (2 * rate)
    bands = np.full((2, len(signal)), -1.0)
    bands[1] = 2 + (2 * np.pi * DRIFT_HZ / rate) ** 2
    bands[1, [0, -1]] -= 1
    integral: Floats = solveh_banded(bands, -np.diff(steps, axis=0, prepend=0, append=0))
    return integral


def _standing(height: Floats, min_lift: float, lift_off: float, touchdown: float) -> Flags:
    standing = np.ones(len(height), np.bool_)
    peaks, _ = _swings(height, min_lift)
    if not len(peaks):
        return standing
    width = float(np.median(peak_widths(height, peaks)[0]))
    margin = min(round(3 * width), len(height) - 1)  # mirrored, so that a cut-off swing is still a peak
    smooth = gaussian_filter1d(np.pad(height, margin, "reflect"), SMOOTHING * width)
    peaks, rises = _swings(smooth, min_lift, round(LONGEST * width))
    speed = np.gradient(smooth)
    fences = np.r_[0, peaks, len(smooth) - 1]
    for before, peak, after, rise in zip(fences, peaks, fences[2:], rises, strict=False):
        back, on = slice(peak, before, -1), slice(peak, after)
        start = peak - _landing(smooth[back], speed[back], rise, lift_off) + 1
        stop = peak + _landing(smooth[on], -speed[on], rise, touchdown)
        if stop - start <= LONGEST * width:
            standing[max(start - margin, 0) : max(stop - margin, 0)] = False
    return standing


def _swings(height: Floats, min_lift: float, reach: int | None = None) -> tuple[NDArray[np.intp], Floats]:
    """The rows of the swings' peaks, and how far each rises above the stances beside it."""
    peaks, found = find_peaks(height, prominence=min_lift, wlen=reach, plateau_size=(1, reach and reach // 2))
    rises = found["prominences"]
    if not len(peaks):
        return peaks, rises
    usual = np.quantile(rises, 0.5, weights=rises, method="inverted_cdf")  # ripples count for little
    kept = rises >= PROMINENCE * usual
    return peaks[kept], rises[kept]


def _landing(height: Floats, descent: Floats, rise: float, still: float) -> int:
    """Rows from a peak until the foot, over halfway down, has slowed. Backwards, it finds lift-off."""
    landed = (height < height[0] - rise / 2) & (descent < still * np.maximum.accumulate(descent))
    return int(landed.argmax()) if landed.any() else len(height)
