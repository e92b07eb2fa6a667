"""Fields that control tasks observe and command: velocities, offsets from a pose, clocks and history."""

from dataclasses import dataclass

import numpy as np

from sagittal.errors import SymmetryError
from sagittal.quantities import Floats

from ._action import Symmetry
from ._fields import Field, JointValues, LegFlags
from ._representation import TOLERANCE, Representation, direct_sum, signed_permutation


def _level(name: str, symmetry: Symmetry) -> Floats:
    """The rotations, none of which may tilt the xy plane."""
    tilts = np.abs(symmetry.rotations[:, 2, :2]).max(axis=1) > TOLERANCE
    if tilts.any():
        raise SymmetryError(
            f"Field {name!r}: {symmetry.group.names[tilts.argmax()]} tilts the base's xy plane."
        )
    return symmetry.rotations


def check_pose(symmetry: Symmetry, pose: Floats) -> None:
    """Refuse, by joint name, a pose that an element moves. Whole turns of a hinge do not count."""
    images = symmetry.joint_space.orbit(pose) + symmetry.offsets
    gaps = images - pose
    hinges = ~np.isin(range(len(pose)), symmetry.prismatic)
    gaps = np.where(hinges, (gaps + np.pi) % (2 * np.pi) - np.pi, gaps)
    allowed = np.where(hinges & (np.abs(symmetry.offsets) > 1e-4), 5e-3, 1e-4)  # people write pi as 3.14
    for g, moved in enumerate(~(np.abs(gaps) <= allowed)):
        if moved.any():
            i, *others = np.flatnonzero(moved)
            also = f" It also moves {', '.join(symmetry.joints[k] for k in others)}." if others else ""
            raise SymmetryError(
                f"{symmetry.group.names[g]} does not keep the default pose: it puts {symmetry.joints[i]} at "
                f"{images[g, i]:.5g} (from {symmetry.joints[symmetry.permutations[g, i]]}), "
                f"not {pose[i]:.5g}.{also}"
            )


@dataclass(frozen=True)
class PlanarVector(Field):
    """The x and y of a vector, such as a commanded velocity or a goal."""

    def representation(self, symmetry: Symmetry) -> Representation:
        return Representation.from_matrices(symmetry.group, _level(self.name, symmetry)[:, :2, :2], "planar")

    def components(self, symmetry: Symmetry) -> list[str]:
        return ["x", "y"]


@dataclass(frozen=True)
class YawRate(Field):
    """The z of a pseudovector, such as a commanded rate of turn or a heading error."""

    def representation(self, symmetry: Symmetry) -> Representation:
        signs = np.sign(np.linalg.det(_level(self.name, symmetry)[:, :2, :2]))
        return Representation.from_matrices(symmetry.group, signs[:, None, None], "yaw")

    def components(self, symmetry: Symmetry) -> list[str]:
        return ["yaw"]


@dataclass(frozen=True)
class PlanarVelocity(Field):
    """A velocity along x and y, then a rate of turn about z."""

    def representation(self, symmetry: Symmetry) -> Representation:
        return PlanarVector(self.name).representation(symmetry) + YawRate(self.name).representation(symmetry)

    def components(self, symmetry: Symmetry) -> list[str]:
        return ["x", "y", "yaw"]


@dataclass(frozen=True)
class RollPitchYaw(Field):
    """The base's Euler angles, centred on zero. They move linearly only if each axis stays on its line."""

    def representation(self, symmetry: Symmetry) -> Representation:
        mixes_axes = np.abs(symmetry.rotations * (1 - np.eye(3))).max(axis=(1, 2)) > TOLERANCE
        if mixes_axes.any():
            raise SymmetryError(
                f"Field {self.name!r}: roll, pitch and yaw do not move linearly under "
                f"{symmetry.group.names[mixes_axes.argmax()]}. Projected gravity, a vector, does."
            )
        return symmetry.axial_space

    def components(self, symmetry: Symmetry) -> list[str]:
        return ["roll", "pitch", "yaw"]


@dataclass(frozen=True)
class JointOffsets(JointValues):
    """Joint positions less `default`, a pose in the order of `joints`, which the group must keep."""

    default: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "default", tuple(map(float, self.default)))

    def representation(self, symmetry: Symmetry) -> Representation:
        ordered = self._ordered(symmetry)
        if len(self.default) != len(ordered.joints):
            raise SymmetryError(
                f"Field {self.name!r}: default needs {len(ordered.joints)} positions, "
                f"not {len(self.default)}."
            )
        check_pose(ordered, np.array(self.default))
        return ordered.joint_space


@dataclass(frozen=True)
class JointMagnitudes(JointValues):
    """A number a joint that keeps its sign, such as a gain, a friction or a temperature."""

    def representation(self, symmetry: Symmetry) -> Representation:
        return signed_permutation(symmetry.group, self._ordered(symmetry).permutations, name="magnitudes")


@dataclass(frozen=True)
class LegPhases(Field):
    """`functions` of each leg's own gait phase: one function for all legs, then the next, or `by_leg`."""

    functions: tuple[str, ...] = ("cos", "sin")
    by_leg: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "functions", tuple(self.functions))

    def representation(self, symmetry: Symmetry) -> Representation:
        flags, count = LegFlags(self.name).representation(symmetry), len(self.functions)
        return flags.repeat(count) if self.by_leg else direct_sum([flags] * count)

    def components(self, symmetry: Symmetry) -> list[str]:
        return [f"{function}_{list(symmetry.legs)[k]}" for k, function in self._channels(symmetry)]

    def legs(self, symmetry: Symmetry) -> list[int | None]:
        return [k for k, _ in self._channels(symmetry)]

    def _channels(self, symmetry: Symmetry) -> list[tuple[int, str]]:
        pairs = [(k, function) for function in self.functions for k in range(len(symmetry.legs))]
        return sorted(pairs, key=lambda pair: pair[0]) if self.by_leg else pairs


@dataclass(frozen=True)
class GaitClock(Field):
    """The sine and cosine of one clock for all legs. Exchanging legs shifts it by their phase difference.

    Attributes:
        phases: How far each leg is ahead of the clock, in periods. The default is two legs in antiphase.
    """

    phases: tuple[float, ...] = (0.0, 0.5)

    def __post_init__(self) -> None:
        object.__setattr__(self, "phases", tuple(map(float, self.phases)))

    def representation(self, symmetry: Symmetry) -> Representation:
        if len(self.phases) != len(symmetry.legs):
            legs = ", ".join(symmetry.legs) or "the robot has none"
            raise SymmetryError(f"Field {self.name!r}: phases needs one number for each leg ({legs}).")
        phases, order = np.array(self.phases), symmetry.group.order
        shifts = phases[symmetry.leg_permutations] - phases
        exact = np.round(shifts[:, 0] * order) / order  # `order` shifts add up to whole periods
        changes_gait = np.abs((shifts - exact[:, None] + 0.5) % 1 - 0.5).max(axis=1) > 0.01
        if changes_gait.any():
            raise SymmetryError(
                f"Field {self.name!r}: {symmetry.group.names[changes_gait.argmax()]} turns this gait "
                "into another, which no shift of the clock gives."
            )
        cos, sin = (np.round(f(2 * np.pi * exact), 14) for f in (np.cos, np.sin))
        turns = np.array([[cos, sin], [-sin, cos]]).transpose(2, 0, 1)
        return Representation.from_matrices(symmetry.group, turns, "clock")

    def components(self, symmetry: Symmetry) -> list[str]:
        return ["sin", "cos"]
