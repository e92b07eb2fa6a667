"""Where on its last body each leg has its foot, and what the legs are called."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from sagittal.errors import ConfigError
from sagittal.symmetry import Symmetry

from ._legs import owner
from ._limbs import leg_ends, own_paths
from ._words import ANKLE, FOOT, SHANK, says
from .descriptions import Body, Pin, Shape, Tree
from .discovery import Compass
from .geometry import Floats, across, norm


def default_feet(tree: Tree, symmetry: Symmetry, compass: Compass) -> Iterator[dict[str, str]]:
    """Choices of `{leg name: foot}`, the best first. The last has the feet at the last joints."""
    paths = own_paths(tree, leg_ends(tree, symmetry, compass.up))
    bodies = [tree.bodies[path[0]] for path in paths]
    hips = np.array([tree.bodies[path[-1]].origin for path in paths])
    rods = _rods(tree)
    links = [
        _farthest({link: body.frames[link] for link in body.links if link not in rods}, hip)
        for body, hip in zip(bodies, hips, strict=True)
    ]
    firsts = [body.links[0] for body in bodies]
    choices = [(links, links), (firsts, firsts)]
    for sites in (False, True):
        beyond = [_far_end(tree, path, link, rods, sites) for path, link in zip(paths, links, strict=True)]
        choices.insert(0, (links, beyond))
    for names, feet in choices:
        if compass.left is not None and compass.forward is not None and len(paths) == 4:
            sides = (hips - hips.mean(axis=0)) @ np.transpose([compass.left, compass.forward]) > 0
            corners = ["RL"[int(left)] + "HF"[int(front)] for left, front in sides]
            if len(set(corners)) == 4:
                yield {leg: feet[corners.index(leg)] for leg in ("RF", "LF", "RH", "LH")}
                continue
        yield dict(zip(names, feet, strict=True))


def chosen_feet(tree: Tree, feet: object, default: Mapping[str, str]) -> dict[str, str]:
    """`load_robot`'s argument by leg. A list with a foot for each default leg keeps their names and order."""
    if isinstance(feet, Mapping):
        return {str(leg): str(foot) for leg, foot in feet.items()}
    if isinstance(feet, str) or not isinstance(feet, Sequence):
        raise ConfigError(f"feet must be a list of links, sites or geoms, or map legs to them, not {feet!r}.")
    names = [str(foot) for foot in feet]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ConfigError(f"feet names {repeated[0]!r} twice.")
    hips = [path[-1] for path in own_paths(tree, [owner(tree, foot) for foot in default.values()])]
    on = [[name for name in names if hip in tree.path(owner(tree, name))] for hip in hips]
    if len(names) == len(on) and all(len(found) == 1 for found in on):
        return {leg: found[0] for leg, found in zip(default, on, strict=True)}
    return {name: name for name in names}


def _rods(tree: Tree) -> set[str]:
    """The links that hang from a ball joint and close a chain."""
    pins = [c for c in tree.description.constraints if isinstance(c, Pin) and len(c.anchors) == 2]
    balls = {tree.balls[a.link] for pin in pins for a in pin.anchors if a.link in tree.balls}
    hinged = {body.links[0] for body in tree.bodies}
    return {link for link, ball in tree.balls.items() if ball in balls} - hinged


def _farthest(points: Mapping[str, Floats], start: Floats, share: float = 0.98) -> str:
    """Of the points about as far from `start` as any, the most central."""
    reach = max(norm(point - start) for point in points.values())
    far = {name: point for name, point in points.items() if norm(point - start) >= share * reach}
    middle = np.mean(list(far.values()), axis=0)
    return min(reversed(far), key=lambda name: round(norm(far[name] - middle), 6))


def _far_end(tree: Tree, path: list[int], link: str, rods: set[str], sites: bool) -> str:
    """The end of a leg's last body if that is a shank. After an ankle or on a wheel, `link` is the foot."""
    body = tree.bodies[path[0]]
    if link != body.links[0] and says(FOOT, link) and _lever(body, body.frames[link]) > 1e-6:
        return link
    shapes = [
        shape for holder, shape in body.shapes if holder not in rods and (sites or shape.kind != "site")
    ]
    if (end := _extremity(body, shapes)) is None:
        return link
    corners = [*(tree.bodies[b].origin for b in reversed(path)), body.frames[link]]
    length = sum(norm(b - a) for a, b in pairwise(corners))
    gain = norm(body.frames[end] - body.origin) - norm(body.frames[link] - body.origin)
    step, leg = body.frames[end] - body.frames[link], corners[-1] - corners[0]
    names = body.joint, body.links[0]
    if says(SHANK, *names) and not says(ANKLE, *names):
        least = 0.05
    elif len(path) > 4:  # a humanoid's, which has an ankle unless the last body is long
        least = 0.35 if step @ leg > 0.9 * norm(step) * norm(leg) else 0.6
    else:
        least = 0.2 if step @ leg > 0.5 * norm(step) * norm(leg) else 0.4
    return end if gain > max(least * length, 0.02 * tree.size) else link


def _lever(body: Body, point: Floats) -> float:
    return norm(point - body.origin if body.slides else across(point - body.origin, body.axis))


def _extremity(body: Body, shapes: list[Shape]) -> str | None:
    """A site or shape that is named as a foot, or else a sphere at the end, or else the end itself."""
    points = {}
    for shape in shapes:
        name = f"{shape.name}:end" if f"{shape.name}:end" in body.frames else shape.name
        if _lever(body, shape.centre) > max(1e-6, 0.25 * _lever(body, body.frames[name])):  # else a wheel
            points[name] = shape, body.frames[name]

    def among(*kinds: str, collides: bool | None = None, beyond: float = 0.0) -> dict[str, Floats]:
        return {
            name: point
            for name, (shape, point) in points.items()
            if shape.kind in kinds
            and collides in (None, shape.collides)
            and norm(point - body.origin) >= beyond
        }

    def named(found: dict[str, Floats]) -> dict[str, Floats]:
        return {name: point for name, point in found.items() if says(FOOT, name) and _is_given(name)}

    solids = among("sphere", "rod", "box", collides=True) or among("sphere", "rod", "box")
    mass = norm(body.com - body.origin)
    reach = max((norm(point - body.origin) for point in solids.values()), default=0.0)
    if reach < mass:  # the shapes cover only the knee, and a mesh the rest
        solids, reach = {}, 1.4 * mass
    options = (
        named(among("site", beyond=0.6 * reach)),
        {n: p for n, p in among("sphere", beyond=0.85 * reach).items() if n in solids},
        named(among("sphere", "rod", "box", "mesh", beyond=0.7 * reach)),
        among("site", beyond=0.9 * reach) if not solids else {},
        among("mesh", collides=True, beyond=reach),
        solids,
    )
    return next((_farthest(found, body.origin, 0.9) for found in options if found), None)


def _is_given(name: str) -> bool:
    """Whether the file names this shape; otherwise it is called after its link."""
    return not re.search(r":(geom|site)\d+(:end)?$", name)
