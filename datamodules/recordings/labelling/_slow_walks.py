"""Slow walks, in which the base bobs and leans too gently for its accelerometer to follow.

Such a walk has no flight, so the lowest foot marks the ground.
"""

import numpy as np
from scipy.signal import peak_widths

from sagittal.quantities import Floats

from ._ground import support, upwards
from ._swings import MIN_LIFT, find_lifts

SLOW_SWING = 0.17  # s, at half of a swing's height
SLOW_DRIFT_HZ = 0.08
STEADY = 0.6  # of the robot's weight: a slow walk's feet hardly ever carry less


def slow_heights(feet: Floats, acc: Floats | None, omega: Floats | None, rate: float) -> Floats | None:
    """`[rows, legs]` above the lowest foot, in m; None unless the swings are slow and there is no flight.

    The IMU may be tilted, or sit in a head. So its lean and its rocking count only if they level the feet.
    """
    carried = None if acc is None else support(acc, rate)
    if feet.shape[1] < 2 or (carried is not None and np.quantile(carried, 0.02) < STEADY):
        return None
    ups = [np.broadcast_to([0.0, 0.0, 1.0], (len(feet), 3))]
    if omega is not None:
        ups.append(upwards(omega, rate, SLOW_DRIFT_HZ))
    if acc is not None and carried is not None:
        lean = acc.mean(axis=0) / np.linalg.norm(acc.mean(axis=0)) - [0, 0, 1]
        ups += [up + lean for up in ups]
    levelled = (np.einsum("nlk,nk->nl", feet, up) for up in ups)
    candidates = [heights - heights.min(axis=1, keepdims=True) for heights in levelled]
    above: Floats = min(candidates, key=lambda heights: np.sqrt(heights).mean())
    widths = np.concatenate([_swing_widths(np.ascontiguousarray(foot)) for foot in above.T])
    return above if len(widths) and np.median(widths) >= SLOW_SWING * rate else None


def _swing_widths(height: Floats) -> Floats:
    widths: Floats = peak_widths(height, find_lifts(height, MIN_LIFT / 2)[0])[0]
    return widths
