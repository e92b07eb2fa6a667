"""What a recording's joints and IMU say of its steps, whatever its labels say."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sagittal.datamodules.recordings import Recording
from sagittal.datamodules.recordings.feet import Feet
from sagittal.quantities import Floats

from ._ground import support
from ._steps import Lifts, foot_lifts, stepping
from ._swings import Flags

LIVELY = 0.03  # in g or rad/s: an IMU that shows less may be a mere constant


@dataclass(frozen=True)
class Walk:
    """`feet` are `[rows, legs, 3]` from the base's origin; `acc` and `omega` are `[rows, 3]`.

    Attributes:
        breaks: The rows that follow a gap in time. A lift across one is no step.
    """

    feet: Floats
    acc: Floats | None
    omega: Floats | None
    rate: float | None
    breaks: tuple[int, ...] = ()

    @staticmethod
    def of(recording: Recording, feet: Feet, rate: float | None, block: int = 1) -> "Walk":
        """Each row is the mean of `block` rows of the recording."""

        def means(name: str) -> Floats:
            values = recording[name][: len(recording) // block * block]
            averaged: Floats = values.reshape(-1, block, values.shape[1]).mean(axis=1, dtype=np.float64)
            return averaged

        acc, omega = (means(n) if n in recording.layout.slices else None for n in ("imu_acc", "imu_omega"))
        positions = feet(means("q"))[0] + np.array(feet.origins)
        breaks = tuple(row // block for row, _ in recording.gaps)
        return Walk(positions, acc, omega, rate and rate / block, breaks)

    def __len__(self) -> int:
        return len(self.feet)

    def part(self, rows: slice, legs: Flags) -> "Walk":
        acc, omega = (None if values is None else values[rows] for values in (self.acc, self.omega))
        breaks = tuple(row - rows.start for row in self.breaks)
        return Walk(self.feet[rows, legs], acc, omega, self.rate, breaks)

    @cached_property
    def lifts(self) -> list[Lifts]:
        found = foot_lifts(self.feet, self.acc, self.omega, self.rate)
        for lifts in found:
            first, last = np.searchsorted(self.breaks, lifts.rows[:, ::2] + [0, 1]).T
            lifts.steps[first != last] = False
        return found

    @cached_property
    def stepping(self) -> Flags:
        return stepping(self.lifts, len(self))

    @property
    def swaying(self) -> Flags:
        """`[rows]`: where the IMU vouches that any motion of the feet is the base's own."""
        if self.carried is None or self.omega is None:
            return np.zeros(len(self), np.bool_)
        swaying: Flags = ~self.stepping & (max(self.carried.std(), np.abs(self.omega).mean()) > LIVELY)
        return swaying

    @cached_property
    def carried(self) -> Floats | None:
        """The share of the robot's weight that is carried, if the IMU tells."""
        return support(self.acc, self.rate) if self.acc is not None and self.rate else None
