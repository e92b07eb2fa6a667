"""Whether each leg's joints are its own, with no labels and no foot sensors.

Feet that stand together must agree on the base's velocity. Which feet stand is derived from their heights.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sagittal.datamodules.recordings import Recording, Schema
from sagittal.datamodules.recordings.feet import Feet
from sagittal.datamodules.recordings.labelling import contacts_from_height, contacts_with_imu
from sagittal.quantities import Floats

from ._gait import Steps
from ._mistakes import Reversal, flipped_joints, joint_order, swapped_legs, turned_imu
from ._motion import Motion
from ._planted import MISFIT_FLOOR, Slips
from ._sample import Flags, Sample

MIN_PAIRS = 200  # moments at which two feet stand; most count twice
# The share of the disagreement that a reversal may leave, to count. Left for right is by far the commonest.
GAIN_SIDES, GAIN_ORDER, GAIN_OTHER = 0.92, 0.85, 0.92
CLEARLY_WORSE = 1.04  # times the disagreement: an order that gives more is ruled out
PLANTED = 0.25  # of their speed: feet that disagree by more are on no ground


@dataclass(frozen=True)
class Evidence:
    """Sums over the moments at which two feet stand, which add up over recordings.

    Attributes:
        misfits: For each of `JointOrder.trials`, of the logarithm of the feet's disagreement in m/s.
        speeds: Of the feet's speed against the base, m/s.
    """

    misfits: Floats
    speeds: float
    pairs: float

    def __add__(self, other: "Evidence") -> "Evidence":
        return Evidence(self.misfits + other.misfits, self.speeds + other.speeds, self.pairs + other.pairs)

    @property
    def shares(self) -> Floats:
        """What each trial leaves of the disagreement as it is read."""
        shares: Floats = np.exp((self.misfits - self.misfits[0]) / self.pairs)
        return shares

    def grounded(self, trial: int) -> bool:
        disagreement = np.exp(self.misfits[trial] / self.pairs) - MISFIT_FLOOR
        return bool(self.pairs >= MIN_PAIRS and disagreement < PLANTED * self.speeds / self.pairs)


def pooled(evidence: Iterable[Evidence | None]) -> Evidence | None:
    parts = [part for part in evidence if part]
    return sum(parts[1:], parts[0]) if parts else None


class JointOrder:
    """`gather` each recording's evidence, then `judge` all of it.

    Attributes:
        trials: No change, every other order of the legs, and the mistakes that could be taken for one.
    """

    def __init__(self, schema: Schema, feet: Feet) -> None:
        symmetry = schema.layout.symmetry
        joints = schema.layout.fields[0].components(symmetry)
        self._feet, self._q = feet, schema.layout.slices["q"]
        sides = other_side(feet)
        self._sides = joint_order(symmetry, joints, sides) if len(sides) >= 4 else None
        swaps = list(swapped_legs(symmetry, joints))
        others = [*flipped_joints(feet, symmetry, joints), *turned_imu()]
        self.trials = [Reversal(), *swaps, *others]
        gains = [GAIN_SIDES if swap.legs == sides else GAIN_ORDER for swap in swaps]
        self._gains = np.array([1.0, *gains])

    def gather(self, sample: Sample, rate: float, moments: int) -> Evidence | None:
        """None if the sample shows nothing. Its IMU must be sound."""
        if self._sides is None or "imu_omega" not in sample.recording.layout.slices or len(sample) < rate:
            return None
        recording = replace(sample.recording, contacts=None, extra={})
        crossed = recording.inputs.copy()
        crossed[:, self._q] = recording["q"][:, self._sides]
        # Heights depend on the order. So that none is favoured, feet are also found with the sides crossed.
        as_read = self._standing(sample, recording, rate)
        if_crossed = self._standing(sample, replace(recording, inputs=crossed), rate)
        parts = []
        for standing in (as_read, if_crossed[:, other_side(self._feet)]):
            labelled = replace(sample, recording=replace(recording, contacts=standing.view(np.uint8)))
            parts.append(self._evidence(Motion.of(labelled, {"imu_omega"}, self._feet, rate, moments)))
        return pooled(parts)

    def _evidence(self, motion: Motion) -> Evidence | None:
        slips = Slips(motion) if len(motion) else None
        if slips is None or not slips.pairs:
            return None
        misfits = np.array([slips.misfit(trial) for trial in self.trials])
        finite = np.isfinite(misfits).all()
        return Evidence(misfits, slips.speed * slips.pairs, slips.pairs) if finite else None

    def judge(self, evidence: Sequence[Evidence | None]) -> list[Reversal | None]:
        """For each recording: the swap of legs, `Reversal()` if the order is right, or None if nothing tells.

        Recordings share a mapping. So what they show together holds for each, unless one speaks against it.
        """
        own = [None if part is None else self._verdict(part) for part in evidence]
        usable = [part for part in evidence if part and not self._other_fault(part)]
        usable = [part for part in usable if part.grounded(self._best_order(part))] or usable
        whole = pooled(usable)
        shared = self._verdict(whole) if whole else None
        if shared is not None and all(self._allows(part, shared) for part in usable):
            own = [shared] * len(own)
        return [None if trial is None else self.trials[trial] for trial in own]

    def _verdict(self, evidence: Evidence) -> int | None:
        best = self._best_order(evidence)
        if not evidence.grounded(best) or self._other_fault(evidence):
            return None
        if best == 0 and evidence.shares[1 : len(self._gains)].min() < CLEARLY_WORSE:
            return None
        return best

    def _best_order(self, evidence: Evidence) -> int:
        return int((evidence.shares[: len(self._gains)] / self._gains).argmin())

    def _other_fault(self, evidence: Evidence) -> bool:
        """Whether a sign or the IMU explains clearly more. That is no alarm: the robot may hang."""
        shares = evidence.shares
        return bool(shares[len(self._gains) :].min() < GAIN_OTHER * shares[self._best_order(evidence)])

    def _allows(self, evidence: Evidence, trial: int) -> bool:
        """Whether a recording has no clear verdict of its own, or `trial` is about as good."""
        verdict = self._verdict(evidence)
        return verdict is None or bool(evidence.shares[trial] < CLEARLY_WORSE * evidence.shares[verdict])

    def _standing(self, sample: Sample, recording: Recording, rate: float) -> Flags:
        """`[rows, legs]`, from the feet's heights."""
        steps = Steps.of(replace(sample, recording=recording), self._feet, rate, imu=True)
        walk = steps.walk
        if walk.acc is not None and walk.omega is not None and walk.rate:
            standing = (
                contacts_with_imu(walk.feet, walk.acc, walk.omega, walk.rate)[0] | walk.swaying[:, None]
            )
        else:
            standing = contacts_from_height(walk.feet[..., 2])
        return steps.spread(standing, sample)


def other_side(feet: Feet) -> tuple[int, ...]:
    """For each leg, the one whose hip is nearest to its own mirror image."""
    hips = np.array(feet.origins) - np.mean(feet.origins, axis=0)
    distances = np.linalg.norm(hips[:, None] * [1, -1, 1] - hips, axis=2)
    return tuple(distances.argmin(axis=1).tolist())


def is_named(recording: Recording, schema: Schema) -> bool:
    """Whether the log or its mapping says which joint is which, or this project's simulator wrote it."""
    if recording.named_joints or schema.joint_names or "simulated" in recording.marks:
        return True
    q = next(origin for origin in schema.inputs if origin.name == "q")
    joints = schema.layout.fields[0].components(schema.layout.symmetry)
    if isinstance(q.columns, str):
        return False
    return all(joint in q.columns[column] for joint, column in zip(joints, q.order, strict=True))


def unverified(schema: Schema, reason: str = "its motion does not tell") -> str:
    joints = schema.layout.fields[0].components(schema.layout.symmetry)
    return (
        f"The order of the joints is unverified: the log does not name them, and {reason}. They are read as "
        f"{', '.join(joints[:4])} and so on. Give the log's order as `joints` in a mapping."
    )
