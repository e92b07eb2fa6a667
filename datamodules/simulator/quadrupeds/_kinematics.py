"""Foot positions as a short Fourier series in the joint angles, which is exact for three hinges."""

import itertools
from dataclasses import dataclass

import numpy as np

from sagittal.quantities import Floats
from sagittal.robots import Robot
from sagittal.symmetry import Layout, LegVectors

# A foot is linear in the sine and cosine of each of its joints, so of these sums of the three angles.
_SUMS = np.array([k for k in itertools.product((-1.0, 0.0, 1.0), repeat=3) if k > (0, 0, 0)])
FREQUENCIES = np.vstack([_SUMS, _SUMS, np.zeros(3)])
PHASES = np.repeat([0, np.pi / 2], [len(_SUMS), len(_SUMS) + 1])


@dataclass(frozen=True)
class Series:
    """Foot `k` stands at `sin(FREQUENCIES @ angles[k] + PHASES) @ coefficients[k]`, `[legs, 27, 3]`."""

    coefficients: Floats

    @staticmethod
    def of(robot: Robot, symmetric: bool = False) -> "Series":
        """From the legs' origins in base axes; if `symmetric`, averaged to move exactly with the group."""
        symmetry = robot.symmetry
        joints = np.array(list(symmetry.legs.values()))
        grid = np.array(list(itertools.product(np.arange(3) * 2 * np.pi / 3, repeat=3)))
        q = np.zeros((len(grid), len(robot.joints)))
        q[:, joints] = grid[:, None]
        images = symmetry.joint_space.orbit(q) + symmetry.offsets[:, None] if symmetric else q[None]
        feet = robot.foot_kinematics(images, images)[0].reshape(len(images), len(grid), -1)
        undone = feet @ Layout(symmetry, [LegVectors("p")]).representation.matrices()[: len(images)]
        fitted = np.linalg.solve(np.sin(grid @ FREQUENCIES.T + PHASES), undone.mean(axis=0))
        return Series(np.array(fitted.reshape(len(grid), -1, 3).swapaxes(0, 1), np.float64))

    def __call__(self, angles: Floats) -> tuple[Floats, Floats]:
        """For `[N, legs, 3]`: the feet `[N, legs, 3]` and their Jacobians `[N, legs, xyz, joint]`."""
        sums = angles.swapaxes(0, 1) @ _SUMS.T
        sin, cos, one = np.sin(sums), np.cos(sums), np.ones((*sums.shape[:2], 1))
        feet = np.concatenate([sin, cos, one], axis=2) @ self.coefficients
        slopes = self.coefficients[:, :-1, :, None] * FREQUENCIES[:-1, None]
        jacobians = np.concatenate([cos, -sin], axis=2) @ slopes.reshape(*slopes.shape[:2], 9)
        return feet.swapaxes(0, 1), jacobians.reshape(*feet.shape, 3).swapaxes(0, 1)


def invert(jacobians: Floats, damping: float) -> Floats:
    """Damped inverses of `[..., 3, 3]`, which stay finite where a leg is straight."""
    inverses: Floats = np.linalg.inv(jacobians.mT @ jacobians + damping**2 * np.eye(3)) @ jacobians.mT
    return inverses
