"""What is simulated: how many episodes of each activity, and the ranges that they are drawn from."""

from dataclasses import replace
from functools import partial

import numpy as np

from sagittal.quantities import Floats

from ._body import CORNERS
from ._commands import holding, swaying, travelling
from ._episodes import Episode, Quirks
from ._gaits import GAITS

LEFT_OUT = "canter"  # only ever a test recording
# Episodes of each activity, and how many of those that end upright are for testing.
PLAN = {
    "stand": (52, 4),
    "trot": (288, 12),
    "hold": (32, 4),
    "hang": (44, 12),
    "walk": (40, 2),
    "pace": (20, 2),
    "bound": (20, 2),
    "pronk": (20, 2),
    "gallop": (24, 2),
    LEFT_OUT: (20, 20),
}
BEATS, SECONDS = 26.0, 5.0  # an episode lasts the longer of these
_GROUNDS = {"flat": 0.5, "slope": 0.15, "steps": 0.23, "slip": 0.12}  # and their chances
# The chance of each style of controller, for the activities that have several.
_STYLES = {
    "trot": {"plain": 0.22, "tuned": 0.15, "learned": 0.63},
    "walk": {"plain": 0.65, "learned": 0.35},
}


def draw_episode(activity: str, times: Floats, rng: np.random.Generator) -> Episode:
    """A random episode of a gait, or of standing, holding up a foot or hanging, at these `times`."""
    spread = partial(_log_uniform, rng)
    styles = _STYLES.get(activity, {"plain": 1.0})
    style = rng.choice(list(styles), p=list(styles.values()))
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
    holds = None
    if activity == "stand":
        commands = swaying(times, rng)
    elif activity == "hold":
        commands, holds = holding(times, rng)
    else:
        commands = travelling(times, gait, period, hanging, rng, agile=style == "learned")
    episode = Episode(
        activity,
        gait,
        commands,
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
        holds=holds,
    )
    if style == "tuned":
        return _well_tuned(episode, rng)
    if style == "learned":
        return _as_if_learned(episode, rng)
    return episode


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


def _as_if_learned(episode: Episode, rng: np.random.Generator) -> Episode:
    """A policy's gait: soft servos, low steps, and legs that each have their own habits.

    Two in five are smooth, with gentle landings, soft feet and long overlaps. The others are restless.
    """
    smooth = rng.random() < 0.4
    unrest = rng.uniform(0, 0.25) if smooth else rng.uniform(0.3, 1)
    lift = _log_uniform(rng, 0.06, 0.26)
    ends = CORNERS[:, 0] * rng.normal(size=(2, 1))  # front legs differ from hind ones most of all
    splay = rng.normal(0, 0.025, (4, 2))
    splay[:, 0] += CORNERS[:, 0] * rng.uniform(-0.1, 0.12)
    quirks = Quirks(
        lifts=np.exp(0.2 * ends[0] + rng.normal(0, 0.18, 4)),
        duties=(0.02 * ends[1] + rng.normal(0, 0.02, 4)).clip(-0.07, 0.07),
        splay=splay,
        lift_scatter=0.4 * unrest,
        phase_wander=0.07 * unrest,
        hesitation=0.5 * rng.random() if smooth else rng.uniform(0.7, 1.4),
        tremor=0.05 * unrest * rng.random(),
    )
    trotting = episode.activity == "trot"
    return replace(
        episode,
        offsets=episode.offsets + rng.normal(0, 0.015, 4),
        duty=rng.uniform(0.5 if smooth else 0.45, 0.68) if trotting else min(episode.duty, 0.8),
        lift=lift,
        skew=rng.uniform(0.7, 1.45),
        roundness=rng.uniform(1.2, 2.6) if smooth else rng.uniform(0.9, 2.0),
        reach=rng.uniform(0, 0.025) if smooth else rng.uniform(-0.03, 0.05),
        misstep=0.02 * unrest,
        width=rng.uniform(0.7, 1.35),
        ramp=rng.uniform(0.1, 0.4) if smooth else episode.ramp,
        stiffness=_log_uniform(rng, 0.35, 1.4),
        damping=_log_uniform(rng, 0.06, 0.16),
        rigidity=rng.uniform(0.3, 1),
        softness=_log_uniform(rng, 0.07, 0.35) if smooth else _log_uniform(rng, 0.025, 0.1),
        steps=episode.steps * lift / episode.lift * (0.3 if smooth else 1),
        quirks=quirks,
    )


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
