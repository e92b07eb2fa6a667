"""Sites and collision shapes. They take no part in discovery; they show where the feet are."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from sagittal.robots.geometry import Floats, norm

_STUBBY = 0.15  # of its distance from the joint: a shape with less half length is a pad, not a bone


@dataclass(frozen=True, eq=False)
class Shape:
    """A site, or a shape by its middle.

    Attributes:
        kind: A `rod` is round about its z axis. Of a `mesh`, only the origin is known.
        half: How far the shape's core runs along each of its axes: a sphere's is a point, a capsule's a line.
        collides: False for sites, and for what is only drawn.
    """

    name: str
    kind: Literal["site", "sphere", "rod", "box", "mesh"]
    pose: Floats
    half: Floats = field(default_factory=lambda: np.zeros(3))
    collides: bool = False

    @property
    def centre(self) -> Floats:
        return self.pose[:3, 3]

    def moved(self, isometry: Floats) -> "Shape":
        return replace(self, pose=isometry @ self.pose)

    def end(self, start: Floats) -> Floats | None:
        """The far end of a shape that leads away from `start`; None for one that is short or lies across."""
        distance = norm(self.centre - start)
        if distance < 1e-9:
            return None
        cosines = (self.centre - start) @ self.pose[:3, :3] / distance
        k = int(np.abs(cosines * self.half).argmax())
        if abs(cosines[k]) < 0.5 or not _STUBBY * distance < self.half[k] < 4 * distance:
            return None
        point: Floats = self.centre + np.sign(cosines[k]) * self.half[k] * self.pose[:3, k]
        return point
