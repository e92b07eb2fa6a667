"""A bounded sample of a recording's motion, and the usual mistakes as changes to it that can be tried."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations, permutations

import numpy as np

from sagittal.datamodules.recordings import Recording
from sagittal.datamodules.recordings.feet import Feet, Floats
from sagittal.datamodules.recordings.schema import Schema
from sagittal.symmetry import Symmetry

SPAN = 0.03  # seconds: long enough to average sensor noise, short enough for a gallop's stance


@dataclass(frozen=True)
class Joints:
    """Positions and velocities `[moments, 2, joints]`, with the feet that they imply, computed once."""

    feet: Feet
    q: Floats
    qd: Floats

    @cached_property
    def kinematics(self) -> tuple[Floats, Floats]:
        """Foot positions from the hips, and velocities: `[moments, 2, legs, 3]`."""
        q, qd = (values.swapaxes(0, 1).reshape(-1, values.shape[-1]) for values in (self.q, self.qd))
        p, v = (x.reshape(2, len(self.q), -1, 3).swapaxes(0, 1) for x in self.feet(q, qd, np.float32))
        return p, v


@dataclass(frozen=True)
class Motion:
    """Means over the `SPAN` before and the `SPAN` after each of some moments: `[moments, 2, ...]`.

    Attributes:
        signals: Those logged of `imu_omega`, `p` and `v`; `kick`, the change in base velocity between the
            two spans by the accelerometer; and `contacts`, the share of both spans spent in contact.
    """

    joints: Joints
    signals: dict[str, Floats]

    @staticmethod
    def of(recording: Recording, schema: Schema, feet: Feet, rate: float, moments: int) -> "Motion":
        span = max(1, round(SPAN * rate))
        count = min(moments, 2 * len(recording) // span)
        centres = np.unique(np.linspace(span, len(recording) - span, count).astype(int))
        rows = centres[:, None, None] + np.arange(-span, span).reshape(2, span)
        logged = {origin.name for origin in schema.inputs}
        means = {name: recording[name][rows].mean(axis=2) for name in logged}
        signals = {
            name: means[name].reshape(len(rows), 2, -1, 3) for name in logged & {"imu_omega", "p", "v"}
        }
        if "imu_acc" in logged:
            sums = np.cumsum(recording["imu_acc"], axis=0, dtype=np.float64)
            first, last = (np.clip(centres + round(s * rate), 0, len(sums) - 1) for s in (-0.5, 0.5))
            gravity = (sums[last] - sums[first]) / np.maximum(last - first, 1)[:, None]
            weights = np.bartlett(2 * span + 2)[1:-1].reshape(2, span)
            acceleration = np.einsum("msrc,sr->mc", recording["imu_acc"][rows], weights / weights.sum())
            signals["kick"] = (acceleration - gravity)[:, None] * span / rate
        if recording.contacts is not None:
            signals["contacts"] = recording.contacts[rows].mean(axis=(1, 2))[:, None, :, None]
        return Motion(Joints(feet, means["q"], means.get("qd", np.zeros_like(means["q"]))), signals)

    @staticmethod
    def pooled(parts: Sequence["Motion"]) -> "Motion":
        q, qd = (np.concatenate([getattr(part.joints, name) for part in parts]) for name in ("q", "qd"))
        signals = {name: np.concatenate([part.signals[name] for part in parts]) for name in parts[0].signals}
        return Motion(Joints(parts[0].joints.feet, q, qd), signals)

    def changed(self, names: Sequence[str], change: Callable[[Floats], Floats]) -> "Motion":
        return replace(self, signals={n: change(x) if n in names else x for n, x in self.signals.items()})

    def with_joints(self, change: Callable[[Floats], Floats]) -> "Motion":
        return replace(self, joints=Joints(self.joints.feet, change(self.joints.q), change(self.joints.qd)))


Trial = tuple[str, Motion]


def swapped_legs(motion: Motion, symmetry: Symmetry, joints: Sequence[str], alone: str) -> Iterator[Trial]:
    """Other leg orders: of everything, of the joints alone, and of the signals `alone`."""
    names = list(symmetry.legs)
    columns = [
        [joints.index(symmetry.joints[j]) for j in leg if symmetry.joints[j] in joints]
        for leg in symmetry.legs.values()
    ]
    for order in _leg_orders(symmetry):
        if any(len(columns[leg]) != len(columns[source]) for leg, source in enumerate(order)):
            continue
        place = np.arange(len(joints))
        for leg, source in enumerate(order):
            place[columns[leg]] = columns[source]
        moved = motion.with_joints(partial(np.take, indices=place, axis=2))
        true = [names[order.index(k)] for k in range(len(order))]
        claim = f"seem to be in the order {', '.join(true)}, not {', '.join(names)}"
        reorder = partial(np.take, indices=order, axis=2)
        yield f"Swapped legs: they {claim}. See `legs`.", moved.changed(("p", "v", "contacts"), reorder)
        yield f"Swapped legs: those of q and qd {claim}. See `joints`.", moved
        yield (
            f"Swapped legs: those of {alone} {claim}. See `legs` and `columns`.",
            motion.changed(alone.split(" and "), reorder),
        )


def _leg_orders(symmetry: Symmetry) -> list[list[int]]:
    """The smallest changes first, since the first of several equally good ones is reported."""
    legs = list(range(len(symmetry.legs)))
    if len(legs) <= 4:
        orders = [list(order) for order in permutations(legs)][1:]
        return sorted(orders, key=lambda order: np.abs(np.subtract(order, legs)).sum())
    pairs = [[{a: b, b: a}.get(leg, leg) for leg in legs] for a, b in combinations(legs, 2)]
    return [*pairs, *(order for order in symmetry.leg_permutations.tolist() if order != legs)]


def flipped_joints(motion: Motion, symmetry: Symmetry, joints: Sequence[str]) -> Iterator[Trial]:
    """One joint; the same joint of every leg, or of the legs on one side or at one end; one whole leg."""
    legs = [[symmetry.joints[j] for j in leg] for leg in symmetry.legs.values()]
    hips = motion.joints.feet.origins - np.mean(motion.joints.feet.origins, axis=0)
    sides = [np.ones(len(legs), bool), *(hips.T[:2] > 1e-6), *(hips.T[:2] < -1e-6)]
    sets = [[joint] for leg in legs for joint in leg] + legs
    for side in sides:
        chosen = [leg for leg, on_side in zip(legs, side, strict=True) if on_side]
        sets += [list(same) for same in zip(*chosen, strict=False)]
        sets.append([joint for leg in chosen for joint in leg[1:]])
    for flipped in dict.fromkeys(tuple(j for j in names if j in joints) for names in sets):
        if flipped:
            signs = np.array([-1 if joint in flipped else 1 for joint in joints], np.float32)
            yield f"Flipped sign: {', '.join(flipped)}. See `signs`.", motion.with_joints(signs.__mul__)


def turned_imu(motion: Motion) -> Iterator[Trial]:
    """Turns about the vertical, which gravity does not reveal, and a gyroscope with axes of its own."""
    for degrees in (90, -90, 180, 45, -45, 135, -135):
        c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
        turn = np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])
        axes = {90: "[-y, x, z]", -90: "[y, -x, z]", 180: "[-x, -y, z]"}.get(degrees)
        yield (
            f"Rotated IMU: it seems turned by about {degrees} degrees about z. "
            + (f"Try `axes: {axes}` for imu_acc and imu_omega." if axes else "See `axes`."),
            motion.changed(("imu_omega", "kick"), turn.T.__rmatmul__),
        )
    for axes in ("-x, y, z", "x, -y, z", "x, y, -z", "x, -y, -z", "-x, -y, z", "-x, -y, -z", "y, x, z"):
        turn = np.array([np.eye(3)["xyz".index(a[-1])] * (-1 if "-" in a else 1) for a in axes.split(", ")])
        yield (
            f"Rotated IMU: the gyroscope's axes seem wrong. Try `axes: [{axes}]` for imu_omega.",
            motion.changed(("imu_omega",), turn.T.__rmatmul__),
        )
