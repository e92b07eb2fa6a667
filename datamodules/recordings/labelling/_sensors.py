"""Contacts from foot sensors that each have their own zero and gain, both of which may drift."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from sagittal.quantities import Floats

from ._rules import contacts_from_force
from ._swings import Flags
from ._walk import Walk

THRESHOLD = 0.12  # of the way from a sensor's unloaded level to its loaded one
LOADED = 0.4  # of the same way: a foot with this much carries the robot
MISSED_LOAD = 0.15  # the share of such rows that labels may call a swing
MIN_LOADED = 50  # rows: fewer count as this many
BLOCK = 10.0  # seconds of stepping for which the levels are taken to hold
FAINT = 0.1  # of the usual range: a sensor with less is not responding
CLEARLY = 5  # times a reading's mean change from one row to the next
IN_STEP = 0.3  # the least correlation of a working sensor with the robot's motion


@dataclass(frozen=True)
class Sensors:
    """What the readings show.

    Attributes:
        unloaded, threshold: `[rows, legs]` in the sensors' units; NaN for one that is not `responding`.
        responding: `[legs]`: whether the sensor is seen both loaded and unloaded.
        standing: Whether all feet are taken to stand, since none steps and no sensor is ever unloaded.
    """

    contacts: Flags
    unloaded: Floats
    threshold: Floats
    responding: Flags
    standing: bool

    def loaded(self, force: Floats) -> Flags:
        """`[rows, legs]`: where a foot stands beyond doubt, by the readings that these levels are from."""
        return force - self.unloaded > (self.threshold - self.unloaded) * LOADED / THRESHOLD


def read_sensors(force: Floats, walk: Walk | None = None) -> Sensors:
    """`force` is `[rows, legs]`. Levels are taken while the robot steps, since no foot is unloaded otherwise.

    Without a `walk`, a sensor must show by itself that it switches between two levels.
    """
    steps = walk is not None and bool(walk.stepping.any())
    rows = np.flatnonzero(walk.stepping) if walk is not None and steps else np.arange(len(force))
    started = rows >= force.any(axis=1).argmax()  # zeros before the first message are no level
    rows = rows[started] if started.any() else rows
    size = BLOCK * (walk.rate if walk is not None and walk.rate else 1000)
    blocks = np.array_split(rows, max(int(len(rows) / max(size, 100)), 1))
    responding = (
        np.mean([[_switches(sensor) for sensor in force[block].T] for block in blocks], axis=0) >= 0.5
    )
    if walk is not None and steps:
        responding |= _in_step(force, walk, rows) | _unloaded_in_steps(force, walk, rows)
    middles = np.array([np.median(block) for block in blocks])
    lows, ranges = np.array([[_levels(sensor) for sensor in force[block].T] for block in blocks]).T
    widest = ranges.max(axis=1)
    if responding.any():
        usual = np.median(widest[responding])
        # One that moves as widely as those, and more smoothly than noise, needs no other proof.
        smooth = np.diag(correlations(force[1:], force[:-1])) > 0.5
        responding = widest > usual * np.where(responding, FAINT, np.where(smooth, 0.5, np.inf))
    unloaded, span = np.full((2, *force.shape), np.nan)
    for leg in np.flatnonzero(responding):
        loaded = ranges[leg] >= 0.3 * widest[leg]  # not while the robot is lifted, or the sensor is out
        for target, levels in ((unloaded, lows), (span, ranges)):
            target[:, leg] = np.interp(np.arange(len(force)), middles[loaded], levels[leg, loaded])
    standing = not steps and not responding.any()
    contacts = contacts_from_force((force - unloaded) / span, THRESHOLD) | standing
    return Sensors(contacts, unloaded, unloaded + THRESHOLD * span, responding, standing)


def missed_load(contacts: Flags, loaded: Flags) -> Floats:
    """`[legs]`: the share of each foot's `loaded` rows in which `contacts` has it in the air."""
    shares: Floats = (loaded & ~contacts).sum(axis=0) / np.maximum(loaded.sum(axis=0), MIN_LOADED)
    return shares


def correlations(a: Floats, b: Floats) -> Floats:
    """Of each column of `a` with each of `b`; 0 for one that is constant."""
    a, b = (values - values.mean(axis=0) for values in (a, b))
    found: Floats = a.T @ b / (np.outer(np.linalg.norm(a, axis=0), np.linalg.norm(b, axis=0)) + 1e-12)
    return found


def _in_step(force: Floats, walk: Walk, rows: NDArray[np.intp]) -> Flags:
    """`[legs]`: whether a sensor follows any foot or the robot's load, slow changes of posture aside."""
    motion = np.column_stack([walk.feet[..., 2], *([] if walk.carried is None else [walk.carried])])
    if walk.rate:
        motion -= uniform_filter1d(motion, max(round(walk.rate), 2), axis=0)
    follows: Flags = np.abs(correlations(force[rows], motion[rows])).max(axis=1) > IN_STEP
    return follows


def _unloaded_in_steps(force: Floats, walk: Walk, rows: NDArray[np.intp]) -> Flags:
    """`[legs]`: whether a sensor reads far less than usual at the top of nearly every step of its foot.

    This holds at any pace. In a slow walk the load shifts long before a foot lifts, which `_in_step` misses.
    """
    unloaded = np.zeros(force.shape[1], np.bool_)
    for leg, lifts in enumerate(walk.lifts):
        tops = force[lifts.rows[lifts.steps, 1], leg]
        jitter = np.abs(np.diff(force[rows, leg])).mean() if len(rows) > 1 else np.inf
        if len(tops) >= 2:
            unloaded[leg] = np.quantile(tops, 0.8) < np.median(force[rows, leg]) - CLEARLY * jitter
    return unloaded


def _levels(sensor: Floats) -> tuple[float, float]:
    """The unloaded level, and the range from there to the loaded one."""
    least, loaded = np.quantile(sensor, [0.03, 0.9])
    unloaded = float(np.median(sensor[sensor <= least + 0.15 * (loaded - least)]))
    return unloaded, float(loaded - unloaded)


def _switches(sensor: Floats) -> bool:
    """Whether a reading goes to and fro between a floor, level or at 0, and values far above it."""
    unloaded, span = _levels(sensor)
    high = sensor > unloaded + 0.3 * span
    switches = np.count_nonzero(np.diff(high))
    if not 6 <= switches <= len(sensor) / 4:
        return False
    floor = np.abs(sensor - unloaded) < 0.05 * span
    at_zero = abs(unloaded) < 0.05 * span and CLEARLY * np.abs(np.diff(sensor)).mean() < span / 2
    return bool(floor.sum() > (0.3 if at_zero else 0.7) * (~high).sum())
