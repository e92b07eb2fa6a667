"""Where the trunk should be, and the ground forces that bring it there. Vectors are in the world's axes."""

from typing import NamedTuple

import numpy as np

from sagittal.quantities import GRAVITY, Floats

from ._balance import share_load
from ._body import Quadruped
from ._commands import HEIGHT, POSTURE, SHIFT, SPEEDS, STEPPING
from ._scene import AXES, POSITION, SPIN, VELOCITY
from ._strides import Strides
from ._tuning import Tuning

# Gains of the feedback, in powers of its natural frequency. The stiffness against a shift is 1.
_SHIFT_DAMPING = (0.8, 0.8, 1.4)  # forwards, sideways and up
_TILT_STIFFNESS, _TILT_DAMPING = 2.2, 2.0
_MOST_HEADING_ERROR = 0.15  # rad; the wanted heading is dragged along beyond it


class Goal(NamedTuple):
    """`[N, 3]` each: the wanted velocity and spin, and the shift and turn that would give the wanted pose."""

    velocity: Floats
    spin: Floats
    offset: Floats
    tilt: Floats


class TrunkFeedback:
    """A spring and damper on the trunk's pose. `step` is the time between calls, in seconds."""

    def __init__(self, robot: Quadruped, tuning: Tuning, strides: Strides, step: float) -> None:
        self._tuning, self._strides, self._step = tuning, strides, step
        self._centre_of_mass, self._radii, _ = robot.inertias
        self._height = robot.height
        self._heading = np.zeros(len(tuning.mass))

    def goal(self, command: Floats, change: Floats, sensed: Floats, arms: Floats, ground: Floats) -> Goal:
        """From the commands and their rates, the feet seen from the trunk, and the ground's height."""
        axes, yaw = sensed[:, AXES].reshape(-1, 3, 3), heading(sensed, command)
        self._heading += command[:, 2] * self._step
        yaw_error = (self._heading - yaw + np.pi) % (2 * np.pi) - np.pi
        yaw_error = yaw_error.clip(-_MOST_HEADING_ERROR, _MOST_HEADING_ERROR)
        self._heading = yaw + yaw_error
        tilt = np.column_stack([command[:, POSTURE][:, :2] - roll_and_pitch(axes), yaw_error])
        spin = change[:, POSTURE] + command[:, SPEEDS] * (0, 0, 1)
        shift = np.column_stack([command[:, SHIFT] - self._centre_of_mass[:2], np.zeros(len(yaw))])
        velocity = np.column_stack([command[:, :2] + change[:, SHIFT], change[:, HEIGHT]])
        in_world = np.stack([velocity, spin, shift, tilt], axis=1) @ turned(yaw)
        velocity, spin, offset, tilt = in_world.swapaxes(0, 1)
        offset += arms.mean(axis=1) - self._tuning.gravity * self._height / GRAVITY
        offset *= 1 - command[:, STEPPING, None]  # while stepping, the footholds keep the balance
        offset[:, 2] = command[:, HEIGHT] + ground - sensed[:, POSITION][:, 2]
        velocity[:, 2] += self._strides.bounce()[1]
        return Goal(velocity, spin, offset, tilt)

    def forces(self, goal: Goal, sensed: Floats, facing: Floats, arms: Floats) -> Floats:
        """`[N, 4, 3]` for each kilogram. They are shared out in the axes that face with the robot."""
        tuning, frequency = self._tuning, self._tuning.frequency
        levers = arms - (self._centre_of_mass @ sensed[:, AXES].reshape(-1, 3, 3))[:, None]
        push = frequency**2 * goal.offset + frequency * _SHIFT_DAMPING * (goal.velocity - sensed[:, VELOCITY])
        push -= tuning.gravity * self._strides.bounce()[0][:, None]
        twist = _TILT_STIFFNESS * frequency**2 * goal.tilt
        twist += _TILT_DAMPING * frequency * (goal.spin - sensed[:, SPIN])
        push, twist = (np.stack([push, twist], axis=1) @ facing.mT).swapaxes(0, 1)
        loads, torque = self._strides.loads(), twist * self._radii**2
        return share_load(levers @ facing.mT, loads, push, torque, tuning.torque_weights) @ facing


def heading(sensed: Floats, command: Floats) -> Floats:
    """`[N]` in rad: where the robot faces, less the yaw that its trunk is told to have over its feet."""
    forwards = sensed[:, AXES]
    return np.arctan2(forwards[:, 1], forwards[:, 0]) - command[:, POSTURE.stop - 1]


def roll_and_pitch(axes: Floats) -> Floats:
    """`[N, 2]` in rad, from the trunk's axes as rows."""
    return np.column_stack([np.arctan2(axes[:, 1, 2], axes[:, 2, 2]), -np.arcsin(axes[:, 0, 2].clip(-1, 1))])


def turned(yaw: Floats) -> Floats:
    """`[N, 3, 3]`: the rows are forwards, left and up for these headings."""
    axes = np.zeros((len(yaw), 3, 3))
    axes[:, 0, 0] = axes[:, 1, 1] = np.cos(yaw)
    axes[:, 0, 1] = np.sin(yaw)
    axes[:, 1, 0], axes[:, 2, 2] = -axes[:, 0, 1], 1
    return axes
