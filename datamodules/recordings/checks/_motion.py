"""Some moments of a recording's motion, few enough that many reversals of mistakes can be tried on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sagittal.datamodules.recordings.feet import Feet, Floats

from ._mistakes import Reversal
from ._sample import Sample

SPAN = 0.03  # seconds: long enough to average sensor noise, short enough for a gallop's stance


@dataclass(frozen=True)
class Motion:
    """Means over the `SPAN` before and the `SPAN` after each moment: `[moments, 2, ...]`.

    Attributes:
        q, qd: Of the joints. Where the log has no `qd`, it is the slope of `q`.
        signals: Those logged of `imu_omega`, `p` and `v`; `kick`, the change in base velocity between the
            two spans by the accelerometer; and `contacts`, the share of both spans spent in contact.
    """

    feet: Feet
    q: Floats
    qd: Floats
    signals: dict[str, Floats]

    @staticmethod
    def of(sample: Sample, logged: set[str], feet: Feet, rate: float, moments: int) -> "Motion":
        recording, span = sample.recording, max(1, round(SPAN * rate))
        spread = np.linspace(0, len(sample) - 2 * span - 1, min(moments, 2 * len(sample) // span))
        starts = sample.unbroken(np.unique(spread.astype(np.intp)), 2 * span + 1)
        edges = starts[:, None] + span * np.arange(3)

        def means(values: np.ndarray) -> Floats:
            spans = np.lib.stride_tricks.sliding_window_view(values, span, axis=0)
            averaged: Floats = spans[edges[:, :2]] @ np.full(span, 1 / span, np.float32)
            return averaged

        signals = {
            name: means(recording[name]).reshape(len(starts), 2, recording[name].shape[1] // 3, 3)
            for name in logged & {"imu_omega", "p", "v"}
        }
        if "imu_acc" in logged:
            sums = np.cumsum(recording["imu_acc"], axis=0, dtype=np.float64)
            first, last = (np.clip(edges[:, 1] + round(s * rate), 0, len(sums) - 1) for s in (-0.5, 0.5))
            gravity = (sums[last] - sums[first]) / np.maximum(last - first, 1)[:, None]
            weights = np.bartlett(2 * span + 2)[1:-1]
            both = np.lib.stride_tricks.sliding_window_view(recording["imu_acc"], 2 * span, axis=0)
            signals["kick"] = (both[starts] @ (weights / weights.sum()) - gravity)[:, None] * span / rate
        if recording.contacts is not None:
            signals["contacts"] = means(recording.contacts).mean(axis=1)[:, None, :, None]
        q = recording["q"]
        qd = means(recording["qd"]) if "qd" in logged else np.diff(q[edges], axis=1) * (rate / span)
        return Motion(feet, means(q), qd, signals)

    def __len__(self) -> int:
        return len(self.q)

    @cached_property
    def kinematics(self) -> tuple[Floats, Floats]:
        """Foot positions from the hips, and velocities: `[moments, 2, legs, 3]`."""
        q, qd = (values.reshape(-1, values.shape[-1]) for values in (self.q, self.qd))
        p, v = (x.reshape(len(self), 2, -1, 3) for x in self.feet(q, qd, np.float32))
        return p, v

    def mended(self, reversal: Reversal) -> "Motion":
        q, qd = (self.moved(values, reversal, range(self.q.shape[2])) for values in (self.q, self.qd))
        signals = dict(self.signals)
        for name, order in (("p", reversal.feet), ("v", reversal.feet), ("contacts", reversal.labels)):
            if name in signals:
                signals[name] = signals[name][:, :, order or slice(None)] * reversal.scale ** (name in "pv")
        for name, turn in (("imu_omega", reversal.gyroscope), ("kick", reversal.accelerometer)):
            if name in signals and turn:
                signals[name] = signals[name] @ np.reshape(turn, (3, 3)).T
        return Motion(self.feet, q, qd, signals)

    @staticmethod
    def moved(values: Floats, reversal: Reversal, joints: Sequence[int]) -> Floats:
        """These `joints` of `q` or `qd` after a reversal."""
        sources = [reversal.joints[joint] for joint in joints] if reversal.joints else list(joints)
        return values[..., sources] * np.array([1 - 2 * (j in reversal.flipped) for j in joints], np.float32)
