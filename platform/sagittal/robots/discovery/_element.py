"""One candidate symmetry, before it is known to belong to a group."""

from dataclasses import dataclass

import numpy as np

from sagittal.quantities import Floats, Ints
from sagittal.robots.descriptions import Tree
from sagittal.robots.geometry import about
from sagittal.symmetry import Symmetry


@dataclass(frozen=True, eq=False)
class Element:
    """A 4x4 `isometry` of the base frame, with `(g q)[i] = signs[i] * q[permutation[i]] + offsets[i]`."""

    isometry: Floats
    permutation: Ints
    signs: Floats
    offsets: Floats
    name: str = ""

    @staticmethod
    def identity(joints: int) -> "Element":
        return Element(np.eye(4), np.arange(joints), np.ones(joints), np.zeros(joints), "e")

    @staticmethod
    def of(symmetry: Symmetry, g: int) -> "Element":
        """Element number `g` of a group."""
        tables = symmetry.permutations[g], symmetry.signs[g], symmetry.offsets[g]
        return Element(about(symmetry.rotations[g], symmetry.centre), *tables, symmetry.group.names[g])

    @property
    def rotation(self) -> Floats:
        return self.isometry[:3, :3]

    @property
    def swaps_limbs(self) -> bool:
        return bool((self.permutation != np.arange(len(self.permutation))).any())

    def half_turns(self, tree: Tree) -> list[int]:
        """The coordinates to which it adds about half a turn."""
        return [
            k
            for k, b in enumerate(tree.driven)
            if np.cos(self.offsets[k]) < -0.9 and not tree.bodies[b].slides
        ]

    def twists(self, tree: Tree) -> bool:
        """Whether it turns a joint of the trunk by half a turn, which nobody would draw."""
        return any(self.permutation[k] == k and tree.children[tree.driven[k]] for k in self.half_turns(tree))

    def act(self, q: Floats) -> Floats:
        """The images of joint positions `[..., n]`."""
        return self.signs * q[..., self.permutation] + self.offsets

    def __matmul__(self, first: "Element") -> "Element":
        return Element(
            self.isometry @ first.isometry,
            first.permutation[self.permutation],
            self.signs * first.signs[self.permutation],
            self.act(first.offsets),
        )
