"""How far twins' values are from what a mirror expects, and whether they can tell at all."""

import numpy as np

from sagittal.quantities import Floats

from ._twins import PAIRS

_ROUNDING = 1e-5  # single precision, after some arithmetic
_SAME = 0.01  # of a misfit


def spreads(values: Floats) -> Floats:
    """For each channel of `[..., channels]`, the mean distance from its median; 0 if it is rounding."""
    rows = values.reshape(-1, values.shape[-1])
    spread = np.abs(rows - np.median(rows, axis=0)).mean(axis=0)
    sizes = np.abs(rows).mean(axis=0)
    rounding = _ROUNDING * np.maximum(sizes, 0.1 * sizes.max())
    return np.where(spread > rounding, spread, 0.0)


def misfits(found: Floats, expected: Floats) -> Floats:
    """For each channel, the mean gap as a share of the spread: 0 if they agree, about 1.4 if unrelated."""
    both = np.stack([found, expected])
    gaps = np.abs(found - expected).reshape(-1, found.shape[-1]).mean(axis=0)
    spread = spreads(both)
    shares: Floats = gaps / np.where(spread > 0, spread, np.inf)
    return shares


def typical_misfits(found: Floats, expected: Floats) -> Floats:
    """As `misfits`, with medians in the place of means: a minority of the samples does not count."""
    both = np.stack([found, expected]).reshape(2, -1, found.shape[-1])
    spread = spreads(both)
    usual = np.median(np.abs(both - np.median(both, axis=(0, 1))), axis=(0, 1))
    gaps = np.median(np.abs(both[0] - both[1]), axis=0)
    shares: Floats = gaps / np.where(spread > 0, np.maximum(usual, 0.05 * spread), np.inf)
    return shares


def depends_on_chance(blocks: Floats) -> bool:
    """Whether plain copies of the originals have other values. `blocks` is an array of a `TwinRecord`."""
    return bool(misfits(blocks[-1, :, : PAIRS // 2], blocks[0, :, : PAIRS // 2]).max() > _SAME)


def depends_on_time(blocks: Floats) -> bool:
    """Whether copies with a later clock have other values, or a channel changes alike in every robot."""
    if misfits(blocks[-1, :, PAIRS // 2 :], blocks[0, :, PAIRS // 2 :]).max() > _SAME:
        return True
    originals = blocks[0]
    shared = misfits(originals, np.broadcast_to(originals[:, :1], originals.shape)) < _SAME
    return bool((shared & (spreads(originals) > 0)).any())
