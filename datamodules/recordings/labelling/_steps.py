"""Telling steps from a base that sways over planted feet, which moves them just as far in its own frame."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import peak_widths

from sagittal.quantities import GRAVITY, Floats

from ._ground import support
from ._swings import MIN_LIFT, Flags, find_lifts

DEFORMATION = 0.5  # of a lift's rise: so much of it must be beyond any rigid motion of the base
FLIGHT = 0.35  # the share of the weight below which the robot is in the air


@dataclass(frozen=True)
class Lifts:
    """The peaks of one foot's height in the base frame.

    Attributes:
        rows: `[lifts, 3]`: where each starts, peaks and ends.
        rises: `[lifts]`, in m.
        steps: `[lifts]`: whether some foot must have left the ground.
    """

    rows: NDArray[np.intp]
    rises: Floats
    steps: Flags


def foot_lifts(feet: Floats, acc: Floats | None, omega: Floats | None, rate: float | None) -> list[Lifts]:
    """For each leg of `feet` `[rows, legs, 3]`, which are measured from the base's origin."""
    carried = support(acc, rate) if acc is not None and rate else None
    turned = None
    if omega is not None and rate and omega.any():
        turned = np.cumsum(np.linalg.norm(omega, axis=1)) / rate
    lifts = []
    for leg in range(feet.shape[1]):
        height = np.ascontiguousarray(feet[:, leg, 2])
        peaks, rises = find_lifts(height, MIN_LIFT)
        starts, stops = peak_widths(height, peaks, 0.75)[2:]
        rows = np.column_stack([np.floor(starts), peaks, np.ceil(stops)]).astype(np.intp)
        deformed = np.maximum(*(_deformation(feet, leg, rows[:, k], peaks, turned) for k in (0, 2)))
        steps = deformed > DEFORMATION * rises
        if carried is not None and rate:
            steps[~steps] = [_airborne(feet, carried, rate, *lift) for lift in rows[~steps]]
        lifts.append(Lifts(rows, rises, steps))
    return lifts


def stepping(lifts: list[Lifts], length: int) -> Flags:
    """`[rows]`: within a step of any foot, or within twice its duration of one."""
    start, _, stop = np.concatenate([lift.rows[lift.steps] for lift in lifts]).T
    reach = 2 * np.minimum(stop - start, 2 * np.median(stop - start) if len(start) else 0).astype(np.intp)
    edges = np.zeros(length + 1, np.intp)
    np.add.at(edges, np.maximum(start - reach, 0), 1)
    np.add.at(edges, np.minimum(stop + reach, length), -1)
    return np.cumsum(edges[:-1]) > 0


def _deformation(
    feet: Floats, leg: int, low: NDArray[np.intp], high: NDArray[np.intp], turned: Floats | None
) -> Floats:
    """How far, in m, a foot moves among the others between two rows in ways that planted feet cannot.

    Those keep their distances, stay in their plane, and turn no further than the gyroscope does.
    """
    before, after = (feet[rows] - feet[rows, leg, None] for rows in (low, high))
    spans, moved = np.linalg.norm(before, axis=2), after - before
    signs = [np.abs(np.linalg.norm(after, axis=2) - spans).max(axis=1)]
    if turned is not None:
        explained = 1.5 * spans * np.abs(turned[high] - turned[low])[:, None]
        signs.append((np.linalg.norm(moved, axis=2) - explained).max(axis=1))
    if feet.shape[1] > 3:
        plane = np.concatenate([np.ones((*spans.shape, 1)), (before + after)[..., :2]], axis=2)
        tilt = np.linalg.solve(plane.mT @ plane + 1e-9 * np.eye(3), plane.mT @ moved[..., 2:])
        warp = moved[..., 2:] - plane @ tilt
        signs.append(np.abs(warp).sum(axis=(1, 2)))
    largest: Floats = np.max(signs, axis=0)
    return largest


def _airborne(feet: Floats, carried: Floats, rate: float, start: int, peak: int, stop: int) -> bool:
    """Feet that move as one are off the ground if the robot falls freely, or its base does not follow."""
    around = carried[max(2 * start - stop, 0) : 2 * stop - start]
    low, high, end = feet[[start, peak, stop], :, 2].mean(axis=1)
    needed = 8 * (high - max(low, end)) * (rate / (stop - start)) ** 2 / GRAVITY  # in g, at the least
    return bool((around < FLIGHT).sum() > 0.08 * rate or needed > 3 * np.abs(around - 1).max() + 0.3)
