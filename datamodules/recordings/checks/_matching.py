"""Which foot each column of labels follows, by comparing them with labels from foot height."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, permutations

import numpy as np

from sagittal.datamodules.recordings.labelling import (
    Walk,
    contacts_from_height,
    contacts_with_imu,
    correlations,
)
from sagittal.quantities import Floats

from ._sample import Flags, Rows

MOST_LEGS = 8  # every order is scored
FOLLOWS, UNRELATED, AS_GOOD = 0.6, 0.15, 0.3  # correlations; the last is a difference between two
TOGETHER = 0.6  # the correlation of labels whose legs step together
MIN_SLIPS = 15  # times that two such labels must differ, for the evidence to count in full
INVERSION = 0.12  # the margin of evidence within which inverted labels and swapped legs look the same


@dataclass(frozen=True)
class Match:
    """An order gives, for each leg, the column of labels that belongs to its joints.

    Attributes:
        orders: `[orders, legs]`: all there are, the identity first.
        fits: `[orders]`: whether each column then follows its foot about as well as it follows any.
        detail: `[orders]`: the evidence among legs that step together, about 0.3 a leg for the right order.
        own: `[legs]`: the correlation of each column with the foot that it is read for; NaN if left out.
        best: The mean correlation in the best order.
        inversion: The evidence that 1 means swing, against that for the best order.
    """

    orders: Rows
    fits: Flags
    detail: Floats
    own: Floats
    best: float
    inversion: float

    @property
    def confirmed(self) -> bool:
        """Whether each column follows the foot that it is read for."""
        return self.best >= FOLLOWS and bool(self.fits[0]) and not self.swapped

    @property
    def swapped(self) -> bool:
        if self.best < FOLLOWS or not self.fits.any():
            return False
        moved = (self.orders != self.orders[0]).sum(axis=1)
        return not self.fits[0] or bool((self.detail - 0.5 * moved)[self.fits].max() > self.detail[0])


def match_labels(walk: Walk, labels: Flags, left_out: Flags) -> Match | None:
    """None if there are too few steps, or a gait whose heights mean nothing without an IMU."""
    legs, rows = labels.shape[1], walk.stepping
    steps = sum(lifts.steps.sum() for lifts in walk.lifts)
    if walk.omega is None and not steps:  # only a gyroscope tells a biped's steps on the spot from its sway
        rows, steps = ~rows, sum(len(lifts.rows) for lifts in walk.lifts)
    if legs > MOST_LEGS or steps < 3 * legs:
        return None
    live = ~left_out & (np.ptp(labels[rows].astype(np.int8), axis=0) > 0)
    if not live.any():
        return None
    if walk.acc is not None and walk.omega is not None and walk.rate:
        standing, height = contacts_with_imu(walk.feet, walk.acc, walk.omega, walk.rate)
    else:
        height = walk.feet[..., 2]
        standing = contacts_from_height(height)
        middle = walk.feet.mean(axis=0)
        across = np.linalg.norm(middle[:, None] * [1, -1, 1] - middle, axis=2).argmin(axis=1)
        if correlations(height[rows], height[rows])[np.arange(legs), across].max() > 0:
            return None  # in a bound or a pronk, a leg is shortest in its stance
    given = labels[rows].astype(np.float64)
    table = correlations(given, standing[rows].astype(np.float64))  # [columns, feet]
    orders = _orders(legs)
    scores = table[orders, np.arange(legs)] * live[orders]
    fits = ((scores >= table.max(axis=1)[orders] - AS_GOOD) | ~live[orders]).all(axis=1)
    best = float(scores.sum(axis=1).max() / live.sum())
    inverted, reordered = np.arctanh(np.clip([-np.diag(table)[live].mean(), best], -0.99, 0.99))
    inversion = (inverted - reordered) / 3 - _plausibility(walk, labels[:, live], rows)
    detail = _detail(given * live, np.abs(np.gradient(height, axis=0))[rows], orders)
    return Match(orders, fits, detail, np.where(live, np.diag(table), np.nan), best, float(inversion))


@cache
def _orders(legs: int) -> Rows:
    return np.array([*permutations(range(legs))])


def _detail(labels: Floats, speed: Floats, orders: Rows) -> Floats:
    """Of two feet that step together, the one that stands while the other does not moves more slowly."""
    legs = labels.shape[1]
    together = correlations(labels, labels) > TOGETHER
    feet = np.argsort(orders, axis=1)
    slower = (speed[:, None, :] - speed[:, :, None]).reshape(len(speed), -1)
    detail = np.zeros(len(orders))
    for a, b in combinations(range(legs), 2):
        differing = labels[:, a] - labels[:, b]
        if together[a, b]:
            weight = min(np.count_nonzero(np.diff(differing)) / MIN_SLIPS, 2)
            table = correlations(differing[:, None], slower).reshape(legs, legs)
            detail += weight * table[feet[:, a], feet[:, b]] / (together[[a, b]].sum(axis=1).max() - 1)
    return detail


def _plausibility(walk: Walk, labels: Flags, rows: Flags) -> float:
    """Above 0 if the robot is carried when all labels are 1, or at rest, and not when all are 0."""
    resting = 0.2 * (labels[~rows].mean() - 0.5) if (~rows).mean() > 0.05 else 0.0
    if walk.carried is None:
        return float(resting)
    said = labels[rows].all(axis=1) * 1.0 - ~labels[rows].any(axis=1)
    return float(resting + np.mean(said * (walk.carried[rows] - 0.6)))
