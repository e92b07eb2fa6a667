"""The robot in Pinocchio, in terms of its independent coordinates."""

from dataclasses import dataclass

import numpy as np
import pinocchio as pin

from sagittal.quantities import Floats

from ._tree import Tree

_AT_REST = np.array([0.0, 0, 0, 0, 0, 0, 1])


@dataclass(frozen=True)
class Response:
    """The physics of `N` states. Spatial vectors are linear, then angular, in base axes at `tree.centre`.

    Attributes:
        twists: `[N, bodies - 1, 6]`, each joint's motion at unit speed of its coordinate.
        mass_matrix: `[N, 6 + n, 6 + n]`.
        momentum: `[N, 6]`, about the centre of mass, with the base at rest.
        forces: `[N, 6 + n]`, from inverse dynamics. The base's acceleration stands for gravity too.
    """

    twists: Floats
    mass_matrix: Floats
    momentum: Floats
    forces: Floats


class Dynamics:
    """A free-flyer model with one coordinate for each moving joint, tied together for mimic joints."""

    def __init__(self, tree: Tree) -> None:
        self._model = pin.Model()
        self._model.gravity = pin.Motion.Zero()
        origins = [tree.centre, *(body.origin for body in tree.bodies[1:])]
        self._coupling = np.zeros((5 + len(tree.bodies), 6 + len(tree.joints)))
        self._coupling[:6, :6] = np.eye(6)
        for b, body in enumerate(tree.bodies):
            kind, step = pin.JointModelFreeFlyer(), np.zeros(3)
            if b:
                family = pin.JointModelPrismaticUnaligned if body.slides else pin.JointModelRevoluteUnaligned
                kind, step = family(body.axis), origins[b] - origins[body.parent]
                self._coupling[5 + b, 6 + body.coordinate] = body.multiplier
            joint = self._model.addJoint(body.parent + 1, kind, pin.SE3(np.eye(3), step), str(b))
            inertia = pin.Inertia(body.mass, body.com - origins[b], np.eye(3))
            inertia.inertia = (body.inertia + body.inertia.T) / 2  # the constructor refuses some real files
            self._model.appendBodyToJoint(joint, inertia, pin.SE3.Identity())
        self._shifts = np.array([body.shift for body in tree.bodies[1:]])

    def momentum(self, q: Floats, dq: Floats) -> Floats:
        """`[N, 6]` for `[N, n]`."""
        model, data, compute = self._model, self._model.createData(), pin.computeCentroidalMomentum
        momenta = np.empty((len(q), 6))
        states = zip(self._positions(q), dq @ self._coupling[:, 6:].T, strict=True)
        for k, (position, velocity) in enumerate(states):
            momenta[k] = compute(model, data, position, velocity).vector
        return momenta

    def respond(self, q: Floats, velocities: Floats, accelerations: Floats) -> Response:
        """For positions `[N, n]`, and their rates `[N, 6 + n]` with the base's first."""
        model, data, coupling = self._model, self._model.createData(), self._coupling
        twists, masses, forces = [], [], []
        for x, v, a in zip(
            self._positions(q), velocities @ coupling.T, accelerations @ coupling.T, strict=True
        ):
            twists.append(np.array(pin.computeJointJacobians(model, data, x)).T)
            masses.append(np.array(pin.crba(model, data, x)))
            forces.append(np.array(pin.rnea(model, data, x, v, a)))
        return Response(
            twists=np.array(twists)[:, 6:] * coupling[6:].sum(axis=1, keepdims=True),
            mass_matrix=coupling.T @ np.array(masses) @ coupling,
            momentum=self.momentum(q, velocities[:, 6:]),
            forces=np.array(forces) @ coupling,
        )

    def _positions(self, q: Floats) -> Floats:
        return np.hstack([np.tile(_AT_REST, (len(q), 1)), q @ self._coupling[6:, 6:].T + self._shifts])
