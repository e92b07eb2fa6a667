"""Conventions tested against the robot's kinematics, by trying the usual mistakes in reverse."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sagittal.datamodules.recordings.feet import Floats
from sagittal.symmetry import LegVectors, Symmetry

from ._mistakes import Reversal, flipped_joints, leg_columns, swapped_legs, turned_imu
from ._motion import Motion
from ._planted import MIN_STANCE, Slips

POSITION_TOLERANCE = 0.03  # of the leg's length
VELOCITY_TOLERANCE = 0.25  # of the feet's mean speed
# The share of the slip that may be left for a reversed mistake to count. Less data needs more evidence.
GAIN_POOLED, GAIN_SINGLE, POOLED_STANCE = 0.92, 0.85, 5000
GAIN_BLIND, SIGHTED = 0.5, 0.75

Costs = Callable[[Sequence[Reversal], Sequence[Reversal]], Floats]


def logged_feet(motion: Motion, symmetry: Symmetry, joints: Sequence[str]) -> list[Reversal] | None:
    """Logged `p` and `v` should follow from `q` and `qd`, up to an offset that is the same on each leg."""
    if not {"p", "v"} & set(motion.signals) or not len(motion):
        return None
    p, v = motion.kinematics
    length, speed = _norm(p).mean(), max(_norm(v).mean(), 0.1)

    def errors(trial: Motion) -> Floats:
        """For each leg, in tolerances."""
        p, v = trial.kinematics
        position = _norm(trial.signals.get("p", p) - p).mean(axis=(0, 1)) / (POSITION_TOLERANCE * length)
        velocity = _norm(trial.signals.get("v", v) - v).mean(axis=(0, 1)) / (VELOCITY_TOLERANCE * speed)
        worse: Floats = np.maximum(position, velocity * trial.qd.any())
        return worse

    def costs(done: Sequence[Reversal], trials: Sequence[Reversal]) -> Floats:
        start = mended(motion, done)
        return np.array([errors(start.mended(trial)).sum() for trial in trials])

    if errors(motion).max() < 1:
        return []
    if "p" in motion.signals:
        offset = (motion.signals["p"] - p).mean(axis=(0, 1)).ravel()
        even = LegVectors("p").representation(symmetry).orbit(offset).mean(axis=0).reshape(-1, 3)
        if errors(replace(motion, signals=motion.signals | {"p": motion.signals["p"] - even})).max() < 1:
            return []
    swaps = [replace(swap, labels=None) for swap in swapped_legs(symmetry, joints)]
    trials = [*flipped_joints(motion.feet, symmetry, joints), *(Reversal(feet=swap.feet) for swap in swaps)]
    trials += [*swaps, *(replace(swap, feet=None) for swap in swaps)]
    for unit, factor in (("mm", 1e-3), ("cm", 1e-2)):
        trials.append(
            Reversal(f"Units: p and v seem to be in {unit} and {unit}/s. See `unit`.", scale=factor)
        )
    found = [reversal for reversal, _ in _search(trials, costs, 0.7)]
    if errors(mended(motion, found)).max() < 1:
        return found
    legs = [leg for leg, error in zip(symmetry.legs, errors(motion), strict=True) if error >= 1]
    return [
        Reversal(
            f"The logged p or v of {', '.join(legs)} does not follow from q and qd by the kinematics. "
            "Check `signs`, `offsets`, `legs`, `feet` and the units, or set both to `computed`."
        )
    ]


class PlantedFeet:
    """Finds the mistakes whose reversal makes planted feet slip clearly less, in one motion or in several."""

    def __init__(self, motions: Sequence[Motion], symmetry: Symmetry, joints: Sequence[str]) -> None:
        self._motions = motions
        flips = flipped_joints(motions[0].feet, symmetry, joints)
        self._trials = [*flips, *swapped_legs(symmetry, joints), *turned_imu()]
        self._sideways = Reversal(flipped=tuple(leg[0] for leg in leg_columns(symmetry, joints) if leg))
        self._totals: dict[object, Floats] = {}

    def mistakes(self, chosen: Sequence[int]) -> list[Reversal]:
        """In the `chosen` motions together.

        Legs give sideways under load, and in a trot on the spot that is all their sideways motion. So a small
        gain counts only where reversing that motion in the mended data would clearly show.
        """
        stance = self._slips(chosen, [], [Reversal()])[0, 0, 1]
        costs = partial(self._costs, chosen)
        gain = GAIN_POOLED if len(chosen) > 1 and stance >= POOLED_STANCE else GAIN_SINGLE
        found = _search(self._trials, costs, gain)
        reversals = [reversal for reversal, _ in found]
        if found and np.divide(*costs(reversals, [Reversal(), self._sideways])) > SIGHTED:
            return reversals[: next((k for k, (_, left) in enumerate(found) if left > GAIN_BLIND), None)]
        return reversals

    def spoils(self, mistakes: Sequence[Reversal], k: int) -> bool:
        """Whether reversing these makes the planted feet of motion `k` slip clearly more."""
        before, after = (self._costs([k], done, [Reversal()])[0] for done in ([], mistakes))
        return bool(before < GAIN_POOLED * after)

    def _costs(self, chosen: Sequence[int], done: Sequence[Reversal], trials: Sequence[Reversal]) -> Floats:
        """The product of the mean disagreements. Their floor stops noiseless data splitting hairs."""
        pairs = self._slips(chosen, [], [Reversal()])[0, 1, 1]
        sums, counts = self._slips(chosen, done, trials)[:, : 2 if pairs >= MIN_STANCE / 4 else 1].T
        product: Floats = (sums / np.maximum(counts, 1) + 0.005).prod(axis=0)
        return product

    def _slips(self, chosen: Sequence[int], done: Sequence[Reversal], trials: Sequence[Reversal]) -> Floats:
        total = np.zeros((len(trials), 2, 2))
        for k in chosen:
            key = (k, tuple(done), tuple(trials))
            if key not in self._totals:
                self._totals[key] = np.array([*map(Slips(mended(self._motions[k], done)), trials)])
            total += self._totals[key]
        return total


def mended(motion: Motion, reversals: Sequence[Reversal]) -> Motion:
    for reversal in reversals:
        motion = motion.mended(reversal)
    return motion


def _search(trials: Sequence[Reversal], costs: Costs, gain: float) -> list[tuple[Reversal, float]]:
    """Up to three mistakes, the most telling first, each with the share of the cost that it leaves."""
    found: list[tuple[Reversal, float]] = []
    for _ in range(3):
        current, *others = costs([reversal for reversal, _ in found], [Reversal(), *trials])
        shares = np.round(np.array(others) / current, 3)
        if not shares.min() < gain:
            break
        found.append((trials[shares.argmin()], shares.min()))
    return found


def _norm(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("...i,...i", vectors, vectors))
    return lengths
