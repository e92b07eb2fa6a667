"""What is simulated. Lengths are in leg lengths and times in beats, so one recipe fits every robot."""

from dataclasses import dataclass, replace

import numpy as np

from sagittal.quantities import Floats

from ._commands import swaying, travelling
from ._gaits import GAITS, Gait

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
_GROUNDS = {"flat": 0.5, "slope": 0.15, "steps": 0.23, "slip": 0.12}  # and their chances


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
    commands: Floats
    offsets: Floats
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
    slope: Floats
    steps: float

    @property
    def hanging(self) -> bool:
        return self.activity == "hang"


def draw_episode(activity: str, times: Floats, rng: np.random.Generator) -> Episode:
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
    period, ground = spread(*gait.period), rng.choice(list(_GROUNDS), p=list(_GROUNDS.values()))
    offsets = np.array(gait.offsets)[[1, 0, 3, 2] if rng.random() < 0.5 else slice(None)]
    lift = rng.uniform(0.08, 0.28)
    episode = Episode(
        activity,
        gait,
        swaying(times, rng) if activity == "stand" else travelling(times, gait, period, hanging, rng),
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
