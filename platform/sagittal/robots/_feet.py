"""Where on its last body each leg has its foot."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sagittal.errors import ConfigError, RobotError
from sagittal.quantities import Floats

from ._corners import LEG_ORDER, corners
from ._last_body import ends_a_shank, is_named_shank, is_wheel, lever, may_be_shank
from ._legs import owner
from ._limbs import own_paths
from ._surfaces import sole, tip, with_surface_points
from ._words import ANKLE, FOOT, SENSOR, SKIN, SOLE, says
from .advice import option
from .descriptions import Body, Pin, Shape, Tree
from .discovery import Compass
from .geometry import norm


def default_feet(tree: Tree, paths: list[list[int]], compass: Compass) -> Iterator[dict[str, str]]:
    """Choices of `{leg name: foot}` for these legs, the best first. The last is at the last joints."""
    rods, legs = _rods(tree), corners(tree, paths, compass)
    links = [_last_link(tree, path, rods) for path in paths]
    firsts = [tree.bodies[path[0]].links[0] for path in paths]
    choices = [(links, links), (firsts, firsts)]
    for sites in (False, True):
        beyond = [
            _far_end(tree, path, link, rods, sites, len(paths))
            for path, link in zip(paths, links, strict=True)
        ]
        choices.insert(0, (links, beyond))
    for names, feet in choices:
        yield (
            {leg: feet[legs.index(leg)] for leg in LEG_ORDER} if legs else dict(zip(names, feet, strict=True))
        )


def without_sensors(tree: Tree, feet: Mapping[str, str]) -> dict[str, str]:
    """A sensor on a foot gives way to a link that is named as the sole, and a patch of skin to any link."""
    found = {}
    paths = own_paths(tree, [owner(tree, foot) for foot in feet.values()])
    for (leg, foot), path in zip(feet.items(), paths, strict=True):
        body = tree.bodies[path[0]]
        plain = {link: body.frames[link] for link in body.links if not says(SENSOR, link)}
        better = {link: point for link, point in plain.items() if says(SOLE, link)}
        if says(SKIN, foot) and not is_named_shank(body):
            better = better or plain
        link = _farthest(better, tree.bodies[path[-1]].origin) if better and says(SENSOR, foot) else foot
        found[link if leg == foot else leg] = link
    return found


def soles(tree: Tree, feet: Mapping[str, str], up: Floats) -> dict[str, str]:
    """In place of each ankle, what the file names as its sole, or else the middle of the foot's underside."""
    found = dict(feet)
    paths = own_paths(tree, [owner(tree, foot) for foot in feet.values()])
    for (leg, foot), path in zip(feet.items(), paths, strict=True):
        body = tree.bodies[path[0]]
        if is_wheel(tree, path) or ends_a_shank(tree, path, body.links[0], body.frames[foot]):
            continue
        names = [*body.links, *(shape.name for _, shape in body.shapes if shape.kind == "site")]
        below = [name for name in names if (body.origin - body.frames[name]) @ up > 0.005 * tree.size]
        named = [name for name in below if says(SOLE, name) and not says(SENSOR, name)]
        if not named and sole(tree, body.links[0], up) is not None:
            found[leg] = f"{body.links[0]}:sole"
            continue
        named = named or [name for name in below if says(FOOT, name) and not says(SENSOR, name)]
        if not named:
            raise RobotError(
                f"{option('feet', 'soles')}: {body.links[0]} has no shape, no mesh that can be read, and no "
                "link or site that is named as a sole. Add one of them."
            )
        found[leg] = _farthest({name: body.frames[name] for name in named}, body.origin, 0.0)
    return found


def chosen_feet(tree: Tree, feet: object, default: Mapping[str, str], up: Floats) -> dict[str, str]:
    """`load_robot`'s argument by leg. A list with a foot for each default leg keeps their names and order."""
    if isinstance(feet, Mapping):
        return {str(leg): str(foot) for leg, foot in feet.items()}
    if isinstance(feet, str) or not isinstance(feet, Sequence):
        raise ConfigError(
            f"{option('feet')} must be a list of links, sites or geoms, or map legs to them, "
            f"or be 'soles', not {feet!r}."
        )
    names = [str(foot) for foot in feet]
    repeated = [name for name in names if names.count(name) > 1]
    if repeated:
        raise ConfigError(f"{option('feet')} names {repeated[0]!r} twice.")
    tree = with_surface_points(tree, names, up)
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


def _last_link(tree: Tree, path: list[int], rods: set[str]) -> str:
    """The link at the end of a shank, however it is folded; at a wheel's hub; or farthest out on a foot."""
    body, hip = tree.bodies[path[0]], tree.bodies[path[-1]].origin
    points = {link: body.frames[link] for link in body.links if link not in rods}
    if is_wheel(tree, path):
        points = {
            link: point for link, point in points.items() if lever(body, point) < 0.01 * tree.size
        } or points
    link, end = _farthest(points, hip), _farthest(points, body.origin)
    has_ankle = says(ANKLE, body.joint, body.links[0])
    return end if not has_ankle and ends_a_shank(tree, path, link, points[end]) else link


def _far_end(tree: Tree, path: list[int], link: str, rods: set[str], sites: bool, legs: int) -> str:
    """The end of a leg's last body if that is a shank. After an ankle or on a wheel, `link` is the foot."""
    body = tree.bodies[path[0]]
    named = link != body.links[0] and says(FOOT, link) and lever(body, body.frames[link]) > 1e-6
    if named or is_wheel(tree, path):
        return link
    shapes = [
        shape for holder, shape in body.shapes if holder not in rods and (sites or shape.kind != "site")
    ]
    end = _extremity(body, shapes)
    if end is None or not ends_a_shank(tree, path, link, body.frames[end]):
        end = link
    meshes = [shape.name for shape in shapes if shape.kind == "mesh"]
    if meshes and end in (link, *meshes) and may_be_shank(tree, path, legs):
        point = tip(tree, link)  # a mesh's origin stands for the foot only if the mesh ends there
        if point is not None and norm(point - body.frames[end]) > 0.25 * norm(point - body.origin):
            return f"{link}:tip" if ends_a_shank(tree, path, link, point) else end
    return end


def _extremity(body: Body, shapes: list[Shape]) -> str | None:
    """A site or shape that is named as a foot, or else a sphere at the end, or else the end itself."""
    points = {}
    for shape in shapes:
        name = f"{shape.name}:end" if f"{shape.name}:end" in body.frames else shape.name
        if lever(body, shape.centre) > max(1e-6, 0.25 * lever(body, body.frames[name])):  # else a wheel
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
