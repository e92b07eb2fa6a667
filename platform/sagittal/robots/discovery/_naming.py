"""Which way is up and which is left, and from that the names and order of elements."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sagittal.robots.descriptions import Tree
from sagittal.robots.geometry import Floats, across, axis_and_angle, handedness, is_mirror, norm, skew

from ._element import Element
from ._limits import compare_limits

_ALIGNED = 0.99
_FIRST = ("e", "left_right", "front_back", "turn_180", "up_down", "mirror", "turn")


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
        return bool(self.up @ rotation @ self.up >= _ALIGNED)


def find_compass(tree: Tree, candidates: Sequence[Element]) -> Compass:
    """Up is z, unless swapping limbs tilts z; then it is away from the limbs' tips."""
    mirrors = [element for element in candidates if is_mirror(element.rotation)]
    swapping = [element for element in mirrors if element.swaps_limbs]
    swapping = [element for element in swapping if not compare_limits(tree, element)[0]] or swapping
    normals = [axis_and_angle(element.rotation)[0] for element in swapping]
    up = np.array([0.0, 0.0, 1.0])
    if any(abs(normal @ up) > 0.05 for normal in normals):
        ends = [body for body, below in zip(tree.bodies, tree.children, strict=True) if not below]
        hanging = np.mean([body.frames[body.tip] + body.com for body in ends], axis=0) / 2 - tree.centre
        _, spread, directions = np.linalg.svd(np.array(normals))
        level = directions[: int((spread > 0.1).sum())]
        options = [v - level.T @ (level @ v) for v in (-hanging / tree.size, *np.eye(3)[::-1])]
        up = next((v / norm(v) for v in options if norm(v) > 0.02), up)
        if np.abs(up).max() > 0.9 and np.abs(level @ up.round()).max() < 0.05:
            up = up.round()
    if not swapping:
        sideways = any(abs(axis_and_angle(element.rotation)[0][1]) > _ALIGNED for element in mirrors)
        return Compass(up, np.array([0.0, 1.0, 0.0]) if sideways else None)
    # Three votes for the sagittal plane: knees bend within it, bodies are narrow across it, and y is left.
    hips = np.array([tree.bodies[b].origin - tree.centre for b in tree.children[0]])
    ballots = np.array([(_bends(tree, n), -norm(hips @ n), abs(n[1])) for n in normals])
    votes = (ballots > ballots.max(axis=0) - 1e-6).sum(axis=1) + 0.5 * ballots[:, 2]
    left = normals[int(votes.argmax())]
    if norm(level_up := across(up, left)) < 0.5:
        return Compass(up, None)
    up = level_up / norm(level_up)
    forward = skew(left) @ up
    return Compass(up, left * np.sign(forward[np.abs(forward).argmax()]))


def _bends(tree: Tree, normal: Floats) -> int:
    return sum(bool(abs(body.axis @ normal) > 0.9) for body in tree.bodies)


def named(elements: Sequence[Element], compass: Compass, taken: Sequence[str] = ()) -> list[Element]:
    """The same elements, each with a name of its own. A name that one has already is kept."""
    used = {*taken, *(element.name for element in elements)}
    result = list(elements)
    for k in ranking(elements, compass):
        if not elements[k].name:
            name = stem = _stem(elements[k].rotation, compass)
            count = 1
            while name in used:
                name = f"{stem}_{(count := count + 1)}"
            used.add(name)
            result[k] = replace(elements[k], name=name)
    return result


def ranking(elements: Sequence[Element], compass: Compass) -> list[int]:
    """Indices: the identity, the left-right mirror, what keeps the robot upright, then the rest."""

    def key(k: int) -> tuple[float, ...]:
        rotation = elements[k].rotation
        stem, (axis, angle) = _stem(rotation, compass), axis_and_angle(rotation)
        kind = stem if stem in _FIRST else stem.partition("_")[0]
        rank = _FIRST.index(kind) if kind in _FIRST else len(_FIRST)
        return not compass.keeps_up(rotation), rank, round(angle, 3), *-axis.round(3)

    return sorted(range(len(elements)), key=key)


def _stem(rotation: Floats, compass: Compass) -> str:
    axis, angle = axis_and_angle(rotation)
    degrees = round(math.degrees(angle)) % 360
    along = [d is not None and abs(axis @ d) > _ALIGNED for d in (compass.left, compass.forward, compass.up)]
    if is_mirror(rotation):
        return ("left_right", "front_back", "up_down", "mirror")[[*along, True].index(True)]
    if handedness(rotation) < 0:
        return "inversion" if degrees == 180 else f"mirrored_turn_{degrees}"
    if degrees == 180 and not along[2]:
        return "pitch_180" if along[0] else "roll_180" if along[1] else "flip"
    return f"turn_{degrees}" if degrees else "e"
