"""What is simulated. Lengths are in leg lengths and times in beats, so one recipe fits every robot."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator

from ._kinematics import Array

Range = tuple[float, float]


@dataclass(frozen=True)
class Gait:
    """Leg `k` (RF, LF, RH, LH) is to stand while `(t / period + offsets[k]) % 1 < duty`.

    Attributes:
        speed: The fastest forward command.
        rigidity: The most of `Episode.rigidity`: gaits that rock the trunk need legs that give.
        pitching: Whether the trunk must be let to pitch.
        catch: The most by which a step grows for each unit of excess speed.
    """

    offsets: tuple[float, float, float, float]
    duty: Range
    period: Range
    speed: float
    rigidity: float = 1.0
    pitching: bool = False
    catch: float = 1.8


GAITS = {
    "trot": Gait((0, 0.5, 0.5, 0), (0.42, 0.7), (1.25, 3.4), 0.9),
    "walk": Gait((0.25, 0.75, 0.5, 0), (0.7, 0.85), (2.2, 5.5), 0.3, catch=0.8),
    "pace": Gait((0, 0.5, 0, 0.5), (0.5, 0.65), (1.3, 2.2), 0.5, 0.3),
    "bound": Gait((0, 0, 0.5, 0.5), (0.38, 0.6), (1.2, 1.8), 0.6, 0.2, True),
    "pronk": Gait((0, 0, 0, 0), (0.45, 0.7), (1.4, 2.2), 0.4, 0.4),
    "gallop": Gait((0.5, 0.38, 0.88, 0), (0.38, 0.52), (1.3, 1.9), 0.9, 0.3, True),
    "canter": Gait((0.7, 0.4, 0, 0.7), (0.45, 0.6), (1.4, 2.2), 0.6, 0.4),
}
LEFT_OUT = "canter"  # only ever a test recording
# Episodes of each activity, and how many of those that end upright are for testing.
PLAN = {
    "stand": (48, 4),
    "trot": (160, 4),
    "hang": (52, 12),
    "walk": (36, 2),
    "pace": (20, 2),
    "bound": (20, 2),
    "pronk": (20, 2),
    "gallop": (24, 2),
    LEFT_OUT: (20, 20),
}
BEATS, SECONDS = 26.0, 5.0  # an episode lasts the longer of these
SETTLING = 2.0  # simulated first, and dropped
# The channels of `Episode.commands`.
SPEEDS, POSTURE, SHIFT, HEIGHT, STEPPING, TEMPO = slice(0, 3), slice(3, 6), slice(6, 8), 8, 9, 10


@dataclass(frozen=True)
class Episode:
    """One robot, controller and ground.

    Attributes:
        commands: `[ticks, 11]`: forward, sideways and turning speed; roll, pitch and yaw; the trunk's
            shift over the feet; its height as a share of the usual one; whether to step; and the tempo.
        lift, skew, roundness: The height of a swing, and the exponents that shape it.
        reach, misstep: How far below the ground a swing aims: on average, and the deviation of a step.
        width: Of the track, as a share of the usual one.
        ramp: The share of a stance over which a leg takes up and gives up its load.
        stiffness, damping: Of the joints' servos.
        rigidity: From 0, where standing legs only push, to 1, where they also servo to a pose.
        agility: The natural frequency of the trunk's feedback.
        armature, drag: The rotors' inertia and the joints' dry friction.
        payload: As a share of the robot's mass.
        softness: The time constant of a contact.
        slope: Of the ground along x and y, rad.
        steps: The height of the highest step.
    """

    activity: str
    gait: Gait
    commands: Array
    offsets: Array
    duty: float
    period: float
    lift: float
    skew: float
    roundness: float
    reach: float
    misstep: float
    width: float
    ramp: float
    stiffness: float
    damping: float
    rigidity: float
    agility: float
    armature: float
    drag: float
    payload: float
    foot_radius: float
    friction: float
    softness: float
    slope: Array
    steps: float


def draw_episode(activity: str, times: Array, rng: np.random.Generator) -> Episode:
    """A random episode of a gait, of standing or of hanging, with commands at these `times`."""

    def spread(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    hanging = activity == "hang"
    name = (
        rng.choice(["trot", "trot", "trot", "walk", "walk", "pace", "bound", "pronk"])
        if hanging
        else activity
    )
    gait = GAITS.get(name, GAITS["trot"])
    period, ground = spread(*gait.period), rng.choice(["flat", "slope", "steps", "slip"], p=_GROUNDS)
    offsets = np.array(gait.offsets)[[1, 0, 3, 2] if rng.random() < 0.5 else slice(None)]
    lift = rng.uniform(0.08, 0.28)
    episode = Episode(
        activity,
        gait,
        _swaying(times, rng) if activity == "stand" else _travelling(times, gait, period, hanging, rng),
        offsets + rng.normal(0, 0.015 * rng.random(), 4),
        rng.uniform(*gait.duty),
        period,
        lift,
        skew=rng.uniform(0.75, 1.2),
        roundness=rng.uniform(1.0, 2.2),
        reach=rng.uniform(-0.015, 0.045),
        misstep=rng.uniform(0, 0.02),
        width=rng.uniform(0.75, 1.15) * (0.75 if name == "pace" else 1),
        ramp=spread(0.02, 0.3),
        stiffness=spread(0.4, 2.0),
        damping=spread(0.08, 0.2),
        rigidity=1.0 if hanging else gait.rigidity * rng.random(),
        agility=rng.uniform(1.8, 3.2),
        armature=spread(0.001, 0.008),
        drag=rng.uniform(0, 0.008),
        payload=max(0, rng.uniform(-0.2, 0.3)),
        foot_radius=rng.uniform(0.03, 0.07),
        friction=rng.uniform(0.2, 0.45) if ground == "slip" else rng.uniform(0.6, 1.2),
        softness=spread(0.03, 0.2),
        slope=rng.uniform(-0.25, 0.25, 2) * (ground == "slope" and not hanging),
        steps=rng.uniform(0.15, 0.7) * lift * (ground == "steps" and not hanging),
    )
    return _well_tuned(episode, rng) if activity == "trot" and rng.random() < 0.35 else episode


def _well_tuned(episode: Episode, rng: np.random.Generator) -> Episode:
    """A maker's own trot: each pair lands gently as the other lifts, and the trunk hardly stirs."""
    return replace(
        episode,
        offsets=np.array(episode.gait.offsets),
        duty=rng.uniform(0.5, 0.56),
        skew=rng.uniform(0.9, 1.1),
        reach=rng.uniform(-0.01, 0.01),
        misstep=0.0,
        ramp=rng.uniform(0.02, 0.08),
        stiffness=rng.uniform(1.2, 2.5),
        rigidity=rng.uniform(0.5, 1),
        steps=0.0,
    )


_GROUNDS = (0.5, 0.15, 0.23, 0.12)


def _wander(times: Array, interval: float, low: Array, high: Array, rng: np.random.Generator) -> Array:
    """Smooth curves `[times, channels]` through random points about `interval` apart."""
    knots = np.cumsum(rng.uniform(0.5, 1.5, int(2 * times[-1] / interval) + 4)) * interval - 1.5 * interval
    curves: Array = PchipInterpolator(knots, rng.uniform(low, high, (len(knots), len(low))))(times)
    return curves


def _travelling(times: Array, gait: Gait, period: float, hanging: bool, rng: np.random.Generator) -> Array:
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


def _swaying(times: Array, rng: np.random.Generator) -> Array:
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
