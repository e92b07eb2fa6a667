"""One controller for many episodes at once, so that NumPy's overhead is shared.

Standing legs push with the forces that carry the trunk and bring it to its commanded pose. Swinging legs
servo along an arc to Raibert's foothold. The controller knows the trunk's true state, and of the ground
only the height at which each foot last stood. Vectors are in the world's axes.
"""

from collections.abc import Sequence

import numpy as np

from sagittal.quantities import GRAVITY, Floats

from ._balance import cross
from ._body import Quadruped
from ._commands import HEIGHT, SHIFT, SPEEDS, STEPPING, TEMPO
from ._episodes import Episode
from ._kinematics import invert
from ._scene import ANGLES, AXES, FORCES, POSITION, RATES, SPIN, VELOCITY
from ._strides import Strides
from ._trunk import Goal, TrunkFeedback, heading, turned
from ._tuning import Tuning

_CAPTURE = 0.45  # beats: the extra step for each unit of excess speed
_VELOCITY_SMOOTHING = 0.25  # beats, of the velocity that places the feet
_STRETCH = 0.95  # leg lengths from the thigh, at which a leg that finds no ground stops pushing
_STRETCH_RAMP = 0.05  # leg lengths over which that push fades
_FIRM = 0.05  # of the robot's weight: a foot with more force measures the ground's height
_GROUND_GAIN = 0.2  # of each such measurement
_INVERSE_DAMPING = 0.03  # leg lengths
_MOST_TURN = 0.6  # rad between a joint and its servo's goal
_POLICY_STEP = 0.02  # s for which a tremor in the servos' targets is held
_DRAG_SHARPNESS = 5.0  # beats a radian: dry friction is full at a few times the inverse of this


