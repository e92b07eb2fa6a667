"""The joints of each leg, and the motion of its foot."""

from collections.abc import Mapping

import numpy as np

from sagittal.errors import RobotError, unknown
from sagittal.quantities import Floats
from sagittal.symmetry import Symmetry

from ._limbs import own_paths
from .descriptions import Tree
from .geometry import move, skew


def leg_joints(tree: Tree, feet: Mapping[str, str]) -> dict[str, tuple[int, ...]]:
    """The coordinates that move each foot and no other, from the base outwards."""
    paths = own_paths(tree, [owner(tree, link) for link in feet.values()])
    legs = {}
    for (leg, link), path in zip(feet.items(), paths, strict=True):
        if not path:
            raise RobotError(f"No joint moves link {link!r} alone, so it cannot be the foot of leg {leg!r}.")
        legs[leg] = tuple(dict.fromkeys(tree.bodies[b].coordinate for b in reversed(path)))
    return legs


def leg_origins(tree: Tree, feet: Mapping[str, str], symmetry: Symmetry) -> Floats:
    """`[legs, 3]`: each leg's first joint, averaged over the group so that it moves exactly as a point."""
    poses = tree.poses(symmetry.offsets.mean(axis=0))
    firsts = [path[-1] for path in own_paths(tree, [owner(tree, link) for link in feet.values()])]
    origins = np.array([move(poses[tree.bodies[b].parent], tree.bodies[b].origin) for b in firsts]).reshape(
        -1, 3
    )
    images = (origins - symmetry.centre)[symmetry.leg_permutations] @ symmetry.rotations.mT
    mean: Floats = images.mean(axis=0) + symmetry.centre
    return mean


def link_motion(tree: Tree, link: str, q: Floats, dq: Floats) -> tuple[Floats, Floats]:
    """The base-frame position and velocity `[N, 3]` of a named point, by a product of exponentials."""
    b = owner(tree, link)
    state = np.zeros((2, len(q), 3))
    state[0] = tree.bodies[b].frames[link]
    for body in (tree.bodies[a] for a in tree.path(b)):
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


def owner(tree: Tree, name: str) -> int:
    """The body that holds a link, site or geom."""
    for b, body in enumerate(tree.bodies):
        if name in body.frames:
            return b
    link, _, part = name.rpartition(":")
    if link in tree.placed and part in ("tip", "sole"):
        raise RobotError(f"Link {link!r} has no shape, and no mesh that can be read, to give its {part}.")
    names = [
        name for body in tree.bodies[1:] for name in body.frames if name in body.links or ":" not in name
    ]
    raise RobotError(unknown("link", name, names) + " Sites and geoms count too.")
