"""What a robot is told to do, moment by moment, in leg lengths and beats."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from sagittal.quantities import Floats

from ._body import CORNERS
from ._gaits import Gait

SETTLING = 2.0  # simulated first, and dropped
# The channels of `Episode.commands`.
SPEEDS, POSTURE, SHIFT, HEIGHT, STEPPING, TEMPO = slice(0, 3), slice(3, 6), slice(6, 8), 8, 9, 10


def _wander(times: Floats, interval: float, low: Floats, high: Floats, rng: np.random.Generator) -> Floats:
    """Smooth curves `[times, channels]` through random points about `interval` apart."""
    knots = np.cumsum(rng.uniform(0.5, 1.5, int(2 * times[-1] / interval) + 4)) * interval - 1.5 * interval
    curves: Floats = PchipInterpolator(knots, rng.uniform(low, high, (len(knots), len(low))))(times)
    return curves


def travelling(
    times: Floats, gait: Gait, period: float, hanging: bool, rng: np.random.Generator, agile: bool = False
) -> Floats:
    """A third of the episodes step on the spot, and a third stop for a while.

    An `agile` robot may also crouch, spin and change its mind quickly, as learned policies are told to.
    """
    fastest = min(gait.speed, 0.8 / (period * gait.duty[1])) * rng.uniform(0.3, 1)
    pace = 0.03 if rng.random() < 0.3 else 1.0
    tilt = rng.choice([0.1, 1.0], p=[0.6, 0.4]) * (0.3 if gait.rigidity < 1 else 1)
    height = rng.uniform(0.72, 1.15) if agile else rng.uniform(0.85, 1.1)
    high = np.array([fastest * pace, 0.3 * fastest * pace, 0.35, 0.15 * tilt, 0.35 * tilt, 0, 0, 0, 0, 0, 0])
    high[2] *= rng.choice([0.1, 1.0, 2.0] if agile else [0.1, 1.0])
    high[[HEIGHT, TEMPO]] = 0.06 * tilt, 0.08
    low = -high
    low[0] *= 0.5
    commands = _wander(times, rng.uniform(3, 9) if agile else 7.0, low, high, rng)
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


def holding(times: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Lean away from a foot, raise it, hold or wave it, put it down, and go on to another.

    Returns:
        The commands, and `Episode.holds`.
    """
    commands = swaying(times, rng)
    commands[:, POSTURE] *= rng.choice([0.02, 0.25])
    commands[:, SHIFT] = 0
    commands[:, HEIGHT] = rng.uniform(0.85, 1.15)
    holds = np.zeros((len(times), 4, 3))
    start = rng.uniform(0.5, 3)
    while start < times[-1]:
        leg, leaning, moving = rng.integers(4), rng.uniform(1.5, 2.5), rng.uniform(0.6, 2.5)
        raised = start + leaning
        lowered = raised + 2 * moving + rng.uniform(0, 9)
        lean = -CORNERS[leg] * rng.uniform((0.04, 0.04), (0.16, 0.12))
        commands[:, SHIFT] += _plateau(times, start, lowered + leaning, leaning)[:, None] * lean
        place = rng.uniform((-0.15, -0.08, 0.05), (0.3, 0.08, 0.42))
        wave = _wander(times, rng.uniform(1, 4), -np.ones(3), np.ones(3), rng) * rng.choice([0, 0.35])
        height = _plateau(times, raised, lowered, moving)[:, None]
        holds[:, leg] += (place + place[2] * wave) * height ** (2, 2, 1)  # it leaves and lands steeply
        start = lowered + rng.uniform(0.3, 3)
    return commands, holds


def _plateau(times: Floats, start: float, stop: float, ramp: float) -> Floats:
    """Rises smoothly from 0 at `start` to 1 within `ramp`, and is back at 0 at `stop`."""
    share = (np.minimum(times - start, stop - times) / ramp).clip(0, 1)
    smooth: Floats = share**2 * (3 - 2 * share)
    return smooth
