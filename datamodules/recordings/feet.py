"""A robot's leg kinematics as plain numbers, so that a checkpoint computes feet without the URDF."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from sagittal.errors import RobotError

if TYPE_CHECKING:
    from sagittal.robots import Robot

Floats = NDArray[np.floating[Any]]


@dataclass(frozen=True)
class Axis:
    """A joint at the zero pose, in the base frame. It stands at `multiplier * q[column] + shift`."""

    column: int
    multiplier: float
    shift: float
    slides: bool
    direction: list[float]
    point: list[float]


@dataclass(frozen=True)
class Feet:
    """For each leg: where it is measured from, its foot at the zero pose, and its axes from the foot in."""

    origins: list[list[float]]
    tips: list[list[float]]
    chains: list[list[Axis]]

    @staticmethod
    def of(robot: "Robot", joints: Sequence[str], legs: Sequence[str]) -> "Feet":
        """These `legs` of a robot, for arrays whose columns are these `joints`."""
        bodies, tips, chains = robot.tree.bodies, [], []
        for leg in legs:
            owner = next(b for b, body in enumerate(bodies) if robot.feet[leg] in body.frames)
            path = [bodies[b] for b in robot.tree.path(owner)]
            names = [robot.joints[body.coordinate] for body in path]
            absent = [name for name in names if name not in joints]
            if absent:
                raise RobotError(
                    f"The foot of leg {leg} cannot be computed without {', '.join(absent)}. "
                    "Add them to `joints` in the mapping, or omit the fields p and v."
                )
            tips.append(bodies[owner].frames[robot.feet[leg]].tolist())
            chains.append(
                [
                    Axis(
                        joints.index(name),
                        b.multiplier,
                        b.shift,
                        b.slides,
                        b.axis.tolist(),
                        b.origin.tolist(),
                    )
                    for name, b in zip(names, path, strict=True)
                ]
            )
        origins = dict(zip(robot.feet, robot.leg_origins.tolist(), strict=True))
        return Feet([origins[leg] for leg in legs], tips, chains)

    def __call__(
        self, q: Floats, qd: Floats | None = None, dtype: DTypeLike = np.float64
    ) -> tuple[Floats, Floats]:
        """`Robot.foot_kinematics` of `[N, joints]`: positions and velocities `[N, legs, 3]`."""
        angles = np.ascontiguousarray(q.T, dtype)
        rates = np.zeros_like(angles) if qd is None else np.ascontiguousarray(qd.T, dtype)
        states = np.zeros((len(self.chains), 2, 3, len(q)), dtype)
        for state, origin, tip, chain in zip(states, self.origins, self.tips, self.chains, strict=True):
            state[0] = np.reshape(tip, (3, 1))
            for axis in chain:
                angle = axis.multiplier * angles[axis.column] + axis.shift
                rate = axis.multiplier * rates[axis.column]
                if axis.slides:
                    state += [np.outer(axis.direction, angle), np.outer(axis.direction, rate)]
                    continue
                x, y, z = axis.direction
                cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]], dtype)
                point = np.array(axis.point, dtype)[:, None]
                state[0] -= point
                state[1] += rate * (cross @ state[0])
                tangent = cross @ state
                state += np.sin(angle) * tangent + (1 - np.cos(angle)) * (cross @ tangent)
                state[0] += point
            state[0] -= np.array(origin, dtype)[:, None]
        p, v = states.transpose(1, 3, 0, 2)
        return p, v

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @staticmethod
    def from_dict(values: Mapping[str, Any]) -> "Feet":
        chains = [[Axis(**axis) for axis in chain] for chain in values["chains"]]
        return Feet(values["origins"], values["tips"], chains)
