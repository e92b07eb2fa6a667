"""The tests that need the feet. Recordings share one mapping, so their evidence is pooled."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sagittal.datamodules.recordings import Schema
from sagittal.datamodules.recordings.feet import Feet
from sagittal.datamodules.recordings.formats import is_bag

from ._gait import Gait
from ._kinematic import PlantedFeet, logged_feet, mended
from ._legs import label_faults, likeliest, swap_alarm
from ._matching import Match, match_labels
from ._mistakes import Order, Reversal
from ._motion import Motion
from ._planted import decidable
from ._sample import Sample
from ._stuck import stuck_labels
from ._tests import Tests


@dataclass
class _Case:
    """One recording. `swaps` are those of its joints and logged feet; `motion` has had them reversed."""

    name: str
    derived: bool
    bag: bool
    labelled: str | None = None
    motion: Motion | None = None
    match: Match | None = None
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
        self._cases: list[_Case] = []

    def add(
        self, name: str, sample: Sample, rate: float | None, imu: bool, posed: bool, moments: int
    ) -> None:
        """`imu` and `posed` say whether the IMU and the joints' signs have passed their own tests."""
        tests, schema = self._tests, self._schema
        self._cases.append(
            case := _Case(name, "derived" in sample.recording.marks, is_bag(sample.recording.path))
        )
        gait = Gait.of(sample, self._feet, rate, imu)
        if gait.contacts is None and gait.sensed is not None:
            rows = np.searchsorted(gait.numbers, sample.numbers).clip(max=len(gait.numbers) - 1)
            sample = replace(
                sample, recording=replace(sample.recording, contacts=gait.sensed[rows].view(np.uint8))
            )
        if rate and len(sample) >= max(rate, 10):
            logged = {origin.name for origin in schema.inputs}
            motion = Motion.of(sample, logged, self._feet, rate, moments)
            if (found := logged_feet(motion, schema.layout.symmetry, self._joints)) is not None:
                if tests.logged.record([name], [mistake.message for mistake in found if mistake.message]):
                    return
                case.swaps = found
            case.motion = mended(motion, case.swaps) if imu else None
        if gait.labels is None:
            return
        case.labelled = "force" if gait.contacts is None else "contacts"
        alarms, stuck = stuck_labels(gait, schema.legs)
        tests.stuck.record([name], alarms)
        match = match_labels(gait.walk, gait.labels, stuck) if posed else None
        if tests.order.record([name], label_faults(match, gait.labels, schema.legs) if match else None):
            case.motion = None
        else:
            case.match = match
        if stuck.any():
            case.motion = None

    def finish(self, most: int | None) -> None:
        """Planted feet are tested in at `most` so many recordings."""
        swapped = [case.match for case in self._cases if case.match and case.match.swapped]
        cases = [case for case in self._cases if case.motion and decidable(case.motion)]
        cases = cases[:: -(-len(cases) // most) if most and cases else 1]
        motions = [c.motion.mended(Reversal(labels=self._labels(c, swapped))) for c in cases if c.motion]
        if motions:
            planted = PlantedFeet(motions, self._schema.layout.symmetry, self._joints)
            pooled = planted.mistakes(range(len(cases))) if len(cases) > 1 else []
            for k, case in enumerate(cases):
                found = pooled or planted.mistakes([k])
                self._tests.planted.record([case.name], [m.message for m in found if m.message])
                case.swaps += [mistake for mistake in found if mistake.legs]
        for case in self._cases:
            legs = len(self._schema.legs)
            swap = Reversal(legs=case.order("legs", legs), feet=case.order("feet", legs))
            swap = replace(swap, labels=self._labels(case, swapped))
            if alarm := swap_alarm(self._schema, swap, case.labelled, case.match, case.bag):
                copy = " A labelled copy ignores mappings: label its original again." * case.derived
                self._tests.order.record([case.name], [alarm + copy])

    def _labels(self, case: _Case, swapped: list[Match]) -> Order:
        """For each leg, the column that holds its labels. Unmatched, they go with the logged feet."""
        legs = len(self._schema.legs)
        joints = case.order("legs", legs)
        if case.match is None or not case.match.fits.any():
            return case.order("feet", legs)
        if not case.match.swapped and not case.swaps:
            return joints
        order = likeliest(case.match, swapped[:50] * case.match.swapped, self._schema, joints)
        return tuple(order[leg] for leg in joints)
