"""What a robot is told to do, moment by moment, in leg lengths and beats."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from sagittal.quantities import Floats

from ._gaits import Gait

SETTLING = 2.0  # simulated first, and dropped
# The channels of `Episode.commands`.
SPEEDS, POSTURE, SHIFT, HEIGHT, STEPPING, TEMPO = slice(0, 3), slice(3, 6), slice(6, 8), 8, 9, 10


def _wander(times: Floats, interval: float, low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    """Smooth curves `[times, channels]` through random points about `interval` apart."""
    knots = np.cumsum(rng.uniform(0.5, 1.5, int(2 * times[-1] / interval) + 4)) * interval - 1.5 * interval
    curves: Floats = PchipInterpolator(knots, rng.uniform(low, high, (len(knots), len(low))))(times)
    return curves


def travelling(times: Floats, gait: Gait, period: float, hanging: bool, rng: np.random.Generator) -> Floats:
    """A third of the episodes step on the spot, and a third stop for a while."""
    fastest = min(gait.speed, 0.8 / (period * gait.duty[1])) * rng.uniform(0.3, 1)
    pace = 0.03 if rng.random() < 0.3 else 1.0
    tilt = rng.choice([0.1, 1.0], p=[0.6, 0.4]) * (0.3 if gait.rigidity < 1 else 1)
    height = rng.uniform(0.85, 1.1)
    high = np.array([fastest * pace, 0.3 * fastest * pace, 0.35, 0.15 * tilt, 0.35 * tilt, 0, 0, 0, 0, 0, 0])
    high[2] *= rng.choice([0.1, 1.0])
    high[[HEIGHT, TEMPO]] = 0.06 * tilt, 0.08
    low = -high
    low[0] *= 0.5
    commands = _wander(times, 7.0, low, high, rng)
    commands[:, [HEIGHT, TEMPO]] += height, 1
    paused = np.abs(times - rng.uniform(times[0], times[-1])) - rng.uniform(2, 6)
    if hanging or rng.random() > 0.35:
        paused[:] = np.inf
    commands[:, SPEEDS] *= np.minimum((times - 1) / 3, (paused - period) / 3).clip(0, 1)[:, None]
    commands[:, POSTURE] *= (times / SETTLING).clip(max=1)[:, None]
    commands[:, STEPPING] = (paused > 0) & (hanging | (times > 1))
    return commands


def swaying(times: Floats, rng: np.random.Generator) -> Floats:
    """On four feet: still, wandering, or rocking in anything from sines to steps."""
    sizes = np.array([0.55, 0.4, 0.4, 0.12, 0.08, 0.25]) * rng.uniform(0.4, 1, 6)
    chosen = rng.random(6) < 0.2
    chosen[rng.choice(6, p=[0.3, 0.3, 0.15, 0.05, 0.05, 0.15])] = True
    sizes *= np.where(chosen, 1 / np.sqrt(chosen.sum()), 0.05) * (rng.random() > 0.08)
    if rng.random() < 0.3:
        curves = _wander(times, rng.uniform(1.2, 5), -np.ones(6), np.ones(6), rng)
    else:
        sharpness = rng.uniform(0.5, 3)
        waves = np.sin(2 * np.pi * (times[:, None] / np.exp(rng.uniform(1.1, 2.5, 6)) + rng.random(6)))
        curves = np.tanh(sharpness * waves) / np.tanh(sharpness)
    commands = np.zeros((len(times), 11))
    commands[:, POSTURE.start : HEIGHT + 1] = curves * sizes * (times / SETTLING).clip(max=1)[:, None]
    commands[:, [HEIGHT, TEMPO]] += rng.uniform(0.8, 1.0), 1
    return commands
