"""One candidate symmetry, before it is known to belong to a group."""

from dataclasses import dataclass

import numpy as np

from sagittal.robots.descriptions import Tree
from sagittal.robots.geometry import Floats, Ints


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

    @property
    def rotation(self) -> Floats:
        return self.isometry[:3, :3]

    @property
    def swaps_limbs(self) -> bool:
        return bool((self.permutation != np.arange(len(self.permutation))).any())

    def twists(self, tree: Tree) -> bool:
        """Whether it turns a joint of the trunk by half a turn, which nobody would draw."""
        own = np.flatnonzero(self.permutation == np.arange(len(self.permutation)))
        trunk = [k for k in own if tree.children[tree.driven[k]] and not tree.bodies[tree.driven[k]].slides]
        return bool((np.cos(self.offsets[trunk]) < -0.9).any())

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
