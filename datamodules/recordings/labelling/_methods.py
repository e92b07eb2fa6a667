"""From a recording to the signal that a rule reads, and the contacts that follow."""

from dataclasses import dataclass

import numpy as np

from sagittal.datamodules.recordings import Recording
from sagittal.errors import DataError

from . import _rules as labelling
from ._rules import Flags, Floats


@dataclass(frozen=True)
class Labels:
    """`contacts` and the `signal` behind them, both `[rows, legs]`, with the signal's name and unit."""

    contacts: Flags
    signal: Floats
    quantity: str
    threshold: float | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class ByForce:
    threshold: float

    def __call__(self, recording: Recording) -> Labels:
        force = recording["force"].astype(np.float64)
        if force.shape[1] != len(recording.layout.symmetry.legs):
            raise DataError(f"{recording.path}: field 'force' must have one column a leg: the normal force.")
        notes = []
        if force.min() < -self.threshold and -force.min() > force.max():
            notes.append("The force is mostly negative. If load is, give the field `scale: -1` in a mapping.")
        contacts = labelling.contacts_from_force(force, self.threshold)
        return Labels(contacts, force, "force", self.threshold, tuple(notes))


@dataclass(frozen=True)
class ByHeight:
    """`origins` `[legs, 3]` are where `p` is measured from. A `rate` replaces the file's own."""

    origins: Floats
    rate: float | None = None
    imu: bool = True
    min_lift: float = labelling.MIN_LIFT
    lift_off: float = labelling.LIFT_OFF
    touchdown: float = labelling.TOUCHDOWN

    def __call__(self, recording: Recording) -> Labels:
        fields, rate = recording.layout.slices, self.rate or recording.rate
        if "p" not in fields:
            raise DataError(f"{recording.path}: the mapping omits 'p'. Set it to `computed`, or use --force.")
        feet = recording["p"].reshape(len(recording), -1, 3) + self.origins
        height, quantity, notes = feet[..., 2], "height from the base (m)", []
        if self.imu and rate and "imu_acc" in fields and "imu_omega" in fields:
            acc, omega = (recording[name].astype(np.float64) for name in ("imu_acc", "imu_omega"))
            height, quantity = labelling.height_over_ground(feet, acc, omega, rate), "height with IMU (m)"
        elif self.imu:
            lacking = "an IMU" if rate else "times in seconds or a `rate` in a mapping"
            notes.append(f"Without {lacking}, heights are from the base, which mislabels pronks and bounds.")
        contacts = labelling.contacts_from_height(
            height, min_lift=self.min_lift, lift_off=self.lift_off, touchdown=self.touchdown
        )
        return Labels(contacts, height, quantity, notes=tuple(notes))
