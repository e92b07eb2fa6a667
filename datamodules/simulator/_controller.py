"""A gait controller: each foot is pulled by a spring and damper, and joint torques are `J^T f`.

A standing leg pushes along its length with its share of the weight, holds its hip at the commanded height,
and sweeps backwards at the commanded speed. A swinging leg arcs to Raibert's foothold, half a stance's
travel ahead of the hip and further if the robot is too fast. The standing legs also right the trunk.
The controller sees the true state, and no contacts.
"""

import math

import mujoco
import numpy as np

from sagittal.quantities import Floats
from sagittal.robots.mini_cheetah import LEGS

from ._scenarios import Scenario

HIPS = np.array([(0.19 * front, 0.115 * side, 0.0) for front, side in LEGS.values()])  # in the trunk, m
# Stiffer legs resonate at half the frequency of the pronk and the bound, and the robot falls.
STANCE_STIFFNESS = np.array([100.0, 100.0, 350.0])  # N/m
STANCE_DAMPING = np.array([20.0, 20.0, 40.0])  # N s/m
TILT_STIFFNESS, TILT_DAMPING = 25.0, 1.0  # per standing leg, N m/rad and N m s/rad
SWING_STIFFNESS, SWING_DAMPING = 900.0, 16.0
FOOT_MASS = 0.15  # kg: about what a force on a free foot has to move
LIFT = 0.07  # m
CAPTURE = 0.06  # metres of extra step per m/s of excess speed
TRIM_RATE, TRIM_LIMITS = (
    np.array([1.0, 0.5, 2.0]),
    np.array([0.4, 0.2, 1.0]),
)  # integral action on the speeds: 1/s; m/s, rad/s


