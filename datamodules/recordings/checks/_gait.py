"""A recording's labels beside its steps, at a rate that is just enough to see them."""

from dataclasses import dataclass, replace

import numpy as np

from sagittal.datamodules.recordings.feet import Feet
from sagittal.datamodules.recordings.labelling import Walk, correlations, read_sensors

from ._sample import Flags, Rows, Sample

RATE = 100  # rows a second; faster recordings are averaged down to under twice this


@dataclass(frozen=True)
class Steps:
    """`contacts` `[rows, legs]` are the log's labels, and `sensed` those that its foot sensors give.

    Attributes:
        numbers: For each row, its row in the file.
        loaded: Where a foot's sensor is well on the way to its full load.
    """

    walk: Walk
    numbers: Rows
    contacts: Flags | None
    sensed: Flags | None
    loaded: Flags | None

    @staticmethod
    def of(sample: Sample, feet: Feet, rate: float | None, imu: bool) -> "Steps":
        """`imu` says whether the IMU can be trusted."""
        recording, block = sample.recording, int(np.clip((rate or 0) // RATE, 1, max(len(sample) // 10, 1)))
        walk = replace(Walk.of(recording, feet, rate, block), breaks=tuple(sample.breaks // block))
        walk = walk if imu else replace(walk, acc=None, omega=None)
        rows = np.arange(len(walk)) * block + block // 2
        contacts = None if recording.contacts is None else recording.contacts[rows] == 1
        force, sensed, loaded = recording.extra.get("force"), None, None
        if force is not None and force.shape[1] == len(feet.origins) and (contacts is None or force.any()):
            readings = force[rows].astype(np.float64)
            sensors = read_sensors(readings, walk)
            sensed, loaded = sensors.contacts, sensors.loaded(readings)
            if contacts is not None:  # a sensor that follows the labels is alive, however odd the gait
                alive = np.diag(correlations(readings, contacts.astype(np.float64))) > 0.3
                sensed = np.where(alive & ~sensors.responding, contacts, sensed)
        return Steps(walk, sample.numbers[rows], contacts, sensed, loaded)

    def spread(self, flags: Flags, sample: Sample) -> Flags:
        """`flags`, which are at this rate, for each row of the `sample`."""
        between = (self.numbers[1:] + self.numbers[:-1]) / 2
        return flags[np.searchsorted(between, sample.numbers)]

    @property
    def labels(self) -> Flags | None:
        return self.sensed if self.contacts is None else self.contacts
