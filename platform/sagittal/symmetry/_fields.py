"""Named, typed measurements. A field's type decides how the group moves it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from sagittal.errors import SymmetryError
from sagittal.quantities import Floats

from ._action import Symmetry
from ._representation import Representation, signed_permutation, trivial


@dataclass(frozen=True)
class Field(ABC):
    """Consecutive channels that move as `g x = representation(g) x + offsets[g]`."""

    name: str
    unit: str = field(default="", kw_only=True)

    @abstractmethod
    def representation(self, symmetry: Symmetry) -> Representation: ...

    @abstractmethod
    def components(self, symmetry: Symmetry) -> list[str]:
        """A label for each channel."""

    def offsets(self, symmetry: Symmetry) -> Floats:
        """`[order, channels]`; zero for all but positions."""
        return np.zeros((symmetry.group.order, len(self.components(symmetry))))

    def legs(self, symmetry: Symmetry) -> list[int | None]:
        """For each channel, the one leg that it belongs to, if any."""
        return [None] * len(self.components(symmetry))


@dataclass(frozen=True)
class Scalar(Field):
    """`size` numbers that no element changes, such as a battery voltage."""

    size: int = 1

    def representation(self, symmetry: Symmetry) -> Representation:
        return trivial(symmetry.group, self.size)

    def components(self, symmetry: Symmetry) -> list[str]:
        return [str(k) for k in range(self.size)]


@dataclass(frozen=True)
class Vector(Field):
    """A direction, linear velocity, acceleration or force in the base frame: `R x`."""

    def representation(self, symmetry: Symmetry) -> Representation:
        return symmetry.space

    def components(self, symmetry: Symmetry) -> list[str]:
        return list("xyz")


@dataclass(frozen=True)
class Pseudovector(Vector):
    """An angular velocity, angular momentum or moment in the base frame: `det(R) R x`."""

    def representation(self, symmetry: Symmetry) -> Representation:
        return symmetry.axial_space


@dataclass(frozen=True)
class JointValues(Field):
    """A velocity, acceleration or torque for each of `joints`; by default the robot's, in its order."""

    joints: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if self.joints is not None:
            object.__setattr__(self, "joints", tuple(self.joints))

    def representation(self, symmetry: Symmetry) -> Representation:
        return self._ordered(symmetry).joint_space

    def components(self, symmetry: Symmetry) -> list[str]:
        return list(self._ordered(symmetry).joints)

    def legs(self, symmetry: Symmetry) -> list[int | None]:
        joints = [symmetry.joints.index(name) for name in self.components(symmetry)]
        owners = [[k for k, leg in enumerate(symmetry.legs.values()) if j in leg] for j in joints]
        return [found[0] if len(found) == 1 else None for found in owners]

    def _ordered(self, symmetry: Symmetry) -> Symmetry:
        return symmetry if self.joints is None else symmetry.with_joints(self.joints)


@dataclass(frozen=True)
class JointPositions(JointValues):
    """Joint values that also take the offsets between zero poses."""

    def offsets(self, symmetry: Symmetry) -> Floats:
        return self._ordered(symmetry).offsets


@dataclass(frozen=True)
class LegFlags(Field):
    """One number a leg that moves with the leg and keeps its sign, such as a contact."""

    def representation(self, symmetry: Symmetry) -> Representation:
        if not symmetry.legs:
            raise SymmetryError(f"Field {self.name!r} is given per leg, but the robot has no legs.")
        return signed_permutation(symmetry.group, symmetry.leg_permutations, name="legs")

    def components(self, symmetry: Symmetry) -> list[str]:
        return list(symmetry.legs)

    def legs(self, symmetry: Symmetry) -> list[int | None]:
        return list(range(len(symmetry.legs)))


@dataclass(frozen=True)
class LegVectors(Field):
    """One base-frame vector a leg, such as a foot's velocity, force, or position from its hip."""

    def representation(self, symmetry: Symmetry) -> Representation:
        return LegFlags(self.name).representation(symmetry) * symmetry.space

    def components(self, symmetry: Symmetry) -> list[str]:
        return [f"{leg}_{axis}" for leg in symmetry.legs for axis in "xyz"]

    def legs(self, symmetry: Symmetry) -> list[int | None]:
        return [k for k in range(len(symmetry.legs)) for _ in "xyz"]


@dataclass(frozen=True)
class LegState(Field):
    """A score for each of the `2 ** legs` contact states. The first leg is a state's highest bit."""

    def representation(self, symmetry: Symmetry) -> Representation:
        weights = 2 ** np.arange(len(symmetry.legs))[::-1]
        flags = np.arange(2 ** len(weights))[:, None] // weights % 2
        images = LegFlags(self.name).representation(symmetry).orbit(flags) @ weights
        return signed_permutation(symmetry.group, np.argsort(images, axis=1), name="states")

    def components(self, symmetry: Symmetry) -> list[str]:
        return [f"{state:0{len(symmetry.legs)}b}" for state in range(2 ** len(symmetry.legs))]