class Controller:
    """`step` is the time between calls, in seconds."""

    def __init__(
        self, robot: Quadruped, episodes: Sequence[Episode], step: float, rng: np.random.Generator
    ) -> None:
        self._robot, self._step, self._rng = robot, step, rng
        self._tuning = Tuning.of(robot, episodes, rng)
        self._strides = Strides(robot, episodes, step, rng)
        self._trunk = TrunkFeedback(robot, self._tuning, self._strides, step)
        self._commands = _commands_in_si(robot, episodes)
        self._changes = np.gradient(self._commands, step, axis=0)
        self._hanging = np.array([episode.hanging for episode in episodes])
        still = np.zeros((len(self._commands), 4, 3))
        self._holds = robot.length * np.stack([still if e.holds is None else e.holds for e in episodes], 1)
        self._hold_velocities = np.gradient(self._holds, step, axis=0)

        count = len(episodes)
        self._tremor = np.zeros((count, 4, 3))
        self._stood = np.zeros((count, 4, 3))  # where each foot was before it was held up
        self._ground = np.zeros((count, 4))  # the height at which each foot last stood
        self._velocity = np.zeros((count, 3))  # smoothed
        self._imagined = np.zeros((count, 3))  # where a hanging robot would be if it walked
        self._anchors = np.tile(robot.standing_feet * (1, 1, 0), (count, 1, 1))  # where each foot should be

    def __call__(self, tick: int, sensed: Floats) -> Floats:
        """The motors' controls `[episodes, 12]`, from the sensors of `build_scene`."""
        robot, tuning, strides, command = self._robot, self._tuning, self._strides, self._commands[tick]
        if self._hanging.any():
            sensed = self._imagine(sensed, command)
        axes = sensed[:, AXES].reshape(-1, 3, 3)
        angles, rates = sensed[:, ANGLES].reshape(-1, 4, 3), sensed[:, RATES].reshape(-1, 4, 3)
        local, jacobians = robot.feet(angles)
        arms, jacobians = local @ axes, axes.mT[:, None] @ jacobians
        feet = sensed[:, None, POSITION] + arms
        held = self._holds[tick, ..., 2] > 0
        strides.advance(command[:, STEPPING], command[:, TEMPO], feet, held)
        self._stood = np.where(held[..., None], self._stood, feet)
        touching = (sensed[:, FORCES] > _FIRM * robot.mass * GRAVITY) & ~strides.swinging
        self._ground += _GROUND_GAIN * touching * (feet[..., 2] - self._ground)

        facing = turned(heading(sensed, command))
        support = self._stood - sensed[:, None, POSITION]
        goal = self._trunk.goal(command, self._changes[tick], sensed, support, self._ground.mean(axis=1))
        forces = self._trunk.forces(goal, sensed, facing, arms)
        forces *= ((_STRETCH - robot.stretch(local)) / _STRETCH_RAMP).clip(0, 1)[..., None]

        motion = self._foot_motion(goal, sensed, arms, self._paths(tick, sensed, facing))
        turn, rate, swing = np.moveaxis(invert(jacobians, _INVERSE_DAMPING * robot.length) @ motion, -1, 0)
        torques = tuning.leg_inertias @ swing[..., None] - jacobians.mT @ (tuning.mass * forces)[..., None]
        if tick % round(_POLICY_STEP / self._step) == 0:
            self._tremor = tuning.tremor * self._rng.normal(size=angles.shape)
        servo_goals = angles + turn.clip(-_MOST_TURN, _MOST_TURN) + self._tremor
        controls = torques[..., 0] + tuning.stiffness * servo_goals + tuning.damping * rate
        dragged: Floats = controls - tuning.drag * np.tanh(rates * robot.beat * _DRAG_SHARPNESS)
        return dragged.reshape(-1, 12)

    def _paths(self, tick: int, sensed: Floats, facing: Floats) -> Floats:
        """`[3, N, 4, xyz]`: the position, velocity and acceleration of each foot, if it is in the air."""
        swings = self._strides.swing(self._footholds(sensed, facing, self._commands[tick]))
        hold = self._holds[tick]
        holds = self._stood + hold, self._hold_velocities[tick], np.zeros_like(hold)
        return np.where(hold[..., 2:] > 0, holds, swings)

    def _foot_motion(self, goal: Goal, sensed: Floats, arms: Floats, paths: Floats) -> Floats:
        """`[N, 4, xyz, 3]`: the wanted shift, velocity and acceleration of each foot against the trunk."""
        tuning, feet = self._tuning, sensed[:, None, POSITION] + arms
        swinging, hanging = self._strides.swinging[..., None], self._hanging[:, None, None]
        carried = sensed[:, None, VELOCITY] + cross(sensed[:, None, SPIN], arms)
        wanted = goal.velocity[:, None] + cross(goal.spin[:, None], arms)
        target, target_velocity, acceleration = paths
        self._anchors = np.where(swinging, target, np.where(hanging, self._anchors, feet))
        pose_error = goal.offset[:, None] + cross(goal.tilt[:, None], arms)
        gaps = self._anchors - feet - np.where(swinging, 0, tuning.rigidity * pose_error)
        gaps *= np.where(hanging & ~swinging, tuning.hanging_pull, 1)
        speeds = np.where(swinging, target_velocity, tuning.rigidity * (carried - wanted)) - carried
        return np.stack([gaps, speeds, acceleration * swinging], axis=-1)

    def _imagine(self, sensed: Floats, command: Floats) -> Floats:
        """A hanging robot is told that its trunk is level and moves as commanded."""
        sensed, hanging = sensed.copy(), self._hanging
        self._imagined[:, :2] += command[:, :2] * self._step
        self._imagined[:, 2] = command[:, HEIGHT]
        sensed[hanging, : SPIN.stop] = 0
        sensed[hanging, POSITION], sensed[hanging, AXES] = self._imagined[hanging], np.eye(3).ravel()
        sensed[hanging, VELOCITY.start : VELOCITY.start + 2] = command[hanging, :2]
        return sensed

    def _footholds(self, sensed: Floats, facing: Floats, command: Floats) -> Floats:
        """Half a stance's travel ahead of where the hip will be, and further if the robot is too fast."""
        strides, tuning, beat = self._strides, self._tuning, self._robot.beat
        self._velocity += (sensed[:, VELOCITY] - self._velocity) * (self._step / (_VELOCITY_SMOOTHING * beat))
        wanted = (command[:, None, SPEEDS] * (1, 1, 0)) @ facing
        track = tuning.track @ facing
        travel = wanted + cross(command[:, None, SPEEDS] * (0, 0, 1), track)
        ahead = (strides.remaining_seconds() + strides.stance_seconds / 2)[..., None]
        catching = np.minimum(ahead + _CAPTURE * beat, tuning.catch)
        below = sensed[:, POSITION] + tuning.gravity * self._robot.height / GRAVITY
        footholds: Floats = below[:, None] + track + travel * ahead
        footholds += catching * (self._velocity[:, None] - wanted)
        footholds[..., 2] = self._ground
        return footholds


def _commands_in_si(robot: Quadruped, episodes: Sequence[Episode]) -> Floats:
    """`[ticks, episodes, channels]`, from leg lengths and beats."""
    commands = np.stack([episode.commands for episode in episodes], axis=1)
    commands[..., SPEEDS] *= np.array([robot.length, robot.length, 1]) / robot.beat
    commands[..., SHIFT] *= robot.length
    commands[..., HEIGHT] *= robot.height
    return commands
