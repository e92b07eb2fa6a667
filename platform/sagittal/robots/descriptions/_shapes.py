"""Sites and collision shapes. They take no part in discovery; they show where the feet are."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Literal

import numpy as np

from sagittal.quantities import Floats
from sagittal.robots.geometry import across, move, norm

_STUBBY = 0.15  # of its distance from the joint: a shape with less half length is a pad, not a bone
_CORNERS = np.array(list(product((-1.0, 1.0), repeat=3)))


@dataclass(frozen=True, eq=False)
class Shape:
    """A site, or a shape by its middle.

    Attributes:
        kind: A `rod` is round about its z axis. A `mesh` stands at its origin, which may lie outside it.
        half: How far the shape's core runs along each of its axes: a sphere's is a point, a capsule's a line.
        collides: False for sites, and for what is only drawn.
        radius: Of a sphere or a rod.
        flat: Whether a rod is a cylinder rather than a capsule.
        vertices: Reads a mesh: `[N, 3]` in the shape's own frame, and none if its file is missing.
    """

    name: str
    kind: Literal["site", "sphere", "rod", "box", "mesh"]
    pose: Floats
    half: Floats = field(default_factory=lambda: np.zeros(3))
    collides: bool = False
    radius: float = 0.0
    flat: bool = False
    vertices: Callable[[], Floats] | None = None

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

    def outline(self, direction: Floats) -> Floats:
        """`[N, 3]` points of the surface, among them the farthest along a unit `direction`."""
        if self.vertices:
            return move(self.pose, self.vertices())
        if self.kind in ("site", "mesh"):
            return np.empty((0, 3))
        if self.flat:
            direction = across(direction, self.pose[:3, 2])
            direction = direction / norm(direction) if norm(direction) > 0.05 else np.zeros(3)
        return move(self.pose, _CORNERS * self.half) + self.radius * direction


def mesh_vertices(name: str, folder: Path | None, transform: Floats) -> Floats:
    """`[N, 3]` of an STL, OBJ or Collada file, after a 4x4 `transform`. Empty if it cannot be read.

    A name such as `package://robot/meshes/shin.stl` is sought, whole and by its ends, from `folder` upwards.
    """
    import coal

    parts = Path(name.replace("\\", "/").rpartition("://")[2]).parts
    homes = [folder, *folder.parents][:5] if folder else []
    files = [home.joinpath(*parts[k:]) for k in range(len(parts)) for home in homes]
    try:
        file = next(file for file in files if file.is_file())
        return move(
            transform, np.array(coal.MeshLoader().load(str(file)).vertices(), dtype=float).reshape(-1, 3)
        )
    except (StopIteration, OSError, ValueError, RuntimeError):
        return np.empty((0, 3))
