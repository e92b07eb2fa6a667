"""The judge of an element: Pinocchio's physics at random states. It knows nothing of the search."""

from dataclasses import asdict, dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from sagittal.quantities import Floats, Ints
from sagittal.robots.descriptions import UNLIMITED, Dynamics, Response, Tree
from sagittal.robots.geometry import handedness, move, norm, skew

from ._constraints import ConstraintCheck
from ._element import Element

SAMPLES = 96
_CONSTRAINT_SAMPLES = 16


@dataclass(frozen=True)
class Residuals:
    """Relative root-mean-square errors of equivariance; zero for an exact symmetry.

    Attributes:
        kinematics: Of the worst joint's axis, as a line: radians, and distance over the robot's size.
        mass_matrix: Of `M(g q) = g M(q) g^-1`.
        momentum: Of the centroidal momentum, with the base at rest.
        inverse_dynamics: Of the base wrench and the joint torques.
        constraints: Of the worst closed chain, tendon or ball joint, against its counterpart.
    """

    kinematics: float = 0.0
    mass_matrix: float = 0.0
    momentum: float = 0.0
    inverse_dynamics: float = 0.0
    constraints: float = 0.0

    @property
    def worst(self) -> float:
        return float(max(asdict(self).values()))


class Verifier:
    def __init__(self, tree: Tree) -> None:
        self._tree, self._dynamics = tree, Dynamics(tree)
        rng = np.random.default_rng(0)
        driven = [tree.bodies[b] for b in tree.driven]
        reach = np.array([tree.size if body.slides else np.pi for body in driven])
        ends = [
            (-r, r) if body.span == UNLIMITED else body.span for body, r in zip(driven, reach, strict=True)
        ]
        lower, upper = np.transpose(ends)
        self._q = rng.uniform(lower, upper, size=(SAMPLES, len(driven)))
        self.constraints = ConstraintCheck(tree, self._q[:_CONSTRAINT_SAMPLES])
        # Lengths count in radii of gyration, so that neither units nor the total mass hide a fault.
        masses = np.array([body.mass for body in tree.bodies])
        moments = [np.trace(b.inertia) / 2 + b.mass * norm(b.com - tree.centre) ** 2 for b in tree.bodies]
        length = max(np.sqrt(abs(sum(moments)) / masses.sum()), 1e-3 * tree.size)
        self._units = np.array([length] * 3 + [1.0] * 3 + [length if body.slides else 1.0 for body in driven])
        self._rates = rng.normal(size=(2, SAMPLES, len(self._units))) * self._units
        self._before = self._dynamics.respond(self._q, *self._rates)

    def residuals(self, element: Element) -> Residuals:
        before, (action, after) = self._before, self._respond(element)
        turned = (
            before.momentum.reshape(-1, 2, 3) @ element.rotation.T * [[1], [handedness(element.rotation)]]
        )
        masses, forces = self._centroidal(before)
        moved_masses, moved_forces = self._centroidal(after)
        g, errors = action[3:, 3:], self._axis_errors(element, action, after)
        return Residuals(
            kinematics=float(errors[linear_sum_assignment(errors)].max()),
            mass_matrix=_relative(moved_masses, g @ masses @ g.T),
            momentum=_relative(after.momentum, turned.reshape(-1, 6)),
            inverse_dynamics=_relative(moved_forces, forces @ g.T),
            constraints=next((m.error for m in self.constraints.mismatches(element) if m.binding), 0.0),
        )

    def sources(self, element: Element) -> Ints:
        """For each body, the one whose image it should be."""
        if len(self._tree.driven) == len(self._tree.bodies) - 1:  # no mimic joints, so no choice
            driven = np.array(self._tree.driven)
            return np.append(0, driven[element.permutation][driven.argsort()])
        coms = np.array([body.com for body in self._tree.bodies[1:]])
        distances = cdist(coms, move(element.isometry, coms)) / self._tree.size  # knuckles may share an axis
        errors = self._axis_errors(element, *self._respond(element))
        return np.append(0, 1 + linear_sum_assignment(errors + 0.05 * distances)[1])

    def _respond(self, element: Element) -> tuple[Floats, Response]:
        """The element's matrix on velocities, base first, and the physics of the transformed states."""
        count, centre = len(element.signs), self._tree.centre
        axial = handedness(element.rotation) * element.rotation
        action = np.zeros((6 + count, 6 + count))
        action[:3, :3], action[3:6, 3:6] = element.rotation, axial
        action[:3, 3:6] = skew(move(element.isometry, centre) - centre) @ axial
        action[6 + np.arange(count), 6 + element.permutation] = element.signs
        return action, self._dynamics.respond(element.act(self._q), *(self._rates @ action.T))

    def _centroidal(self, response: Response) -> tuple[Floats, Floats]:
        """The mass matrix and the forces without the base's translation, and so about the centre of mass.

        The total mass, which every element keeps, would otherwise outweigh all that can differ.
        """
        masses, forces, units = response.mass_matrix, response.forces, self._units[3:]
        lever = masses[:, 3:, :3] / masses[0, 0, 0]
        reduced = masses[:, 3:, 3:] - lever @ masses[:, :3, 3:]
        return reduced * np.outer(units, units), (
            forces[:, 3:] - (lever @ forces[:, :3, None])[..., 0]
        ) * units

    def _axis_errors(self, element: Element, action: Floats, after: Response) -> Floats:
        """Of each joint against each source that it could have, as joints may share a coordinate."""
        bodies = self._tree.bodies[1:]
        coordinates = np.array([body.coordinate for body in bodies])
        images = self._before.twists @ action[:6, :6].T
        errors = np.full((len(bodies), len(bodies)), 1e3)
        for i, j in np.argwhere(element.permutation[coordinates][:, None] == coordinates):
            units = np.repeat([1.0 if bodies[i].slides else self._tree.size, 1.0], 3)
            error = element.signs[coordinates[i]] * after.twists[:, i] - images[:, j]
            errors[i, j] = norm(error / units) / np.sqrt(SAMPLES)
        return errors


def _relative(found: Floats, expected: Floats) -> float:
    return norm(found - expected) / max(norm(expected), 1e-12)
