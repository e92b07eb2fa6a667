"""Which way is up, and which is left."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sagittal.quantities import Floats
from sagittal.robots.descriptions import Tree
from sagittal.robots.geometry import across, axis_and_angle, is_mirror, norm, skew

from ._element import Element
from ._limits import clashing_ranges

ALIGNED = 0.99
_Y = np.array([0.0, 1.0, 0.0])


@dataclass(frozen=True)
class Compass:
    """Unit vectors in the base frame. A robot with no two sides has no `left`."""

    up: Floats
    left: Floats | None

    @property
    def forward(self) -> Floats | None:
        return None if self.left is None else skew(self.left) @ self.up

    def keeps_up(self, rotation: Floats) -> bool:
        """Whether gravity keeps its direction."""
        return bool(self.up @ rotation @ self.up >= ALIGNED)


def find_compass(tree: Tree, candidates: Sequence[Element], trusted: Sequence[Element]) -> Compass:
    """Up is the file's, unless swapping limbs tilts that; then it is away from the limbs' tips.

    Args:
        trusted: The candidates that are good enough to overrule the file's up.
    """
    mirrors = [element for element in candidates if is_mirror(element.rotation)]
    swapping = [
        g for g in side_mirrors(tree, mirrors) if not g.twists(tree) or (g in trusted and not tree.fixed_base)
    ]
    fitting = [element for element in swapping if not clashing_ranges(tree, element)]
    evidence = [g for g in fitting if g in trusted] or [g for g in swapping if g in trusted]
    up = _up(tree, [_normal(element) for element in evidence])
    voters = [g for g in swapping if g in fitting or g in evidence or _normal(g)[1] > ALIGNED] or swapping
    normals = [_normal(element) for element in voters if abs(_normal(element) @ up) < 0.1]
    left = _plane_of_motion(tree, up)
    if left is None and normals:
        # Three votes for the sagittal plane: knees bend within it, bodies are narrow across it, y is left.
        hips = np.array([tree.bodies[b].origin - tree.centre for b in tree.children[0]])
        ballots = np.array([(_bends(tree, n), -norm(hips @ n), abs(n[1])) for n in normals])
        votes = (ballots > ballots.max(axis=0) - 1e-6).sum(axis=1) + 0.5 * ballots[:, 2]
        left = normals[int(votes.argmax())]
    if left is None or (not swapping and left[1] > ALIGNED):
        sideways = abs(up[1]) < 0.1 and any(_normal(element)[1] > ALIGNED for element in mirrors)
        return Compass(up, _Y if sideways else None)
    if left[0] > ALIGNED and up[2] > ALIGNED and not tree.fixed_base and _hangs_along_y(tree):
        up = _Y
    up = across(up, left) / norm(across(up, left))
    forward = skew(left) @ up
    return Compass(up, left * np.sign(forward[np.abs(forward).argmax()]))


def side_mirrors(tree: Tree, candidates: Sequence[Element]) -> list[Element]:
    """The mirrors that swap limbs. Beside one that swaps arms, one that swaps only fingers is none."""
    masses = np.array([tree.bodies[b].mass for b in tree.driven])
    mirrors = [g for g in candidates if is_mirror(g.rotation) and g.swaps_limbs]
    moved = [masses[g.permutation != np.arange(len(masses))].sum() for g in mirrors]
    return [g for g, mass in zip(mirrors, moved, strict=True) if mass >= 0.4 * max(moved)]


def _normal(element: Element) -> Floats:
    return axis_and_angle(element.rotation)[0]


def _up(tree: Tree, normals: list[Floats]) -> Floats:
    if all(abs(normal @ tree.up) <= 0.05 for normal in normals):
        return tree.up
    _, spread, directions = np.linalg.svd(np.array(normals))
    level = directions[: int((spread > 0.1).sum())]
    options = [v - level.T @ (level @ v) for v in (-_hanging(tree), *np.eye(3)[::-1])]
    up: Floats = next((v / norm(v) for v in options if norm(v) > 0.02), tree.up)
    return up.round() if np.abs(up).max() > 0.9 and np.abs(level @ up.round()).max() < 0.05 else up


def _hanging(tree: Tree) -> Floats:
    """Where the limbs end on average, in units of the robot's size."""
    ends = [body for body, below in zip(tree.bodies, tree.children, strict=True) if not below]
    middle: Floats = np.mean([body.frames[body.tip] + body.com for body in ends], axis=0) / 2
    return (middle - tree.centre) / tree.size


def _hangs_along_y(tree: Tree) -> bool:
    """With x to the side, a file may be y-up."""
    _, y, z = _hanging(tree)
    return bool(-y > max(0.15, 2 * abs(z)))


def _plane_of_motion(tree: Tree, up: Floats) -> Floats | None:
    """The normal of the upright plane that a planar robot moves in, if that is y or its trunk slides."""
    hinges = [body.axis for body in tree.bodies[1:] if not body.slides]
    slides = [body.axis for body in tree.bodies[1:] if body.slides]
    if not hinges or any(abs(axis @ hinges[0]) < ALIGNED for axis in hinges):
        return None
    axis: Floats = hinges[0] * np.sign(hinges[0][np.abs(hinges[0]).argmax()])
    if any(abs(axis @ other) > 0.05 for other in (up, *slides)):
        return None
    if axis[1] > ALIGNED:
        return _Y
    return axis if [tree.bodies[b].slides for b in tree.children[0]] == [True] else None


def _bends(tree: Tree, normal: Floats) -> int:
    return sum(bool(abs(body.axis @ normal) > 0.9) for body in tree.bodies)
