"""From a recording to the signal that a rule reads, and the contacts that follow."""

from dataclasses import dataclass

import numpy as np

from sagittal.datamodules.recordings import Recording
from sagittal.datamodules.recordings.feet import Feet
from sagittal.errors import DataError
from sagittal.quantities import Floats

from ._rules import contacts_above_lowest, contacts_from_force, contacts_from_height, contacts_with_imu
from ._sensors import MISSED_LOAD, missed_load, read_sensors
from ._slow_walks import slow_heights
from ._swings import LIFT_OFF, MIN_LIFT, TOUCHDOWN, Flags
from ._walk import Walk

MIN_ROWS = 10
_IMU = ("imu_acc", "imu_omega")


@dataclass(frozen=True)
class Labels:
    """`contacts` and the `signal` behind them, both `[rows, legs]`, with the signal's name and unit.

    `threshold` is one number, or has the signal's shape. `notes` that are `complete` account for every leg
    whose labels never change.
    """

    contacts: Flags
    signal: Floats
    quantity: str
    threshold: float | Floats | None = None
    notes: tuple[str, ...] = ()
    complete: bool = False


@dataclass(frozen=True)
class ByForce:
    threshold: float

    def __call__(self, recording: Recording) -> Labels:
        force, notes = _force(recording, self.threshold)
        contacts = contacts_from_force(force, self.threshold)
        if (contacts.mean(axis=0) > 0.95).any():
            notes.append("If a sensor reads above 0 in the air, `--force auto` finds its own level.")
        return Labels(contacts, force, "force", self.threshold, tuple(notes))


@dataclass(frozen=True)
class BySensors:
    """A threshold for each sensor. `feet` tell when the robot steps; a `rate` replaces the file's own."""

    feet: Feet | None = None
    rate: float | None = None

    def __call__(self, recording: Recording) -> Labels:
        force, notes = _force(recording, 0)
        walk = Walk.of(recording, self.feet, self.rate or recording.rate) if self.feet else None
        sensors = read_sensors(force, walk)
        legs = np.array(list(recording.layout.symmetry.legs))
        if sensors.standing:
            notes.append("No foot steps and no sensor is seen unloaded, so all stand. If not, see --hanging.")
        elif not sensors.responding.any():
            notes.append("The feet step and no sensor responds: the robot hangs, or all sensors are dead.")
        else:
            lows, thresholds = np.median([sensors.unloaded, sensors.threshold], axis=1)
            levels = [
                f"{legs[k]} {lows[k]:.4g}, {thresholds[k]:.4g}" for k in np.flatnonzero(sensors.responding)
            ]
            notes.append(f"Unloaded level and threshold: {'; '.join(levels)}.")
            notes += [
                f"Dead sensor: the force of {leg} does not follow the steps, so its labels are all 0. "
                "Do not train on them: label from foot height instead."
                for leg in legs[~sensors.responding]
            ]
        return Labels(sensors.contacts, force, "force", sensors.threshold, tuple(notes), complete=True)


def _force(recording: Recording, noise: float) -> tuple[Floats, list[str]]:
    force = recording["force"].astype(np.float64)
    if force.shape[1] != len(recording.layout.symmetry.legs):
        raise DataError(f"{recording.path}: field 'force' must have one column a leg: the normal force.")
    note = "The force is mostly negative. If load is, give the field `scale: -1` in a mapping."
    return force, [note] if -force.min() > max(noise, force.max()) else []


def _against_sensors(recording: Recording, contacts: Flags, walk: Walk) -> list[str]:
    """A note if the log has foot sensors, and they are loaded where `contacts` has a swing."""
    force = recording.extra.get("force")
    if force is None or force.shape != contacts.shape:
        return []
    readings = force.astype(np.float64)
    missed = missed_load(contacts, read_sensors(readings, walk).loaded(readings)).max()
    if missed <= MISSED_LOAD:
        return []
    return [
        f"These labels call a foot airborne in {missed:.0%} of the rows in which the log's `force` shows it "
        "loaded. If the sensors are sound and in the right order, use `--force auto`."
    ]


@dataclass(frozen=True)
class ByHeight:
    """`origins` `[legs, 3]` are where `p` is measured from. A `rate` replaces the file's own."""

    origins: Floats
    rate: float | None = None
    imu: bool = True
    min_lift: float = MIN_LIFT
    lift_off: float = LIFT_OFF
    touchdown: float = TOUCHDOWN

    def __call__(self, recording: Recording) -> Labels:
        fields, rate = recording.layout.slices, self.rate or recording.rate
        if "p" not in fields:
            raise DataError(f"{recording.path}: the mapping omits 'p'. Set it to `computed`, or use --force.")
        feet = recording["p"].reshape(len(recording), -1, 3) + self.origins
        imu = bool(self.imu and rate and "imu_acc" in fields and "imu_omega" in fields)
        height, contacts = np.empty(feet.shape[:2]), np.empty(feet.shape[:2], np.bool_)
        for rows in recording.stretches():
            acc, omega = (recording[n][rows].astype(np.float64) if imu else None for n in _IMU)
            contacts[rows], height[rows] = self._label(Walk(feet[rows], acc, omega, rate))
        notes = _against_sensors(recording, contacts, Walk(feet, None, None, rate))
        if self.imu and not imu:
            lacking = "an IMU" if rate else "times in seconds or a `rate` in a mapping"
            notes.append(f"Without {lacking}, heights are from the base, which mislabels pronks and bounds.")
        quantity = "height with IMU (m)" if imu else "height without IMU (m)"
        return Labels(contacts, height, quantity, notes=tuple(notes))

    def _label(self, walk: Walk) -> tuple[Flags, Floats]:
        """The contacts and heights of one stretch between gaps."""
        settings = {"min_lift": self.min_lift, "lift_off": self.lift_off, "touchdown": self.touchdown}
        if walk.rate and len(walk) >= MIN_ROWS:
            if walk.acc is not None and walk.omega is not None:
                contacts, height = contacts_with_imu(walk.feet, walk.acc, walk.omega, walk.rate, **settings)
                return contacts | walk.swaying[:, None], height
            above = slow_heights(walk.feet, None, None, walk.rate)
            if above is not None:
                return contacts_above_lowest(above, **settings), above
        return contacts_from_height(walk.feet[..., 2], **settings), walk.feet[..., 2]
