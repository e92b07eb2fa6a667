"""Which limbs are legs, and where their feet are."""

from collections.abc import Iterator, Mapping

import numpy as np

from sagittal.errors import RobotError, unknown
from sagittal.symmetry import Symmetry

from .descriptions import Body, Tree
from .discovery import Compass
from .geometry import Floats, move, norm, skew

_LEVEL = 0.2  # of the robot's size: how far above the lowest foot another may be
_TOE = 0.25  # of a limb's length: shorter branches at its end are toes or fingers


def default_feet(tree: Tree, symmetry: Symmetry, compass: Compass) -> Iterator[dict[str, str]]:
    """The limbs that reach lowest at zero, and their images: with feet at far ends, then at last joints."""
    ends = sorted({_without_toes(tree, b) for b, below in enumerate(tree.children) if not below})
    ends = [b for b in ends if not any(b in tree.path(other)[1:] for other in ends)]
    tips = {b: tree.bodies[b].frames[tree.bodies[b].tip] - tree.centre for b in ends}
    heights = {b: min(tips[b] @ compass.up, (tree.bodies[b].com - tree.centre) @ compass.up) for b in ends}
    lowest = [
        tree.bodies[b].coordinate for b in ends if heights[b] < min(heights.values()) + _LEVEL * tree.size
    ]
    chosen = [b for b in ends if tree.bodies[b].coordinate in symmetry.permutations[:, lowest]]
    paths = _own_paths(tree, chosen)
    hips = np.array([tree.bodies[path[-1]].origin for path in paths])
    links = [_foot(tree.bodies[b], hip) for b, hip in zip(chosen, hips, strict=True)]
    for feet in (links, [next(iter(tree.bodies[b].frames)) for b in chosen]):
        if compass.left is not None and compass.forward is not None and len(chosen) == 4:
            sides = (hips - hips.mean(axis=0)) @ np.transpose([compass.left, compass.forward]) > 0
            names = ["RL"[int(left)] + "HF"[int(front)] for left, front in sides]
            if len(set(names)) == 4:
                yield {leg: feet[names.index(leg)] for leg in ("RF", "LF", "RH", "LH")}
                continue
        yield {link: link for link in feet}


def leg_joints(tree: Tree, feet: Mapping[str, str]) -> dict[str, tuple[int, ...]]:
    """The coordinates that move each foot and no other, from the base outwards."""
    paths = _own_paths(tree, [_owner(tree, link) for link in feet.values()])
    legs = {}
    for (leg, link), path in zip(feet.items(), paths, strict=True):
        if not path:
            raise RobotError(f"No joint moves link {link!r} alone, so it cannot be the foot of leg {leg!r}.")
        legs[leg] = tuple(dict.fromkeys(tree.bodies[b].coordinate for b in reversed(path)))
    return legs


def leg_origins(tree: Tree, feet: Mapping[str, str], symmetry: Symmetry) -> Floats:
    """`[legs, 3]`: each leg's first joint, averaged over the group so that it moves exactly as a point."""
    poses = tree.poses(symmetry.offsets.mean(axis=0))
    firsts = [path[-1] for path in _own_paths(tree, [_owner(tree, link) for link in feet.values()])]
    origins = np.array([move(poses[tree.bodies[b].parent], tree.bodies[b].origin) for b in firsts]).reshape(
        -1, 3
    )
    images = (origins - symmetry.centre)[symmetry.leg_permutations] @ symmetry.rotations.mT
    mean: Floats = images.mean(axis=0) + symmetry.centre
    return mean


def link_motion(tree: Tree, link: str, q: Floats, dq: Floats) -> tuple[Floats, Floats]:
    """The base-frame position and velocity `[N, 3]` of a link's origin, by a product of exponentials."""
    owner = _owner(tree, link)
    state = np.zeros((2, len(q), 3))
    state[0] = tree.bodies[owner].frames[link]
    for body in (tree.bodies[b] for b in tree.path(owner)):
        amount = body.multiplier * q[:, body.coordinate, None] + body.shift
        rate = body.multiplier * dq[:, body.coordinate, None]
        if body.slides:
            state += np.array([amount, rate]) * body.axis
            continue
        cross = skew(body.axis).T
        state[0] -= body.origin
        state[1] += rate * (state[0] @ cross)
        swing = state @ cross
        state += np.sin(amount) * swing + (1 - np.cos(amount)) * (swing @ cross)
        state[0] += body.origin
    return state[0], state[1]


def _foot(body: Body, hip: Floats) -> str:
    """Of the links about as far from the hip as any, the most central."""
    reach = max(norm(point - hip) for point in body.frames.values())
    far = {link: point for link, point in body.frames.items() if norm(point - hip) >= 0.98 * reach}
    middle = np.mean(list(far.values()), axis=0)
    return min(reversed(far), key=lambda link: round(norm(far[link] - middle), 6))


def _owner(tree: Tree, link: str) -> int:
    for b, body in enumerate(tree.bodies):
        if link in body.frames:
            return b
    raise RobotError(unknown("link", link, [name for body in tree.bodies[1:] for name in body.frames]))


def _own_paths(tree: Tree, ends: list[int]) -> list[list[int]]:
    paths = [tree.path(b) for b in ends]
    return [[b for b in path if sum(b in other for other in paths) == 1] for path in paths]


def _without_toes(tree: Tree, leaf: int) -> int:
    path = tree.path(leaf)
    points = [tree.bodies[leaf].frames[tree.bodies[leaf].tip], *(tree.bodies[b].origin for b in path)]
    along = np.cumsum([norm(step) for step in np.diff([*points, tree.centre], axis=0)])
    forks = [b for k, b in enumerate(path) if len(tree.children[b]) > 1 and along[k - 1] < _TOE * along[-1]]
    return forks[-1] if forks else leaf
