"""Labels that stay as they are, and foot sensors that do not respond, while the feet step."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter1d

from sagittal.datamodules.recordings.labelling import MISSED_LOAD, Walk, correlations, missed_load

from ._gait import Steps
from ._sample import Flags, row_ranges, runs

MIN_STEPS = 4  # in a whole recording; half as many again in a part of one
POUNDING = 0.6  # of its weight: the load of a robot that walks varies by more
RECOIL = 0.45  # that of one that hangs correlates with its legs' acceleration by more


def stuck_labels(gait: Steps, legs: Sequence[str]) -> tuple[list[str], Flags]:
    """The alarms, and the legs whose `gait.labels` are at fault."""
    alarms, named = [], set[int]()
    faulty = np.zeros(len(legs), np.bool_)
    for labels in (gait.contacts, gait.sensed):
        if labels is None:
            continue
        grounded = gait.sensed is not None and bool(gait.sensed.any(axis=1).mean() > 0.5)
        stuck = np.zeros(labels.shape, np.bool_)
        for leg in set(range(len(legs))) - named:
            same = np.concatenate([runs(labels[:, leg]), runs(~labels[:, leg])])
            for start, stop in same[_are_stuck(gait.walk, labels, leg, same, grounded)]:
                stuck[start:stop, leg] = True
        for value, whole in product((False, True), repeat=2):
            rows = stuck & (labels == value) & (stuck.all(axis=0) == whole)
            chosen = np.flatnonzero(rows.any(axis=0)).tolist()
            if not chosen:
                continue
            where = "throughout" if whole else f"in {row_ranges(gait.numbers, runs(rows.any(axis=1)))}"
            named.update(chosen)
            faulty[chosen] |= labels is gait.labels
            names, feet = ", ".join(legs[leg] for leg in chosen), "feet step" if chosen[1:] else "foot steps"
            alarms.append(
                f"Stuck labels: those of {names} stay at {value:d} {where}, while the {feet}. "
                "A foot sensor may be dead, or its threshold wrong. "
                "Label again, with `--force auto` or from foot height."
                if labels is gait.contacts
                else f"Dead foot sensor: the force of {names} is stuck {where}, while the {feet}. "
                "Label from foot height, without `--force`."
            )
    return alarms, faulty


def unheeded_load(gait: Steps, legs: Sequence[str]) -> list[str]:
    """Labels that call a foot airborne while its sensor carries much of the robot."""
    if gait.contacts is None or gait.loaded is None:
        return []
    missed = missed_load(gait.contacts, gait.loaded)
    if missed.max() <= MISSED_LOAD:
        return []
    return [
        f"Labels: those of {', '.join(np.array(legs)[missed > MISSED_LOAD])} say no contact in up to "
        f"{missed.max():.0%} of the rows in which the foot's sensor is loaded. Label with `--force auto`."
    ]


def _are_stuck(walk: Walk, labels: Flags, leg: int, ranges: np.ndarray, grounded: bool) -> Flags:
    """Which of the `ranges` of rows, over each of which a leg's label is constant, hold steps of it."""
    lifts = walk.lifts[leg]
    counts = np.diff(np.searchsorted(lifts.rows[lifts.steps, 1], ranges), axis=1)[:, 0]
    stuck: Flags = counts >= MIN_STEPS * np.where(ranges[:, 1] - ranges[:, 0] == len(walk), 1, 1.5)
    for k in np.flatnonzero(stuck):
        stuck[k] = _contradicted(walk, labels, leg, slice(*ranges[k]), counts[k], grounded)
    return stuck


def _contradicted(walk: Walk, labels: Flags, leg: int, rows: slice, steps: int, grounded: bool) -> bool:
    """A robot may hang, wave one leg, or sway over the feet that it stands on."""
    part = labels[rows]
    walking = (part[1:] & ~part[:-1]).sum(axis=0) >= steps / 2
    if walking.any():
        travel = walk.feet[rows, :, 2].std(axis=0)
        return bool(travel[leg] > 0.5 * np.median(travel[walking]))
    planted = part.min(axis=0)
    if planted.any():
        among = walk.part(rows, planted).lifts
        if planted[leg]:
            return bool(among[planted[:leg].sum()].steps.sum() >= max(MIN_STEPS, steps / 2))
        return any(lifts.steps.sum() >= max(MIN_STEPS, steps / 2) for lifts in among)
    if grounded and not labels.any():
        return True
    return _pounds(walk, rows)


def _pounds(walk: Walk, rows: slice) -> bool:
    """Whether the IMU shows the ground. A robot that hangs is shaken too, but by the recoil of its legs."""
    if walk.carried is None or not walk.rate:
        return False
    carried = walk.carried[rows]
    recoil = -gaussian_filter1d(walk.feet[rows, :, 2].mean(axis=1), max(0.015 * walk.rate, 0.7), order=2)
    explained = correlations(carried[:, None], recoil[:, None]).item()
    return bool(np.ptp(np.quantile(carried, [0.05, 0.95])) > POUNDING and explained < RECOIL)
