"""Which limbs are legs: those that reach lowest, without their toes, springs and rods.

Geometry decides. Names only rule out what geometry cannot tell from a leg, such as a hanging arm.
"""

import re

import numpy as np

from sagittal.symmetry import Symmetry

from .descriptions import Pin, Tree, Weld
from .geometry import Floats, norm

_LEVEL = 0.2  # of the robot's size: how far above the lowest foot another may be
_TOE = 0.25  # of a limb's length: shorter branches at its end are toes or fingers
_BEYOND = 0.08  # of a limb's length: a branch that starts this much farther out than the rest carries it on


def words(choices: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:[lr]|left|right|lower|upper|fore)?(?:{choices})s?(?![a-z])")


_LEG = words("leg|hip|thigh|femur|knee|shin|shank|calf|tibia|ankle|foot|toe|paw|wheel")
_ARM = words("arm|shoulder|humerus|elbow|wrist|hand|finger|thumb|gripper")
_NO_LIMB = words("head|neck|jaw|skull|tail|vertebra|caudal|wing|antenna")
_ROD = words("rod|pushrod|crank|linkage|coupler|achilles")
_SPRING = words("spring|rotor")


def says(pattern: re.Pattern[str], *names: str) -> bool:
    """Whether a name holds one of the pattern's words, in snake_case or CamelCase."""
    return any(pattern.search(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()) for name in names)


def own_paths(tree: Tree, ends: list[int]) -> list[list[int]]:
    """For each end, the bodies on the way to the base that lead to no other end."""
    paths = [tree.path(b) for b in ends]
    return [[b for b in path if sum(b in other for other in paths) == 1] for path in paths]


def leg_ends(tree: Tree, symmetry: Symmetry, up: Floats) -> list[int]:
    """The last body of each leg: of the limbs that reach lowest at zero, and of their images."""
    children = _without_linkages(tree)
    leaves = [b for b, below in children.items() if not below]
    ends = sorted({_without_toes(tree, children, b) for b in leaves})
    ends = _without_arms(tree, [b for b in ends if not any(b in tree.path(other)[1:] for other in ends)], up)
    heights = {b: min(_tip(tree, b) @ up, tree.bodies[b].com @ up) for b in ends}
    lowest = [b for b in ends if heights[b] < min(heights.values()) + _LEVEL * tree.size]
    images = symmetry.permutations[:, [tree.bodies[b].coordinate for b in lowest]]
    return [b for b in ends if tree.bodies[b].coordinate in images]


def _tip(tree: Tree, b: int) -> Floats:
    return tree.bodies[b].frames[tree.bodies[b].tip]


def _without_linkages(tree: Tree) -> dict[int, list[int]]:
    """The children of each body, less the side of each closed chain that only drives the other."""
    bodies, dropped = tree.bodies, set()
    for constraint in tree.description.constraints:
        if isinstance(constraint, Weld):
            dropped.add(
                _driver(
                    tree, [(tree.placed[link][0], None) for link in (constraint.first, constraint.second)]
                )
            )
        elif isinstance(constraint, Pin) and len(constraint.anchors) == 2:
            held = [tree.locate(anchor) for anchor in constraint.anchors]
            if not any(anchor.link in tree.balls for anchor in constraint.anchors):  # else that is the rod
                dropped.add(_driver(tree, [*held]))
    for b in reversed(range(1, len(bodies))):
        names, forks = (bodies[b].joint, bodies[b].links[0]), len(tree.children[bodies[b].parent]) > 1
        if dropped.issuperset(tree.children[b]) and (says(_ROD, *names) or (forks and says(_SPRING, *names))):
            dropped.add(b)
        if tree.children[b] and _outreaches(tree, b):
            dropped.update(tree.children[b])
    kept = [b for b in range(1, len(bodies)) if dropped.isdisjoint(tree.path(b))] or range(1, len(bodies))
    return {b: [child for child in tree.children[b] if child in kept] for b in kept}