class PathFollower:
    """Positions and forces are along the world's axes, `[leg, xyz]`, and `step` is in seconds."""

    def __init__(self, model: mujoco.MjModel, scenario: Scenario, step: float) -> None:
        self._model, self._gait, self._height, self._step = model, scenario.gait, scenario.height, step
        self._support = model.body_mass.sum() * -model.opt.gravity[2] / (4 * self._gait.duty)
        self._trim_rate = TRIM_RATE
        if scenario.hanging:
            self._support *= 0.4  # all of it would lock the knees straight
            self._trim_rate = np.zeros(3)
        self._offsets = np.array(self._gait.offsets)[:, None]
        self._phase = 0.0
        self._trim = np.zeros(3)
        self._velocity = np.zeros(3)  # of the trunk over the ground, smoothed
        self._jacobians = np.zeros((4, 3, model.nv))
        self._anchor = np.zeros((4, 3))  # where a standing foot should be, from its hip
        self._lift_off = np.zeros((4, 3))  # x and y from the hip, z from the ground

    def torques(self, data: mujoco.MjData, speeds: Floats, tempo: float) -> Floats:
        """One step. `speeds` are forwards, leftwards and turning; `tempo` scales the stride rate."""
        for leg, jacobian in enumerate(self._jacobians):
            mujoco.mj_jacSite(self._model, data, jacobian, None, 1 + leg)
        rotation = data.site_xmat[0].reshape(3, 3)
        arms = HIPS @ rotation.T
        hips = data.qpos[:3] + arms
        wx, wy, wz = (rotation @ data.qvel[3:6]).tolist()
        hip_velocity = data.qvel[:3] + arms @ np.array([[0, wz, -wy], [-wz, 0, wx], [wy, -wx, 0]])
        feet = data.site_xpos[1:] - hips
        foot_velocity = self._jacobians @ data.qvel - hip_velocity

        wanted, actual = self._steer(speeds, data.qvel, wz, rotation, arms)
        period, duty = self._gait.period / tempo, self._gait.duty
        self._phase += self._step / period
        phase = (self._phase + self._offsets) % 1
        standing = phase < duty

        self._anchor = np.where(standing, self._anchor - wanted * self._step, feet)
        stance = self._stance(feet, foot_velocity + wanted, phase[:, 0] / duty, tempo)

        feet[:, 2] += hips[:, 2]
        foot_velocity[:, 2] += hip_velocity[:, 2]
        self._lift_off = np.where(standing, feet, self._lift_off)
        foothold = actual * (duty * period / 2) + CAPTURE * (actual - wanted)
        position, velocity, acceleration = _arc(
            self._lift_off, foothold, (phase - duty) / (1 - duty), (1 - duty) * period
        )
        swing = SWING_STIFFNESS * (position - feet) + SWING_DAMPING * (velocity - foot_velocity)

        forces = np.where(standing, stance, swing + FOOT_MASS * acceleration)
        righting = TILT_STIFFNESS * rotation[:2, 2] + TILT_DAMPING * np.array([wy, -wx])
        forces[:, :2] -= standing * righting / self._height
        if self._gait.offsets[0] == self._gait.offsets[1]:
            # A left and right pair rights a roll vertically: a sideways push starts a growing sway.
            roll = standing * (righting @ rotation[:2, 1])
            forces[:, :2] += roll * rotation[:2, 1] / self._height
            forces[:, 2] -= roll[:, 0] / HIPS[:, 1]
        torques: Floats = forces.ravel() @ self._jacobians.reshape(12, -1)[:, 6:] + data.qfrc_bias[6:]
        return torques

    def _steer(
        self, speeds: Floats, qvel: Floats, yaw_rate: float, rotation: Floats, arms: Floats
    ) -> tuple[Floats, Floats]:
        """The wanted and the actual velocity of each hip over the ground."""
        yaw = math.atan2(rotation[1, 0], rotation[0, 0])
        cos, sin = math.cos(yaw), math.sin(yaw)
        measured = (cos * qvel[0] + sin * qvel[1], cos * qvel[1] - sin * qvel[0], yaw_rate)
        self._trim += self._trim_rate * self._step * (speeds - measured)
        self._trim = np.minimum(np.maximum(self._trim, -TRIM_LIMITS), TRIM_LIMITS)
        forwards, leftwards, turn = (speeds + self._trim).tolist()
        self._velocity[:2] += (qvel[:2] - self._velocity[:2]) * (self._step / 0.05)
        spin = arms @ np.array([[0, turn, 0], [-turn, 0, 0], [0, 0, 0]])
        wanted = np.array([cos * forwards - sin * leftwards, sin * forwards + cos * leftwards, 0])
        return wanted + spin, self._velocity + spin

    def _stance(self, feet: Floats, excess_velocity: Floats, progress: Floats, tempo: float) -> Floats:
        """The force on each foot if it stands. Its hip dips along a parabola, as under a steady push."""
        bounce, seconds = self._gait.bounce / tempo, self._gait.duty * self._gait.period / tempo
        self._anchor[:, 2] = bounce * seconds * progress * (1 - progress) - self._height
        forces: Floats = STANCE_STIFFNESS * (self._anchor - feet) - STANCE_DAMPING * excess_velocity
        forces[:, 2] += STANCE_DAMPING[2] * bounce * (1 - 2 * progress) - self._support
        forces[:, :2] -= feet[:, :2] * forces[:, 2:] / self._height
        return forces


def _arc(start: Floats, end: Floats, progress: Floats, seconds: float) -> tuple[Floats, Floats, Floats]:
    """Position, velocity and acceleration of a half cosine from `start` to `end`, with a bump in height."""
    angle, rate = math.pi * progress, math.pi / seconds
    cos, sin = np.cos(angle), np.sin(angle)
    half, up = (end - start) / 2, np.array([0, 0, LIFT]) * sin
    position = start + half * (1 - cos) + up * sin
    velocity = rate * (half * sin + 2 * up * cos)
    acceleration = rate**2 * (half * cos + np.array([0, 0, 2 * LIFT]) - 4 * up * sin)
    return position, velocity, acceleration
