"""Run episodes side by side, and keep the true signals of those that end well."""

import math
from collections.abc import Sequence

import mujoco
import numpy as np

from sagittal.quantities import GRAVITY, Floats

from ._body import Quadruped
from ._commands import POSTURE, SETTLING, STEPPING
from ._control import Controller
from ._episodes import Episode
from ._scene import ANGLES, AXES, FORCES, POSITION, SERVO_TARGETS, build_scene, servo_gains
from ._trunk import roll_and_pitch

CONTROL_STEPS = 2  # physics steps for each call of the controller
TOUCHING = 0.01  # of the robot's weight: a foot with more normal force is in contact
_FALLEN = (0.45, 0.65)  # rad of roll and of pitch beyond what is commanded
_SUNKEN = 0.2  # of the usual height, between the trunk and any foot
_DRAGGING = 0.97  # of the time: a foot that should step and is down for longer does not


def physics_rate(robot: Quadruped) -> float:
    """Steps a second: 500, and more for legs under 0.25 m, which move faster."""
    return 500.0 * math.ceil(0.16 / robot.beat)


def control_times(robot: Quadruped, rate: float, beats: float) -> Floats:
    """When the controller is called, in beats."""
    return np.arange(0, SETTLING + beats, CONTROL_STEPS / rate / robot.beat)


def run_episodes(
    robot: Quadruped, episodes: Sequence[Episode], rate: float, rng: np.random.Generator
) -> list[Floats | None]:
    """The sensors of `build_scene` at each physics step, or None for a robot that fell or dragged a foot."""
    models = [build_scene(robot, episode, rate, rng) for episode in episodes]
    states = [mujoco.MjData(model) for model in models]
    for model, state in zip(models, states, strict=True):
        state.qpos[7:] = robot.stance.ravel()
        mujoco.mj_forward(model, state)
    controller = Controller(robot, episodes, CONTROL_STEPS / rate, rng)
    ticks = len(episodes[0].commands)
    log = np.zeros((len(episodes), ticks * CONTROL_STEPS, SERVO_TARGETS.stop))
    measured = log[..., : SERVO_TARGETS.start]
    stiffness = np.array([servo_gains(robot, episode)[:1] for episode in episodes])
    sensed = np.array([state.sensordata for state in states])
    resting, upright = sensed.copy(), np.ones(len(episodes), bool)
    postures = np.array([episode.commands[:, POSTURE] for episode in episodes])
    running = [(k, models[k], s, s.ctrl, s.sensordata, measured[k]) for k, s in enumerate(states)]
    for tick in range(ticks):
        controls = controller(tick, sensed)
        rows = range(tick * CONTROL_STEPS, (tick + 1) * CONTROL_STEPS)
        log[:, rows.start : rows.stop, SERVO_TARGETS] = (controls / stiffness)[:, None]
        for k, model, state, control, sensors, signals in running:
            control[:] = controls[k]
            for row in rows:
                mujoco.mj_step(model, state)
                signals[row] = sensors
        sensed = np.where(upright[:, None], measured[:, rows[-1]], resting)
        if tick % 10 == 0 or tick == ticks - 1:
            upright &= _upright(robot, sensed, postures[:, tick])
            running = [entry for entry in running if upright[entry[0]]]
            if not running:
                break
    start = round(SETTLING * robot.beat * rate)
    return [
        log[k, start:] if upright[k] and _sound(robot, episode, states[k].time * rate, log[k]) else None
        for k, episode in enumerate(episodes)
    ]


def contacts(robot: Quadruped, signals: Floats) -> Floats:
    """`[rows, 4]` of 0 and 1."""
    return (signals[:, FORCES] > TOUCHING * robot.mass * GRAVITY).astype(np.float64)


def _upright(robot: Quadruped, sensed: Floats, postures: Floats) -> Floats:
    axes = sensed[:, AXES].reshape(-1, 3, 3)
    feet = robot.feet(sensed[:, ANGLES].reshape(-1, 4, 3))[0] @ axes
    height = np.minimum(-feet[..., 2].max(axis=1), sensed[:, POSITION][:, 2])
    level = (np.abs(roll_and_pitch(axes) - postures[:, :2]) < _FALLEN).all(axis=1)
    upright: Floats = level & (height > _SUNKEN * robot.height)
    return upright


def _sound(robot: Quadruped, episode: Episode, steps: float, signals: Floats) -> bool:
    """MuJoCo restarts its clock when a simulation blows up."""
    stepping = np.repeat(episode.commands[:, STEPPING] > 0.5, CONTROL_STEPS)
    dragged = stepping.any() and contacts(robot, signals[stepping]).mean(axis=0).max() > _DRAGGING
    return round(steps) == len(signals) and not dragged
