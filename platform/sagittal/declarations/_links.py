"""Fields that give a point, a vector or an orientation for each of some named links."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sagittal.errors import SymmetryError
from sagittal.quantities import Floats, Ints
from sagittal.robots import BaseOrientation, Point, Robot
from sagittal.symmetry import Field, Representation, Symmetry, signed_permutation

from ._exact import nearest_action

_SAME_PLACE = 0.005  # m
_SAME_AXES = 0.02  # of an entry of a rotation


@dataclass(frozen=True)
class LinkImages:
    """Under element `g`, link `i` takes the mirrored pose of link `sources[g, i]`, times `changes[g, i]`.

    Attributes:
        sources: `[order, links]`.
        changes: `[order, links, 4, 4]`: the link's frame in the mirrored frame of its source. It is the same
            at every pose of the robot.
    """

    sources: Ints
    changes: Floats


def link_images(robot: Robot, symmetry: Symmetry, links: Sequence[str]) -> LinkImages:
    """Pair each link with the nearest of `links` on its mirror body. The joints are in the robot's order."""
    tree = robot.tree
    bodies = np.array([tree.placed[link][0] for link in links])
    sources = np.zeros((symmetry.group.order, len(links)), dtype=np.int64)
    changes = np.zeros((*sources.shape, 4, 4))
    at_zero = link_poses(robot, links, np.zeros(len(tree.joints)))
    for g, element in enumerate(symmetry.group.names):
        isometry = np.eye(4)
        isometry[:3, :3] = symmetry.rotations[g]
        isometry[:3, 3] = symmetry.centre - symmetry.rotations[g] @ symmetry.centre
        undone = np.linalg.inv(isometry @ at_zero)
        for i, pose in enumerate(link_poses(robot, links, symmetry.offsets[g])):
            allowed = _source_bodies(robot, symmetry.permutations[g], int(bodies[i]))
            candidates = np.flatnonzero(np.isin(bodies, allowed))
            if not len(candidates):
                others = [name for name, (body, _) in tree.placed.items() if body in allowed]
                raise SymmetryError(f"{element} pairs link {links[i]!r} with {others[0]!r}: name both.")
            options = undone[candidates] @ pose
            distances = np.linalg.norm(options[:, :3, 3], axis=1)
            # Of links in one place, the same in order stands for each.
            tied = np.flatnonzero(distances < distances.min() + 1e-6)
            together = (bodies == bodies[i]) & (np.abs(at_zero - at_zero[i])[:, :3, 3].max(axis=1) < 1e-6)
            best = tied[min(int(together[:i].sum()), len(tied) - 1)]
            sources[g, i], changes[g, i] = candidates[best], options[best]
    return LinkImages(sources, changes)


def link_poses(robot: Robot, links: Sequence[str], q: Floats) -> Floats:
    """`[links, 4, 4]` in the base frame, for joint positions in the robot's order."""
    motions = robot.tree.poses(q)
    return np.array([motions[body] @ pose for body, pose in (robot.tree.placed[link] for link in links)])


def _source_bodies(robot: Robot, permutation: Ints, body: int) -> list[int]:
    """Those that the image of this body's joint moves. There are several where joints mimic it."""
    bodies = robot.tree.bodies
    if not body:
        return [0]
    source = permutation[bodies[body].coordinate]
    return [b for b in range(1, len(bodies)) if bodies[b].coordinate == source]


@dataclass(frozen=True)
class LinkVectors(Field):
    """A linear velocity or a force for each link, in the base frame or a world that is mirrored with it."""

    robot: Robot
    links: tuple[str, ...]

    def representation(self, symmetry: Symmetry) -> Representation:
        return self._exchange(symmetry) * symmetry.space

    def components(self, symmetry: Symmetry) -> list[str]:
        return [f"{link}_{axis}" for link in self.links for axis in "xyz"]

    def _images(self, symmetry: Symmetry) -> LinkImages:
        images = link_images(self.robot, symmetry, self.links)
        distances = np.linalg.norm(images.changes[..., :3, 3], axis=2)
        if distances.max() > _SAME_PLACE:
            g, i = np.unravel_index(distances.argmax(), distances.shape)
            raise SymmetryError(
                f"{symmetry.group.names[g]} puts link {self.links[images.sources[g, i]]!r} "
                f"{1000 * distances.max():.0f} mm from {self.links[i]!r}. Name links whose origins match."
            )
        return images

    def _exchange(self, symmetry: Symmetry) -> Representation:
        return signed_permutation(symmetry.group, self._images(symmetry).sources, name="links")


@dataclass(frozen=True)
class LinkPseudovectors(LinkVectors):
    """An angular velocity or a moment for each link."""

    def representation(self, symmetry: Symmetry) -> Representation:
        return self._exchange(symmetry) * symmetry.axial_space


@dataclass(frozen=True)
class LinkPoints(LinkVectors):
    """The position of each link's origin in the base frame."""

    def offsets(self, symmetry: Symmetry) -> Floats:
        return np.tile(Point(self.name).offsets(symmetry), len(self.links))


@dataclass(frozen=True)
class LinkOrientations(LinkVectors):
    """Each link's rotation `B`. It becomes `R B S` of its source, where `S` matches the two links' axes.

    Attributes:
        form: As for `BaseOrientation`. A quaternion needs `S = R^T`.
    """

    form: str = "matrix"

    def representation(self, symmetry: Symmetry) -> Representation:
        images, count = self._images(symmetry), len(self.links)
        axes = images.changes[..., :3, :3].swapaxes(2, 3)
        if self.form != "matrix":
            turned = np.abs(axes - symmetry.rotations[:, None]).max(axis=(0, 2, 3)) > _SAME_AXES
            if turned.any():
                raise SymmetryError(
                    f"the axes of {self.links[turned.argmax()]!r} are not mirrored as the base's are, so the "
                    "sign of its quaternion is not defined. Use the form 6d."
                )
            return self._exchange(symmetry) * BaseOrientation(self.name, self.form).representation(symmetry)
        aligned = np.abs(axes - axes.round()).max(axis=(2, 3), keepdims=True) < _SAME_AXES
        axes = np.where(aligned, axes.round(), axes)
        columns = np.zeros((symmetry.group.order, count, 3, count, 3))
        for (g, i), source in np.ndenumerate(images.sources):
            columns[g, i, :, source] = axes[g, i]
        exact = nearest_action(symmetry.group, columns.reshape(-1, 3 * count, 3 * count))
        entries = np.einsum("gab,gicjd->giacjbd", symmetry.rotations, exact.reshape(columns.shape))
        return Representation.from_matrices(
            symmetry.group, entries.reshape(-1, 9 * count, 9 * count), "links"
        )

    def components(self, symmetry: Symmetry) -> list[str]:
        parts = BaseOrientation(self.name, self.form).components(symmetry)
        return [f"{link}_{part}" for link in self.links for part in parts]
