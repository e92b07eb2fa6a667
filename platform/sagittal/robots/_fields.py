"""Fields for poses, points and terrain, beside the vectors and joint values of `sagittal.symmetry`.

An element with rotation `R` moves the base frame about `symmetry.centre`. It moves the world by the same
`R` about the world's origin, so the world's axes are those of the base when the robot stands upright.
"""

from dataclasses import dataclass

import numpy as np

from sagittal.errors import SymmetryError, unknown
from sagittal.quantities import Floats
from sagittal.symmetry import Field, LegVectors, Representation, Symmetry, Vector, signed_permutation, trivial

_ENTRIES = [f"r{row}{column}" for row in "xyz" for column in "xyz"]
_ORIENTATIONS = ("matrix", "wxyz", "xyzw")


def _translations(symmetry: Symmetry) -> Floats:
    return symmetry.centre - symmetry.rotations @ symmetry.centre


@dataclass(frozen=True)
class Point(Vector):
    """A position in the base frame: `R (x - centre) + centre`."""

    def offsets(self, symmetry: Symmetry) -> Floats:
        return _translations(symmetry)


@dataclass(frozen=True)
class LegPoints(LegVectors):
    """One position a leg in the base frame, such as a foot or a planned foothold."""

    def offsets(self, symmetry: Symmetry) -> Floats:
        return np.tile(_translations(symmetry), len(symmetry.legs))


@dataclass(frozen=True)
class BaseOrientation(Field):
    """The base's rotation `B` in the world, which becomes `R B R^T`.

    Attributes:
        form: `matrix` (nine entries, row by row), or the order of a quaternion: `wxyz` or `xyzw`.
    """

    form: str = "matrix"

    def __post_init__(self) -> None:
        if self.form not in _ORIENTATIONS:
            raise SymmetryError(unknown("form of orientation", self.form, _ORIENTATIONS))

    def representation(self, symmetry: Symmetry) -> Representation:
        if self.form == "matrix":
            return symmetry.space * symmetry.space
        scalar, axis = trivial(symmetry.group), symmetry.axial_space
        return scalar + axis if self.form == "wxyz" else axis + scalar

    def components(self, symmetry: Symmetry) -> list[str]:
        return list(_ENTRIES) if self.form == "matrix" else [f"q{part}" for part in self.form]


@dataclass(frozen=True)
class BasePose(BaseOrientation):
    """The world position of the base-frame point `symmetry.centre`, then the base's orientation."""

    def representation(self, symmetry: Symmetry) -> Representation:
        return symmetry.space + super().representation(symmetry)

    def components(self, symmetry: Symmetry) -> list[str]:
        return [*"xyz", *super().components(symmetry)]


@dataclass(frozen=True)
class ObjectPose(Field):
    """An object's position, then its rotation matrix `B` row by row, in the base frame.

    A turn carries the object along: `R B`. A mirror image is the same object only if the object has a
    mirror `S` of its own, and then stands at `R B S`.

    Attributes:
        mirror: The axis of the object's frame that its own mirror reverses.
    """

    mirror: str = "y"

    def __post_init__(self) -> None:
        if self.mirror not in ("x", "y", "z"):
            raise SymmetryError(unknown("axis", self.mirror, "xyz"))

    def representation(self, symmetry: Symmetry) -> Representation:
        own = np.tile(np.eye(3), (symmetry.group.order, 1, 1))
        own[np.linalg.det(symmetry.rotations) < 0, "xyz".index(self.mirror)] *= -1
        return symmetry.space + symmetry.space * Representation.from_matrices(symmetry.group, own, "object")

    def components(self, symmetry: Symmetry) -> list[str]:
        return [*"xyz", *_ENTRIES]

    def offsets(self, symmetry: Symmetry) -> Floats:
        return np.pad(_translations(symmetry), ((0, 0), (0, len(_ENTRIES))))


@dataclass(frozen=True)
class HeightMap(Field):
    """Heights along z on a regular grid, as a flattened `[x, y]` array: y runs fastest.

    Attributes:
        shape: The number of points along x and along y. For a `[y, x]` array, set `x_fastest`.
        spacing: The distance between points along x and along y, in metres.
        middle: The middle of the grid in the base frame, in metres.
    """

    shape: tuple[int, int]
    spacing: tuple[float, float] = (0.1, 0.1)
    middle: tuple[float, float] = (0.0, 0.0)
    x_fastest: bool = False

    def __post_init__(self) -> None:
        for key in ("shape", "spacing", "middle"):
            value = getattr(self, key)
            if np.shape(value) != (2,) or (key != "middle" and not min(value) > 0):
                kind = "numbers" if key == "middle" else "positive numbers"
                raise SymmetryError(f"Field {self.name!r}: {key} needs two {kind}, not {value!r}.")
            object.__setattr__(self, key, tuple(np.array(value, int if key == "shape" else float).tolist()))

    def representation(self, symmetry: Symmetry) -> Representation:
        cells, half = np.array(self._cells()), (np.array(self.shape) - 1) / 2
        place = np.zeros(self.shape, dtype=np.int64)
        place[*cells.T] = range(len(cells))
        points = (cells - half) * self.spacing + self.middle - symmetry.centre[:2]
        permutations = []
        for name, rotation in zip(symmetry.group.names, symmetry.rotations, strict=True):
            sources = (points @ rotation[:2, :2] + symmetry.centre[:2] - self.middle) / self.spacing + half
            nearest = np.clip(sources.round(), 0, 2 * half)
            if rotation[2, 2] < 0.9999 or np.abs(sources - nearest).max() > 0.05:
                fault = "does not keep z upright" if rotation[2, 2] < 0.9999 else "moves points off the grid"
                raise SymmetryError(f"Field {self.name!r}: {name} {fault}. Choose a subgroup without it.")
            permutations.append(place[*nearest.astype(np.int64).T])
        return signed_permutation(symmetry.group, permutations, name="grid")

    def components(self, symmetry: Symmetry) -> list[str]:
        return [f"{x}_{y}" for x, y in self._cells()]

    def _cells(self) -> list[tuple[int, int]]:
        cells = [(x, y) for x in range(self.shape[0]) for y in range(self.shape[1])]
        return sorted(cells, key=lambda cell: cell[::-1]) if self.x_fastest else cells
