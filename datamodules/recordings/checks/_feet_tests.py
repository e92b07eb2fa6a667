"""The tests that need the feet. Recordings share one mapping, so their evidence is pooled."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sagittal.datamodules.recordings import Schema
from sagittal.datamodules.recordings.feet import Feet
from sagittal.datamodules.recordings.formats import is_bag

from ._gait import Steps
from ._joint_order import Evidence, JointOrder
from ._kinematic import PlantedFeet, logged_feet, mended
from ._legs import label_faults, likeliest, swap_alarm
from ._matching import Match, match_labels
from ._mistakes import Order, Reversal
from ._motion import Motion
from ._planted import decidable
from ._sample import Sample
from ._stuck import stuck_labels, unheeded_load
from ._tests import Tests


@dataclass(frozen=True)
class Trust:
    """Which tests a recording has passed: the IMU's axes and units, its response, and the joints' signs."""

    imu_frame: bool
    imu_alive: bool
    signs: bool


@dataclass
class _Case:
    """One recording. `swaps` are those of its joints and logged feet; `motion` has had them reversed.

    Attributes:
        vouched: Whether logged feet, or labels that were not derived, agree with the joints leg by leg.
    """

    name: str
    derived: bool
    bag: bool
    labelled: str | None = None
    motion: Motion | None = None
    match: Match | None = None
    evidence: Evidence | None = None
    vouched: bool = False
    swaps: list[Reversal] = field(default_factory=list)

    def order(self, part: str, legs: int) -> Order:
        order = np.arange(legs)
        for swap in self.swaps:
            order = order[list(getattr(swap, part) or range(legs))]
        return tuple(order.tolist())


class FeetTests:
    """`add` each recording, then `finish`."""

    def __init__(self, tests: Tests, schema: Schema, feet: Feet, joints: Sequence[str]) -> None:
        self._tests, self._schema, self._feet, self._joints = tests, schema, feet, joints
        self._logged = {origin.name for origin in schema.inputs}
        self._joint_order = JointOrder(schema, feet)
        self._cases: list[_Case] = []

    def add(self, name: str, sample: Sample, rate: float | None, trust: Trust, moments: int) -> None:
        case = _Case(name, "derived" in sample.recording.marks, is_bag(sample.recording.path))
        self._cases.append(case)
        gait = Steps.of(sample, self._feet, rate, trust.imu_frame)
        if gait.contacts is None and gait.sensed is not None:
            sensed = gait.spread(gait.sensed, sample).view(np.uint8)
            sample = replace(sample, recording=replace(sample.recording, contacts=sensed))
        if rate and len(sample) >= max(rate, 10):
            motion = Motion.of(sample, self._logged, self._feet, rate, moments)
            found = logged_feet(motion, self._schema.layout.symmetry, self._joints)
            if found is not None:
                if self._tests.logged.record([name], [m.message for m in found if m.message]):
                    return
                case.swaps, case.vouched = found, not found
            case.motion = mended(motion, case.swaps) if trust.imu_frame and trust.imu_alive else None
            left_to_planted = case.vouched and gait.labels is not None
            if case.motion is not None and trust.signs and not case.swaps and not left_to_planted:
                case.evidence = self._joint_order.gather(sample, rate, moments)
        self._test_labels(case, gait, trust.signs)

    def finish(self, most: int | None) -> None:
        """Test planted feet in at `most` so many recordings."""
        self._test_joint_order()
        swapped = [case.match for case in self._cases if case.match and case.match.swapped]
        self._test_planted(swapped, most)
        legs = len(self._schema.legs)
        for case in self._cases:
            swap = Reversal(legs=case.order("legs", legs), feet=case.order("feet", legs))
            swap = replace(swap, labels=self._labels(case, swapped))
            alarm = swap_alarm(self._schema, swap, case.labelled, case.match, case.bag, case.derived)
            moved = swap.legs != tuple(range(legs))
            if alarm:
                (self._tests.joints if moved else self._tests.order).record([case.name], [alarm])
            elif case.vouched:
                self._tests.joints.record([case.name], [])

    def _test_labels(self, case: _Case, gait: Steps, posed: bool) -> None:
        if gait.labels is None:
            return
        tests, legs = self._tests, self._schema.legs
        case.labelled = "force" if gait.contacts is None else "contacts"
        alarms, stuck = stuck_labels(gait, legs)
        match = match_labels(gait.walk, gait.labels, stuck) if posed else None
        faults = label_faults(match, gait.labels, legs) if match else None
        (verdict,) = self._joint_order.judge([case.evidence])
        crossed = verdict is not None and verdict.legs is not None
        if faults and crossed:  # the heights that the labels fail to follow are themselves wrong
            match, faults = None, None
        if not (alarms or faults or crossed or (match and match.swapped)):
            alarms = unheeded_load(gait, legs)
        tests.stuck.record([case.name], alarms)
        if tests.order.record([case.name], faults):
            case.motion = None
        else:
            case.match = match
            case.vouched |= match is not None and match.confirmed and not case.derived
        if stuck.any():
            case.motion = None

    def _test_joint_order(self) -> None:
        cases = [case for case in self._cases if not case.swaps]
        for case, verdict in zip(cases, self._joint_order.judge([c.evidence for c in cases]), strict=True):
            if verdict is None:
                continue
            self._tests.joints.record([case.name], [])
            if verdict.legs:
                case.swaps = [replace(verdict, labels=None)]
                case.motion = case.motion and mended(case.motion, case.swaps)

    def _test_planted(self, swapped: list[Match], most: int | None) -> None:
        cases = [case for case in self._cases if case.motion and decidable(case.motion)]
        cases = cases[:: -(-len(cases) // most) if most and cases else 1]
        motions = [c.motion.mended(Reversal(labels=self._labels(c, swapped))) for c in cases if c.motion]
        if not motions:
            return
        planted = PlantedFeet(motions, self._schema.layout.symmetry, self._joints)
        pooled = planted.mistakes(range(len(cases))) if len(cases) > 1 else []
        if pooled and sum(planted.spoils(pooled, k) for k in range(len(cases))) >= len(cases) / 2:
            pooled = []  # a few wild recordings outweighed the rest
        for k, case in enumerate(cases):
            found = pooled or planted.mistakes([k])
            self._tests.planted.record([case.name], [m.message for m in found if m.message])
            case.swaps += [mistake for mistake in found if mistake.legs]

    def _labels(self, case: _Case, swapped: list[Match]) -> Order:
        """For each leg, the column that holds its labels.

        Unmatched, they go with the logged feet, or else with the labels of a recording that could be matched.
        """
        legs = len(self._schema.legs)
        joints = case.order("legs", legs)
        if case.match is None or not case.match.fits.any():
            if self._logged & {"p", "v"}:
                return case.order("feet", legs)
            for other in self._cases if case.swaps else ():
                if other.match and other.match.fits.any() and other.order("legs", legs) == joints:
                    return self._labels(other, swapped)
            return tuple(range(legs))
        if not case.match.swapped and not case.swaps:
            return joints
        order = likeliest(case.match, swapped[:50] if case.match.swapped else [], self._schema, joints)
        return tuple(order[leg] for leg in joints)
