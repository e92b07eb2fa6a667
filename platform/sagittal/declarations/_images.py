"""The field of a camera's images."""

import math
from dataclasses import dataclass

import numpy as np

from sagittal.errors import SymmetryError
from sagittal.symmetry import Field, Representation, Symmetry, signed_permutation


@dataclass(frozen=True)
class Images(Field):
    """An upright camera's image. One mirror exchanges its left and right, and no other element keeps it.

    Attributes:
        axis: The one of `shape` that runs from left to right, counted from the end.
        mirror: The name of that element.
        cameras: One on the mirror plane, or two that exchange.
    """

    shape: tuple[int, ...]
    axis: int
    mirror: str
    cameras: tuple[str, ...] = ("",)

    def check(self, symmetry: Symmetry) -> None:
        """Refuse an element that would show what the camera does not see."""
        others = [name for name in symmetry.group.names[1:] if name != self.mirror]
        if others:
            raise SymmetryError(f"{others[0]} does not keep the camera, whose mirror is {self.mirror}.")

    def representation(self, symmetry: Symmetry) -> Representation:
        self.check(symmetry)
        pixels = np.arange(len(self.cameras) * math.prod(self.shape)).reshape(-1, *self.shape)
        tables = [pixels.ravel(), np.flip(pixels, (0, self.axis)).ravel()]
        return signed_permutation(symmetry.group, tables[: symmetry.group.order], name="pixels")

    def components(self, symmetry: Symmetry) -> list[str]:
        return [f"{camera}{pixel}" for camera in self.cameras for pixel in range(math.prod(self.shape))]
