"""The swings of one foot, from its height alone. Times are relative to the swings' width."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks, peak_widths

Floats = NDArray[np.float64]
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
    shares = np.zeros(len(smooth))
    fences = np.r_[0, peaks, len(smooth) - 1]
    for before, peak, after, rise in zip(fences, peaks, fences[2:], rises, strict=False):
        start = peak - _landing(smooth[before : peak + 1][::-1][:reach], rise, lift_off)
        stop = peak + _landing(smooth[peak : after + 1][:reach], rise, touchdown)
        if stop - start <= reach:
            for rows, end in ((slice(start + 1, peak), start), (slice(peak, stop), stop)):
                drop = smooth[peak] - smooth[end]
                below = (smooth[peak] - smooth[rows]) / (drop if drop > rise / 2 else rise)
                shares[rows] = np.maximum(1 - below, 1e-9)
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


def _landing(height: Floats, rise: float, still: float) -> int:
    """Rows from a peak, on the way to the next, until the foot is over halfway down and has slowed.

    It has slowed at the share `still` of its top speed, or at the speed at which it sinks on through the
    stance. Backwards, this finds lift-off.
    """
    descent = height[:-1] - height[1:]
    down = height[:-1] < height[0] - rise / 2
    middle = len(height) // 2
    inner = (int(down.argmax()) + middle) // 2
    above = height[:-1] - height[middle]
    sinking = SAG * above[inner] / max(middle - inner, 1) * (above < LOW * above[0])
    top = np.maximum.accumulate(descent)
    landed = down & (descent < np.maximum(still * top, np.minimum(sinking, top / 2)))
    return int(landed.argmax()) if landed.any() else len(descent)
