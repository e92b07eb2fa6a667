"""Whether planted feet agree with each other, and with the IMU, on the base's velocity."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from sagittal.datamodules.recordings.feet import Feet, Floats

from ._mistakes import Reversal
from ._motion import Motion

MIN_STANCE = 200  # moments
MISFIT_FLOOR = 0.02  # m/s: a smaller disagreement is noise


def decidable(motion: Motion) -> bool:
    if "contacts" not in motion.signals or "imu_omega" not in motion.signals:
        return False
    enough = (motion.signals["contacts"] > 0.999).sum() >= MIN_STANCE
    return bool(enough and np.linalg.norm(motion.kinematics[1], axis=-1).mean() >= 0.05)


class Slips:
    """A planted foot at `r` gives the base's velocity, `u = -(v + omega x r)`, in m/s.

    Most reversals leave most legs as they are, so what is computed for a leg or a pair is kept.
    """

    def __init__(self, motion: Motion) -> None:
        self._motion = motion
        self._planted = np.ascontiguousarray(motion.signals["contacts"][:, 0, :, 0].T > 0.999, np.float32)
        self._counts = self._planted.sum(axis=1)
        self._joints = [[axis.column for axis in chain] for chain in motion.feet.chains]
        self._imu = {
            name: motion.signals[name].reshape(len(motion), -1, 3).T.astype(np.float32, "C")
            for name in {"imu_omega", "kick"} & set(motion.signals)
        }
        self._feet: dict[object, tuple[Floats, Floats]] = {}
        self._bases: dict[object, tuple[Floats, Floats]] = {}
        self._pairs: dict[object, tuple[float, float]] = {}
        self._misfits: dict[object, float] = {}

    @property
    def pairs(self) -> float:
        """How often two feet stand together."""
        standing = self._planted.sum(axis=0)
        return float((standing * (standing - 1)).sum() / 2)

    @property
    def speed(self) -> float:
        """Of a planted foot against the base, on average."""
        speeds = np.linalg.norm(self._motion.kinematics[1].mean(axis=1), axis=-1)
        return float(np.average(speeds.T, weights=self._planted))

    def misfit(self, reversal: Reversal) -> float:
        """The logarithm of two feet's difference in `u`, averaged over the axes and summed over the `pairs`.

        Unlike the difference itself, this forgives a few moments at which a foot did not in fact stand.
        """
        keys, total = self._keys(reversal), 0.0
        labels = reversal.labels or range(len(keys))
        for a, b in combinations(range(len(keys)), 2):
            pair = (keys[a], keys[b], labels[a], labels[b])
            if pair not in self._misfits:
                both = self._planted[labels[a]] * self._planted[labels[b]]
                differences = np.abs(self._bases[keys[a]][1] - self._bases[keys[b]][1])
                self._misfits[pair] = float(np.log(differences + MISFIT_FLOOR).mean(axis=0) @ both)
            total += self._misfits[pair]
        return total

    def __call__(self, reversal: Reversal) -> Floats:
        """`[2, 2]`, sum and count: how far a foot's change in `u` is from the IMU's, and two feet's `u`."""
        legs = range(len(self._joints))
        keys = self._keys(reversal)
        labels = reversal.labels or legs
        totals = np.zeros((2, 2))
        for leg, key in enumerate(keys):
            totals[0] += self._bases[key][0] @ self._planted[labels[leg]], self._counts[labels[leg]]
        for a, b in combinations(legs, 2):
            pair = (keys[a], keys[b], labels[a], labels[b])
            if pair not in self._pairs:
                both = self._planted[labels[a]] * self._planted[labels[b]]
                self._pairs[pair] = (
                    _norm(self._bases[keys[a]][1] - self._bases[keys[b]][1]) @ both,
                    both.sum(),
                )
            totals[1] += self._pairs[pair]
        return totals

    def _keys(self, reversal: Reversal) -> list[object]:
        """Where `_bases` holds each leg after this reversal."""
        keys: list[object] = []
        for leg in range(len(self._joints)):
            key = (self._key(leg, reversal), reversal.gyroscope, reversal.accelerometer)
            if key not in self._bases:
                self._bases[key] = self._base(leg, reversal)
            keys.append(key)
        return keys

    def _key(self, leg: int, reversal: Reversal) -> object:
        order = reversal.joints
        return leg, *((order[j] if order else j, j in reversal.flipped) for j in self._joints[leg])

    def _base(self, leg: int, reversal: Reversal) -> tuple[Floats, Floats]:
        """The distance from the IMU's change `[moments]`, and the mean of `u` `[3, moments]`."""
        key = self._key(leg, reversal)
        if key not in self._feet:
            self._feet[key] = self._foot(leg, reversal)
        r, v = self._feet[key]
        omega = self._turned("imu_omega", reversal.gyroscope)
        u = -(v + omega[[1, 2, 0]] * r[[2, 0, 1]] - omega[[2, 0, 1]] * r[[1, 2, 0]])
        kick = self._turned("kick", reversal.accelerometer)[:, 0] if "kick" in self._motion.signals else 0
        return _norm(u[:, 1] - u[:, 0] - kick), (u[:, 0] + u[:, 1]) / 2

    def _foot(self, leg: int, reversal: Reversal) -> tuple[Floats, Floats]:
        """`r` and `v`, `[3, 2, moments]`."""
        motion, joints = self._motion, self._joints[leg]
        chain = [replace(axis, column=k) for k, axis in enumerate(motion.feet.chains[leg])]
        foot = Feet([[0.0, 0.0, 0.0]], [motion.feet.tips[leg]], [chain])
        q, qd = (
            motion.moved(x, reversal, joints).T.reshape(len(joints), -1).T for x in (motion.q, motion.qd)
        )
        r, v = (x.T.reshape(3, 2, -1) for x in foot(q, qd, np.float32))
        return r, v

    def _turned(self, name: str, turn: Sequence[float] | None) -> Floats:
        """`[3, spans, moments]`."""
        vectors = self._imu[name]
        if not turn:
            return vectors
        return (np.array(turn, np.float32).reshape(3, 3) @ vectors.reshape(3, -1)).reshape(vectors.shape)


def _norm(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("i...,i...->...", vectors, vectors))
    return lengths
