"""The swings of one foot, from its height alone. Times are relative to the swings' width."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks, peak_widths

from sagittal.quantities import Floats

Flags = NDArray[np.bool_]

MIN_LIFT = 0.01  # m
PROMINENCE = 0.35  # the least rise of a swing, as a share of the foot's usual rise
SMOOTHING = 0.08  # the Gaussian's sigma, as a share of a swing's width at half height
LIFT_OFF, TOUCHDOWN = 0.06, 0.1  # shares of a swing's top vertical speed
LONGEST = 8  # widths; a slower rise and fall is the base's, as when the robot lies down
SAG = 3  # a stance that is a parabola is this much steeper at its ends than across its inner half
LOW = 0.35  # the share of its height below which a foot may be in such a stance


def clearance(
    height: Floats, min_lift: float = MIN_LIFT, lift_off: float = LIFT_OFF, touchdown: float = TOUCHDOWN
) -> Floats:
    """`[rows]`: 0 in a stance, and above 0 in a swing, up to about 1 at its peak."""
    peaks, _ = find_lifts(height, min_lift)
    if not len(peaks):
        return np.zeros(len(height))
    width = float(np.median(peak_widths(height, peaks)[0]))
    reach = round(LONGEST * width)
    margin = min(round(3 * width), len(height) - 1)  # mirrored, so that a cut-off swing is still a peak
    smooth = gaussian_filter1d(np.pad(height, margin, "reflect"), SMOOTHING * width)
    peaks, rises = find_lifts(smooth, min_lift, reach, (margin, margin + len(height) - 1))
    between = np.diff(np.r_[0, peaks, len(smooth) - 1])
    sides = [(-1, between[:-1], lift_off), (1, between[1:], touchdown)]
    ahead, shares = np.arange(min(reach, between.max() + 1)), np.zeros(len(smooth))
    lengths, profiles = [], []
    for way, room, still in sides:
        rows = peaks[:, None] + way * np.minimum(ahead, room[:, None])
        drops = smooth[peaks, None] - smooth[rows]
        lengths.append(_landings(drops, np.minimum(room + 1, reach), rises, still))
        drop = np.take_along_axis(drops, lengths[-1][:, None], axis=1)
        profiles.append((rows, 1 - drops / np.where(drop > rises[:, None] / 2, drop, rises[:, None])))
    for length, (rows, share) in zip(lengths, profiles, strict=True):
        swinging = (ahead < length[:, None]) & (lengths[0] + lengths[1] <= reach)[:, None]
        shares[rows[swinging]] = np.maximum(share[swinging], 1e-9)
    return shares[margin : margin + len(height)]


def find_lifts(
    height: Floats, min_lift: float, reach: int | None = None, cuts: tuple[int, ...] = ()
) -> tuple[NDArray[np.intp], Floats]:
    """The rows of the height's peaks, and how far each rises above the stances beside it.

    A peak at one of the `cuts` is only the end of a swing, so half the rise will do.
    """
    peaks, found = find_peaks(height, prominence=min_lift, wlen=reach, plateau_size=(1, reach and reach // 2))
    rises = found["prominences"]
    if not len(peaks):
        return peaks, rises
    usual = np.quantile(rises, 0.5, weights=rises, method="inverted_cdf")  # ripples count for little
    kept = rises >= PROMINENCE * usual / (1 + np.isin(peaks, cuts))
    return peaks[kept], rises[kept]


def _landings(drops: Floats, lengths: NDArray[np.intp], rises: Floats, still: float) -> NDArray[np.intp]:
    """Rows from each peak until the foot is over halfway down and has slowed. Backwards, this is lift-off.

    It has slowed at the share `still` of its top speed, or at the speed at which it sinks on through the
    stance. `drops` `[peaks, rows]` are below each peak, for `lengths` rows on the way to the next.
    """
    each, descent, before = np.arange(len(drops)), np.diff(drops), drops[:, :-1]
    down = (before > rises[:, None] / 2) & (np.arange(before.shape[1]) < lengths[:, None] - 1)
    middle = lengths // 2
    inner = (down.argmax(axis=1) + middle) // 2
    floor = drops[each, middle]
    sag = SAG * (floor - drops[each, inner]) / np.maximum(middle - inner, 1)
    sinking = sag[:, None] * (before > (1 - LOW) * floor[:, None])
    top = np.maximum.accumulate(descent, axis=1)
    landed = down & (descent < np.maximum(still * top, np.minimum(sinking, top / 2)))
    return np.where(landed.any(axis=1), landed.argmax(axis=1), lengths - 1)
