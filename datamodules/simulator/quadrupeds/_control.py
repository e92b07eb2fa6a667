"""One controller for many episodes at once, so that NumPy's overhead is shared.

Standing legs push with the forces that carry the trunk and bring it to its commanded pose. Swinging legs
servo along an arc to Raibert's foothold. The controller knows the trunk's true state, and of the ground
only the height at which each foot last stood. Vectors are in the world's axes.
"""

from collections.abc import Sequence

import numpy as np

from ._balance import cross, share_load
from ._body import GRAVITY, Quadruped
from ._commands import HEIGHT, POSTURE, SHIFT, SPEEDS, STEPPING, TEMPO
from ._episodes import Episode
from ._kinematics import Array, invert
from ._scene import ANGLES, AXES, FORCES, POSITION, RATES, SPIN, VELOCITY, downwards, servo_gains
from ._strides import Strides

_CAPTURE = 0.45  # beats: the extra step for each unit of excess speed
_STRETCH = 0.95  # leg lengths from the thigh, at which a leg that finds no ground stops pushing


class Controller:
    """`step` is the time between calls, in seconds."""

    def __init__(
        self, robot: Quadruped, episodes: Sequence[Episode], step: float, rng: np.random.Generator
    ) -> None:
        def column(values: Sequence[object]) -> Array:
            return np.array(values, np.float64).reshape(len(episodes), -1)

        self._robot, self._step, self._strides = robot, step, Strides(robot, episodes, step, rng)
        self._com, self._radii, leg_inertias = robot.inertias
        self._height = -robot.standing_feet[:, 2].mean()
        self._thighs = robot.place(np.array([leg[1].origin for leg in robot.bodies]))
        sideways = (robot.standing_feet - self._thighs)[:, 1]
        self._longest = np.hypot(robot.length, sideways)
        commands = np.stack([episode.commands for episode in episodes], axis=1)
        commands[..., SPEEDS] *= np.array([robot.length, robot.length, 1]) / robot.beat
        commands[..., SHIFT] *= robot.length
        commands[..., HEIGHT] *= self._height
        self._commands, self._changes = commands, np.gradient(commands, step, axis=0)
        self._hanging = np.array([episode.activity == "hang" for episode in episodes])
        self._catch = column([episode.gait.catch for episode in episodes])[..., None] * robot.beat
        self._gravity = GRAVITY * column([downwards(episode) for episode in episodes])
        self._stiffness, self._damping = column([servo_gains(robot, e) for e in episodes]).T[..., None, None]
        self._rigidity = column([episode.rigidity for episode in episodes])[..., None]
        self._frequency = column([episode.agility for episode in episodes]) / robot.beat
        self._drag = column([episode.drag for episode in episodes])[..., None] * robot.torque
        self._weights = column([(1, 0.3 if e.gait.pitching else 1, 0.7) for e in episodes]) / self._radii
        self._track = robot.standing_feet * column([(1, e.width, 0) for e in episodes])[:, None]
        self._track[..., :2] += self._com[:2]
        rotors = column([episode.armature for episode in episodes]) * robot.mass * robot.length**2
        self._leg_inertias = leg_inertias + rotors[..., None, None] * np.eye(3)
        # A hanging robot's legs push for a ground that is not there, against a soft pull to their path.
        self._pull = column([rng.uniform(0.15, 0.5) / episode.stiffness for episode in episodes])[..., None]
        guesses = column([1 + episode.payload * rng.random() for episode in episodes])[:, 0]
        shares = np.where(self._hanging, rng.uniform(0.25, 0.7, len(episodes)), guesses)
        self._mass = robot.mass * shares[:, None, None]
        self._ground = np.zeros((len(episodes), 4))
        self._heading = np.zeros(len(episodes))
        self._velocity = np.zeros((len(episodes), 3))  # smoothed
        self._imagined = np.zeros((len(episodes), 3))  # where a hanging robot would be if it walked
        self._anchors = np.tile(robot.standing_feet * (1, 1, 0), (len(episodes), 1, 1))

    def __call__(self, tick: int, sensed: Array) -> Array:
        """The motors' controls `[episodes, 12]`, from the sensors of `build_scene`."""
        robot, strides, command = self._robot, self._strides, self._commands[tick]
        if self._hanging.any():
            sensed = self._imagine(sensed, command)
        position, axes = sensed[:, POSITION], sensed[:, AXES].reshape(-1, 3, 3)
        angles, rates = sensed[:, ANGLES].reshape(-1, 4, 3), sensed[:, RATES].reshape(-1, 4, 3)
        local, jacobians = robot.feet(angles)
        arms, jacobians = local @ axes, axes.mT[:, None] @ jacobians
        feet = position[:, None] + arms
        strides.advance(command[:, STEPPING], command[:, TEMPO], feet)
        swinging = strides.swinging[..., None]
        touching = (sensed[:, FORCES] > 0.05 * robot.mass * GRAVITY) & ~strides.swinging
        self._ground += 0.2 * touching * (feet[..., 2] - self._ground)

        yaw = np.arctan2(axes[:, 0, 1], axes[:, 0, 0]) - command[:, POSTURE.stop - 1]
        facing = _turned(yaw)
        velocity, spin, offset, tilt = self._errors(tick, sensed, facing, yaw, arms)
        forces = self._forces(
            sensed, facing, arms - (self._com @ axes)[:, None], velocity, spin, offset, tilt
        )
        stretch = np.linalg.norm(local - self._thighs, axis=2) / self._longest
        forces *= ((_STRETCH - stretch) / 0.05).clip(0, 1)[..., None]

        carried = sensed[:, None, VELOCITY] + cross(sensed[:, None, SPIN], arms)
        wanted = velocity[:, None] + cross(spin[:, None], arms)
        target, target_velocity, acceleration = strides.swing(self._footholds(sensed, facing, command))
        self._anchors = np.where(
            swinging, target, np.where(self._hanging[:, None, None], self._anchors, feet)
        )
        gaps = (
            self._anchors - feet - ~swinging * self._rigidity * (offset[:, None] + cross(tilt[:, None], arms))
        )
        gaps *= np.where(self._hanging[:, None, None] & ~swinging, self._pull, 1)
        speeds = np.where(swinging, target_velocity, self._rigidity * (carried - wanted)) - carried
        motion = np.stack([gaps, speeds, acceleration * swinging], axis=-1)
        turn, rate, swing = np.moveaxis(invert(jacobians, 0.03 * robot.length) @ motion, -1, 0)
        torques = self._leg_inertias @ swing[..., None] - jacobians.mT @ (self._mass * forces)[..., None]
        controls = torques[..., 0] + self._stiffness * (angles + turn.clip(-0.6, 0.6)) + self._damping * rate
        dragged: Array = controls - self._drag * np.tanh(rates * robot.beat * 5)
        return dragged.reshape(-1, 12)

    def _imagine(self, sensed: Array, command: Array) -> Array:
        """A hanging robot is told that its trunk is level and moves as commanded."""
        sensed, hanging = sensed.copy(), self._hanging
        self._imagined[:, :2] += command[:, :2] * self._step
        self._imagined[:, 2] = command[:, HEIGHT]
        sensed[hanging, : SPIN.stop] = 0
        sensed[hanging, POSITION], sensed[hanging, AXES] = self._imagined[hanging], np.eye(3).ravel()
        sensed[hanging, VELOCITY.start : VELOCITY.start + 2] = command[hanging, :2]
        return sensed

    def _errors(self, tick: int, sensed: Array, facing: Array, yaw: Array, arms: Array) -> tuple[Array, ...]:
        """The trunk's wanted velocity and spin, and the shift and turn that would bring it to its pose."""
        command, change = self._commands[tick], self._changes[tick]
        self._heading += command[:, 2] * self._step
        astray = ((self._heading - yaw + np.pi) % (2 * np.pi) - np.pi).clip(-0.15, 0.15)
        self._heading = yaw + astray
        leaning = roll_and_pitch(sensed[:, AXES].reshape(-1, 3, 3))
        tilt = np.column_stack([command[:, POSTURE][:, :2] - leaning, astray])
        spin = change[:, POSTURE] + command[:, SPEEDS] * (0, 0, 1)
        shift = np.column_stack([command[:, SHIFT] - self._com[:2], np.zeros(len(yaw))])
        velocity = np.column_stack([command[:, :2] + change[:, SHIFT], change[:, HEIGHT]])
        velocity, spin, offset, tilt = (np.stack([velocity, spin, shift, tilt], axis=1) @ facing).swapaxes(
            0, 1
        )
        offset += arms.mean(axis=1) - self._gravity * self._height / GRAVITY
        offset *= 1 - command[:, STEPPING, None]  # while stepping, the footholds keep the balance
        offset[:, 2] = command[:, HEIGHT] + self._ground.mean(axis=1) - sensed[:, POSITION][:, 2]
        velocity[:, 2] += self._strides.bounce()[1]
        return velocity, spin, offset, tilt

    def _forces(
        self,
        sensed: Array,
        facing: Array,
        arms: Array,
        velocity: Array,
        spin: Array,
        offset: Array,
        tilt: Array,
    ) -> Array:
        """For each kilogram. They are shared out in the axes that face with the robot."""
        frequency = self._frequency
        push = frequency**2 * offset + frequency * (0.8, 0.8, 1.4) * (velocity - sensed[:, VELOCITY])
        push -= self._gravity * self._strides.bounce()[0][:, None]
        twist = 2.2 * frequency**2 * tilt + 2 * frequency * (spin - sensed[:, SPIN])
        push, twist = (np.stack([push, twist], axis=1) @ facing.mT).swapaxes(0, 1)
        loads = self._strides.loads()
        return share_load(arms @ facing.mT, loads, push, twist * self._radii**2, self._weights) @ facing

    def _footholds(self, sensed: Array, facing: Array, command: Array) -> Array:
        """Half a stance's travel ahead of where the hip will be, and further if the robot is too fast."""
        strides, beat = self._strides, self._robot.beat
        self._velocity += (sensed[:, VELOCITY] - self._velocity) * (self._step / (0.25 * beat))
        wanted = (command[:, None, SPEEDS] * (1, 1, 0)) @ facing
        track = self._track @ facing
        travel = wanted + cross(command[:, None, SPEEDS] * (0, 0, 1), track)
        ahead = (strides.remaining_seconds() + strides.stance_seconds / 2)[..., None]
        catching = np.minimum(ahead + _CAPTURE * beat, self._catch)
        below = sensed[:, POSITION] + self._gravity * self._height / GRAVITY
        footholds: Array = below[:, None] + track + travel * ahead
        footholds += catching * (self._velocity[:, None] - wanted)
        footholds[..., 2] = self._ground
        return footholds


def roll_and_pitch(axes: Array) -> Array:
    """`[N, 2]` in rad, from the trunk's axes as rows."""
    return np.column_stack([np.arctan2(axes[:, 1, 2], axes[:, 2, 2]), -np.arcsin(axes[:, 0, 2].clip(-1, 1))])


def _turned(yaw: Array) -> Array:
    """`[N, 3, 3]`: the rows are forwards, left and up for these headings."""
    axes = np.zeros((len(yaw), 3, 3))
    axes[:, 0, 0] = axes[:, 1, 1] = np.cos(yaw)
    axes[:, 0, 1] = np.sin(yaw)
    axes[:, 1, 0], axes[:, 2, 2] = -axes[:, 0, 1], 1
    return axes
