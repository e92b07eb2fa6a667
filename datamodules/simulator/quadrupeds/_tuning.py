"""The controllers' settings for many episodes at once, in SI units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sagittal.quantities import GRAVITY, Floats

from ._body import Quadruped
from ._episodes import Episode
from ._scene import downwards, servo_gains

# How much an error in the roll, pitch and yaw torque counts when the load is shared out.
_TORQUE_WEIGHTS = (1.0, 1.0, 0.7)
_TORQUE_WEIGHTS_PITCHING = (1.0, 0.3, 0.7)
# A hanging robot's legs push for a ground that is not there, against a soft pull to their path.
_HANGING_STIFFNESS = (0.15, 0.5)  # of that pull, in the unit of `Episode.stiffness`
_HANGING_PUSH = (0.25, 0.7)  # of the robot's weight


@dataclass(frozen=True)
class Tuning:
    """The first axis counts episodes. Axes of length 1 broadcast over legs and components.

    Attributes:
        stiffness, damping: `[N, 1, 1]`, of the joints' servos, N m/rad and N m s/rad.
        rigidity: `[N, 1, 1]`, as `Episode.rigidity`.
        drag: `[N, 1, 1]`, the joints' dry friction, N m.
        leg_inertias: `[N, 4, 3, 3]`, each leg's mass matrix with its rotors.
        frequency: `[N, 1]`, of the trunk's feedback, rad/s.
        torque_weights: `[N, 3]`, for `share_load`.
        mass: `[N, 1, 1]`, what the controller believes that it carries, kg.
        gravity: `[N, 3]`, in the ground's axes, m/s^2.
        track: `[N, 4, 3]`, where the feet stand below a trunk at rest, m.
        catch: `[N, 1, 1]`, as `Gait.catch`, s.
        hanging_pull: `[N, 1, 1]`, the share of `stiffness` that is left to a hanging leg while it pushes.
        tremor: `[N, 1, 1]`, as `Quirks.tremor`.
    """

    stiffness: Floats
    damping: Floats
    rigidity: Floats
    drag: Floats
    leg_inertias: Floats
    frequency: Floats
    torque_weights: Floats
    mass: Floats
    gravity: Floats
    track: Floats
    catch: Floats
    hanging_pull: Floats
    tremor: Floats

    @staticmethod
    def of(robot: Quadruped, episodes: Sequence[Episode], rng: np.random.Generator) -> "Tuning":
        centre_of_mass, radii, leg_inertias = robot.inertias
        stiffness, damping = np.transpose([servo_gains(robot, e) for e in episodes])
        rotors = _each([e.armature for e in episodes]) * robot.mass * robot.length**2
        weights = [_TORQUE_WEIGHTS_PITCHING if e.gait.pitching else _TORQUE_WEIGHTS for e in episodes]
        track = robot.standing_feet * np.array([(1, e.width, 0) for e in episodes])[:, None]
        track[..., :2] += centre_of_mass[:2] + robot.length * np.array([e.quirks.splay for e in episodes])
        pulls = [rng.uniform(*_HANGING_STIFFNESS) / e.stiffness for e in episodes]
        guessed_loads = [1 + e.payload * rng.random() for e in episodes]
        hanging_loads = rng.uniform(*_HANGING_PUSH, len(episodes))
        loads = np.where([e.hanging for e in episodes], hanging_loads, guessed_loads)
        return Tuning(
            stiffness=_each(stiffness),
            damping=_each(damping),
            rigidity=_each([e.rigidity for e in episodes]),
            drag=_each([e.drag for e in episodes]) * robot.torque,
            leg_inertias=leg_inertias + rotors[..., None] * np.eye(3),
            frequency=np.array([[e.agility] for e in episodes]) / robot.beat,
            torque_weights=np.array(weights) / radii,
            mass=_each(loads) * robot.mass,
            gravity=GRAVITY * np.array([downwards(e) for e in episodes]),
            track=track,
            catch=_each([e.gait.catch for e in episodes]) * robot.beat,
            hanging_pull=_each(pulls),
            tremor=_each([e.quirks.tremor for e in episodes]),
        )


def _each(values: ArrayLike) -> Floats:
    """One number an episode, as `[N, 1, 1]`."""
    return np.array(values, np.float64).reshape(-1, 1, 1)
