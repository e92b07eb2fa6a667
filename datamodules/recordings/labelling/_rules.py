"""Rules that derive contacts offline. All look at the future, so none can run on a robot."""

import numpy as np
from numpy.typing import ArrayLike

from sagittal.quantities import Floats

from ._ground import base_motion, confirmed, support
from ._slow_walks import slow_heights
from ._swings import LIFT_OFF, LOW, MIN_LIFT, TOUCHDOWN, Flags, clearance

PAD = 0.05  # of a swing's height: how far a soft foot gives under load
LEVEL = 0.05  # of a swing's height: how far a slow walker's feet seem apart while both carry it
CARRIED = 0.6  # of the robot's weight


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
    top speed, and ends where the descent slows to the share `touchdown` of its own, or to the speed at which
    the foot sinks on through its stance. Neither the row rate nor the stride rate matters.
    """
    feet = np.asarray(height, np.float64).T
    return np.column_stack([clearance(foot, min_lift, lift_off, touchdown) == 0 for foot in feet])


def contacts_above_lowest(height: Floats, **settings: float) -> Flags:
    """As `contacts_from_height`, of `slow_heights`. A foot that is nearly as low as the lowest stands too."""
    contacts = contacts_from_height(height, **settings)
    if contacts.all():
        return contacts
    standing: Flags = contacts | (height <= LEVEL * np.quantile(height[~contacts], 0.9))
    return standing


def contacts_with_imu(
    feet: Floats, acc: Floats, omega: Floats, rate: float, **settings: float
) -> tuple[Flags, Floats]:
    """The contacts and the heights behind them. See `height_over_ground` and `contacts_from_height`.

    While the accelerometer shows that the robot is carried, the foot nearest the ground stands, with any
    other within `PAD` of it. In a slow walk, heights are above the lowest foot.
    """
    above = slow_heights(feet, acc, omega, rate)
    if above is not None:
        return contacts_above_lowest(above, **settings), above
    motion = base_motion(feet, acc, omega, rate)
    height = feet[..., 2] + np.tensordot(confirmed(feet[..., 2], motion, rate), motion, 1)
    clear = np.column_stack([clearance(foot, **settings) for foot in height.T])
    contacts = clear == 0
    carried = support(acc, rate)
    if carried is not None:
        near = clear <= np.minimum(clear.min(axis=1, keepdims=True) + PAD, LOW)
        contacts |= near & (carried > CARRIED)[:, None]
    return contacts, height


def mean_f1(derived: ArrayLike, other: ArrayLike) -> float:
    """The mean F1 over the legs that stand in either of two `[rows, legs]` labellings; 1 if none does."""
    a, b = np.asarray(derived, np.bool_), np.asarray(other, np.bool_)
    both, total = (a & b).sum(axis=0), a.sum(axis=0) + b.sum(axis=0)
    return float(np.mean(2 * both[total > 0] / total[total > 0])) if total.any() else 1.0
