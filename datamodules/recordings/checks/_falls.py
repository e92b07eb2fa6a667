"""A robot that falls over, which is not an IMU that is mounted askew: the first was upright before."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_dilation, uniform_filter1d

from sagittal.datamodules.recordings import Recording
from sagittal.quantities import GRAVITY, Floats

from ._imu import MAX_TILT
from ._sample import Flags, Rows, row_ranges, runs

BLOCK = 0.1  # s over which the accelerometer is averaged
SMOOTHING = 5  # blocks; the robot must also lie for this long
FALLEN, TIPPING = 50, 15  # degrees from the robot's usual up
LONGEST_TIPPING = 20  # blocks
_UNKNOWN_RATE = 500


@dataclass(frozen=True)
class Tilts:
    """A log in blocks of `BLOCK` seconds.

    Attributes:
        rows: `[blocks, 2]`: the first and the last row in the file.
        time: Of the first row, s; NaN without a clock.
        acc: `[blocks, 3]`, the accelerometer's mean.
        turns: `[blocks, 2]`, the gyroscope's roll and pitch within each, rad; NaN if it cannot be had.
        travel: By how much the joints turn, rad.
    """

    rows: Rows
    time: Floats
    acc: Floats
    turns: Floats
    travel: Floats

    @staticmethod
    def of(recording: Recording, rate: float | None, sound: Flags) -> "Tilts":
        """Of the `sound` rows, of which there must be some."""
        rows = np.flatnonzero(sound)
        starts = np.arange(0, len(rows), max(round(BLOCK * (rate or _UNKNOWN_RATE)), 1))
        sizes = np.diff(starts, append=len(rows))
        first, last = rows[starts], rows[starts + sizes - 1]
        acc = np.add.reduceat(recording["imu_acc"][rows], starts, dtype=np.float64) / sizes[:, None]
        travel = np.abs(recording["q"][last] - recording["q"][first]).sum(axis=1, dtype=np.float64)
        time = recording.steady_time(rate) if rate else None
        seconds = np.full(len(starts), np.nan) if time is None else time[first]
        turns = np.full((len(starts), 2), np.nan)
        if rate and "imu_omega" in recording.layout.slices and recording["imu_omega"].any():
            turns = np.add.reduceat(recording["imu_omega"][rows, :2], starts, dtype=np.float64) / rate
        return Tilts(recording.row_numbers[np.column_stack([first, last])], seconds, acc, turns, travel)

    @staticmethod
    def joined(parts: list["Tilts"]) -> "Tilts":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return Tilts(*map(np.concatenate, columns))

    def may_have_tipped(self, start: int, stop: int) -> bool:
        """False if the gyroscope shows that the robot stayed as it was around these blocks."""
        around = slice(max(start - SMOOTHING, 0), stop + SMOOTHING)
        turned = np.linalg.norm(np.cumsum(self.turns[around], axis=0), axis=1).max()
        unseen = np.isnan(turned) or (np.diff(self.time[around]) > 3 * BLOCK).any()
        return bool(unseen or np.degrees(turned) > FALLEN / 2)


def falls(tilts: Tilts, numbers: Rows) -> tuple[list[str] | None, Flags]:
    """The alarm, or None without gravity; and which of the file's row `numbers` are in or near a fall."""
    fallen_rows = np.zeros(len(numbers), np.bool_)
    acc = uniform_filter1d(tilts.acc, SMOOTHING, axis=0, mode="nearest")
    sizes = np.linalg.norm(acc, axis=1)
    if not 0.7 < np.median(sizes) / GRAVITY < 1.3:
        return None, fallen_rows
    ups = acc / np.maximum(sizes, 1e-9)[:, None]
    tilt = np.degrees(np.arccos((ups @ _usual_up(ups, tilts.travel)).clip(-1, 1)))
    down = np.zeros(len(tilt), np.bool_)
    for start, stop in runs(tilt > TIPPING):
        lying = start + np.flatnonzero(((tilt > FALLEN) & (sizes > GRAVITY / 2))[start:stop])
        if len(lying) < SMOOTHING:
            continue
        if tilts.may_have_tipped(*((start, lying[0]) if start else (lying[-1], stop))):
            down[
                max(start - 1, lying[0] - LONGEST_TIPPING, 0) : min(stop + 1, lying[-1] + LONGEST_TIPPING)
            ] = True
    if not down.any():
        return [], fallen_rows
    for start, stop in runs(binary_dilation(down, iterations=SMOOTHING)):  # with the stumble before it
        fallen_rows |= (numbers >= tilts.rows[start, 0]) & (numbers <= tilts.rows[stop - 1, 1])
    where = row_ranges(tilts.rows.ravel(), 2 * runs(down))
    onset = tilts.time[down.argmax()] - tilts.time[0]
    when = f" at {onset:.1f} s" if np.isfinite(onset) else ""
    event = "starts on its side or its back" if down[0] else f"falls{when}"
    message = (
        f"Fall: the robot {event}, and is down in {where}. "
        "That is no fault of the IMU or the mapping. Cut these rows."
    )
    return [message], fallen_rows


def _usual_up(ups: Floats, travel: Floats) -> Floats:
    """Gravity's direction at the start if that is along z, and else while the joints move most."""
    upright = ups[:, 2] > np.cos(np.radians(MAX_TILT))
    if upright[:SMOOTHING].all() or travel[upright].sum() > travel.sum() / 3:
        usual = np.median(ups[upright], axis=0)
    else:
        mean = (travel + 1e-6) @ ups
        usual = ups[(ups @ mean).argmax()]
        usual = np.median(ups[ups @ usual >= np.cos(np.radians(FALLEN)) * (usual @ usual)], axis=0)
    direction: Floats = usual / max(float(np.linalg.norm(usual)), 1e-9)
    return direction
