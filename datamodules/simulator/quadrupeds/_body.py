"""What walking needs to know of a quadruped: its axes, its size and a pose to stand in."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sagittal.errors import RobotError
from sagittal.quantities import GRAVITY, Floats
from sagittal.robots import Robot
from sagittal.robots.descriptions import Body, Dynamics

from ._kinematics import Series, invert

CORNERS = np.array([(1, -1), (1, 1), (-1, -1), (-1, 1)])  # RF, LF, RH, LH: the signs of forwards and left
_HEIGHTS = (0.7, 0.8, 0.6, 0.5, 0.4)  # leg lengths, in order of preference
_MARGIN = 0.15  # rad between a standing joint and its limit


@dataclass(frozen=True, eq=False)
class Quadruped:
    """A robot seen from its trunk: x forwards, y left and z up, from the middle of the hips.

    Arrays have their legs in the order of `CORNERS`.

    Attributes:
        axes: The rows are forwards, left and up in the base frame.
        centre: The middle of the hips in the base frame.
        legs: Each leg's place among the robot's.
        joints: `[4, 3]`, each leg's coordinates from the trunk outwards.
        length: Of a thigh and a shank together, m.
    """

    robot: Robot
    axes: Floats
    centre: Floats
    legs: NDArray[np.intp]
    joints: NDArray[np.intp]
    length: float

    @staticmethod
    def of(robot: Robot) -> "Quadruped":
        """Raises a RobotError that says why, unless the robot has four legs of three hinges each."""
        chains = _chains(robot)
        up, forward = robot.up, robot.findings.compass.forward
        if forward is None:
            forward = next(v - (v @ up) * up for v in np.eye(3) if abs(v @ up) < 0.8)
        forward = forward / np.linalg.norm(forward)
        axes, centre = np.array([forward, np.cross(up, forward), up]), robot.leg_origins.mean(axis=0)
        corners = np.sign((robot.leg_origins - centre) @ axes[:2].T)
        legs = (CORNERS @ corners.T).argmax(axis=1)
        if not np.array_equal(corners[legs], CORNERS):
            raise RobotError(f"The hips of {robot.name} do not stand at the four corners of its trunk.")
        lengths = []
        for (_, thigh, shank), foot in zip(chains, robot.feet.values(), strict=True):
            parts = [
                np.linalg.norm(np.cross(end - body.origin, body.axis))
                for body, end in ((thigh, shank.origin), (shank, shank.frames[foot]))
            ]
            if parts[1] <= 0.1 * parts[0]:
                raise RobotError(
                    f"The foot {foot!r} of {robot.name} lies at its knee. Add a link at the end of each "
                    f"shank, or name the feet with {robot.option('feet')}."
                )
            lengths.append(float(sum(parts)))
        joints = np.array([[body.coordinate for body in chains[leg]] for leg in legs])
        return Quadruped(robot, axes, centre, legs, joints, float(np.mean(lengths)))

    def place(self, points: Floats) -> Floats:
        """Base-frame points in the trunk's frame."""
        return (points - self.centre) @ self.axes.T

    @cached_property
    def bodies(self) -> list[list[Body]]:
        tree = self.robot.tree
        return [[tree.bodies[tree.driven[joint]] for joint in leg] for leg in self.joints]

    @cached_property
    def mass(self) -> float:
        return sum(body.mass for body in self.robot.tree.bodies)

    @property
    def beat(self) -> float:
        """The unit of time in which robots of all sizes move alike, s."""
        return float(np.sqrt(self.length / GRAVITY))

    @property
    def torque(self) -> float:
        """The weight times the leg's length, N m."""
        return self.mass * GRAVITY * self.length

    @cached_property
    def efforts(self) -> Floats:
        """`[4, 3]`: the file's torque limits, unless they are missing or placeholders."""
        given = np.array([joint.effort for joint in self.robot.tree.joints])[self.joints]
        return np.where(given > 0, given, np.inf).clip(max=0.8 * self.torque)

    @cached_property
    def feet(self) -> Series:
        coefficients = Series.of(self.robot).coefficients[self.legs] @ self.axes.T
        coefficients[:, -1] += self.place(self.robot.leg_origins[self.legs])
        return Series(coefficients)

    @cached_property
    def thighs(self) -> Floats:
        """`[4, 3]`, each leg's second joint at the zero pose."""
        return self.place(np.array([leg[1].origin for leg in self.bodies]))

    @cached_property
    def stance(self) -> Floats:
        """`[4, 3]` angles that put the feet on level ground, below the thighs or as near as they reach."""
        thighs = self.thighs
        outwards = self.feet(np.zeros((1, 4, 3)))[0][0] - thighs
        for spread, height in itertools.product(((0, 1), (0, 0.5), (0.5, 0.5), (0, 0)), _HEIGHTS):
            targets = thighs + outwards * (*spread, 0)
            targets[:, 2] = thighs[:, 2].mean() - height * self.length
            angles = self._reach(targets)
            if angles is not None:
                return angles
        raise RobotError(
            f"{self.robot.name} cannot stand: within its joint limits, no pose with bent knees puts the "
            "feet below the hips. Check the limits and the feet with `symmetry.py`."
        )

    @cached_property
    def standing_feet(self) -> Floats:
        feet: Floats = self.feet(self.stance[None])[0][0]
        return feet

    @cached_property
    def height(self) -> float:
        """Of the trunk above the feet in `stance`, m."""
        return float(-self.standing_feet[:, 2].mean())

    def stretch(self, feet: Floats) -> Floats:
        """`[N, 4]`: how far these feet are from the thighs, where 1 is a straight leg."""
        sideways = (self.standing_feet - self.thighs)[:, 1]
        shares: Floats = np.linalg.norm(feet - self.thighs, axis=2) / np.hypot(self.length, sideways)
        return shares

    @cached_property
    def inertias(self) -> tuple[Floats, Floats, Floats]:
        """In `stance`: the centre of mass, the radii of gyration about it, and each leg's mass matrix."""
        tree = self.robot.tree
        q, still = np.zeros((1, len(tree.joints))), np.zeros((1, 6 + len(tree.joints)))
        q[0, self.joints] = self.stance
        matrix = Dynamics(tree).respond(q, still, still).mass_matrix[0]
        offset = matrix[[5, 3, 4], [1, 2, 0]] / self.mass
        spread = matrix[3:6, 3:6] / self.mass - (offset @ offset * np.eye(3) - np.outer(offset, offset))
        radii = np.sqrt(np.diag(self.axes @ spread @ self.axes.T))
        legs = np.array([matrix[np.ix_(6 + leg, 6 + leg)] for leg in self.joints])
        return self.place(tree.centre + offset), radii, legs

    def _reach(self, targets: Floats) -> Floats | None:
        """Of the poses within limits: the nearest to the limits' middles, then knees back or inwards."""
        spans = np.array([[body.span for body in leg] for leg in self.bodies])
        middles = np.array([[body.middle for body in leg] for leg in self.bodies])
        angles = middles + np.array(list(itertools.product((-1.0, 0.0, 1.0), repeat=3)))[:, None]
        for _ in range(40):
            feet, jacobians = self.feet(angles)
            step = invert(jacobians, 0.02 * self.length) @ (targets - feet)[..., None]
            angles += step[..., 0].clip(-0.4, 0.4)
        angles = (angles - middles + np.pi) % (2 * np.pi) - np.pi + middles
        valid = (
            (np.linalg.norm(targets - feet, axis=2) < 1e-3 * self.length)
            & (np.linalg.svd(jacobians, compute_uv=False)[..., -1] > 0.1 * self.length)
            & ((spans[..., 0] + _MARGIN < angles) & (angles < spans[..., 1] - _MARGIN)).all(axis=2)
        )
        if not valid.any(axis=0).all():
            return None
        knees = np.empty(valid.shape)
        for k, (hip, thigh, shank) in enumerate(self.bodies):
            for n, (a, b, _) in enumerate(angles[:, k]):
                knee = hip.motion(a) @ thigh.motion(b) @ np.append(shank.origin, 1)
                knees[n, k] = self.place(knee[:3])[0] - targets[k, 0]
        two_ended = (self.robot.default_symmetry.rotations @ self.axes[0] @ self.axes[0] < -0.9).any()
        ahead = knees * (CORNERS[:, 0] if two_ended else 1) > 0
        costs = np.where(valid, np.abs(angles - middles) @ [3, 1, 0.5] + 2 * ahead, np.inf)
        chosen: Floats = angles[costs.argmin(axis=0), np.arange(4)]
        return chosen


def _chains(robot: Robot) -> list[list[Body]]:
    """Each leg's bodies from the trunk outwards."""
    tree, needed = robot.tree, "A quadruped with three hinges a leg is needed"
    if len(robot.feet) != 4:
        raise RobotError(f"{needed}, and {robot.name} has {len(robot.feet)} legs.")
    if robot.fixed_base:
        advice = robot.option("fixed_base", False)
        raise RobotError(f"{needed}, and the base of {robot.name} is fixed. Try {advice}.")
    chains = []
    for leg, foot in robot.feet.items():
        owner = next(b for b, body in enumerate(tree.bodies) if foot in body.frames)
        chain = [tree.bodies[b] for b in reversed(tree.path(owner))]
        names = ", ".join(body.joint for body in chain)
        if len(chain) != 3:
            raise RobotError(f"{needed}, and leg {leg} of {robot.name} has {len(chain)} joints ({names}).")
        if any(body.slides or body is not tree.bodies[tree.driven[body.coordinate]] for body in chain):
            raise RobotError(f"{needed}, and a joint of {robot.name} slides or mimics another ({names}).")
        chains.append(chain)
    return chains