def _outreaches(tree: Tree, b: int) -> bool:
    """Whether a body carries only stubs, and itself runs on well past them, as a shank does past a spring."""

    def reach(a: int) -> float:
        return max(
            norm(point - tree.bodies[b].origin)
            for point in (*tree.bodies[a].frames.values(), tree.bodies[a].com)
        )

    stubs = tree.children[b]
    return (
        not any(tree.children[c] for c in stubs) and reach(b) > 2 * max(map(reach, stubs)) + 0.1 * tree.size
    )


def _driver(tree: Tree, held: list[tuple[int, Floats | None]]) -> int:
    """The first body of a loop's rod, or 0 if it has none. `held` are its two bodies, each with its point."""
    paths = [tree.path(b) for b, _ in held]
    hip = tree.bodies[max(paths, key=len)[-1]].origin if any(paths) else tree.centre
    for b, point in held:  # a rod that hangs from the foot leads back up
        back = point is not None and norm(point - hip) < 0.8 * norm(tree.bodies[b].origin - hip)
        if b and back and not tree.children[b] and len(tree.children[tree.bodies[b].parent]) == 1:
            return b
    sides = [[b for b in path if b not in other] for path, other in zip(paths, paths[::-1], strict=True)]
    if not all(sides):
        return 0

    def extent(side: list[int]) -> tuple[float, float, float]:
        """How far out its last joint is, then how far it reaches, then its mass."""
        below = [body for b, body in enumerate(tree.bodies) if side[-1] in tree.path(b)]
        joints = max(norm(body.origin - hip) for body in below)
        reach = max(norm(point - hip) for body in below for point in body.frames.values())
        return round(joints / tree.size, 1), round(reach / tree.size, 2), sum(body.mass for body in below)

    rod = min(sides, key=extent)
    forks = [k for k, b in enumerate(rod) if k and len(tree.children[b]) > 1]  # what else hangs there stays
    return rod[forks[0] - 1] if forks else rod[-1]


def _without_toes(tree: Tree, children: dict[int, list[int]], leaf: int) -> int:
    path = tree.path(leaf)
    points = [_tip(tree, leaf), *(tree.bodies[b].origin for b in path)]
    along = np.cumsum([norm(step) for step in np.diff([*points, tree.centre], axis=0)])

    def is_palm(k: int) -> bool:
        starts = {c: norm(tree.bodies[c].origin - points[k + 1]) for c in children[path[k]]}
        mine = starts.pop(path[k - 1])
        return bool(along[k - 1] < _TOE * along[-1] and mine < max(starts.values()) + _BEYOND * along[-1])

    palms = [b for k, b in enumerate(path) if len(children[b]) > 1 and is_palm(k)]
    return palms[-1] if palms else leaf


def _without_arms(tree: Tree, ends: list[int], up: Floats) -> list[int]:
    """Beside limbs that are named as legs, an arm stays only if it reaches as far, like a dog's."""
    names = {
        end: [name for b in path for name in (tree.bodies[b].joint, tree.bodies[b].links[0])]
        for end, path in zip(ends, own_paths(tree, ends), strict=True)
    }
    legs = [b for b in ends if says(_LEG, *names[b])]
    if not legs:
        return ends
    hips = [tree.bodies[path[-1]].origin for path in own_paths(tree, ends) if path[0] in legs]
    feet = np.mean([(_tip(tree, b) + tree.bodies[b].com) / 2 for b in legs], axis=0)
    down = feet - np.mean(hips, axis=0)
    if -down @ up > 0.5 * norm(down):  # the file draws the robot standing
        down = (down @ up) * up

    def stays(b: int) -> bool:
        if says(_ARM, *names[b]):
            short = min((feet - point) @ down for point in (_tip(tree, b), tree.bodies[b].com))
            return bool(short < 0.35 * down @ down)
        return not says(_NO_LIMB, *names[b])

    return [b for b in ends if b in legs or stays(b)]
