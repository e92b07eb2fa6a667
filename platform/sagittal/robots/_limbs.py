"""Which limbs are legs: those that reach lowest, without their toes, springs and rods.

Geometry decides. Names only rule out what geometry cannot tell from a leg, such as a hanging arm.
"""

import numpy as np

from sagittal.quantities import Floats
from sagittal.symmetry import Symmetry

from ._linkages import without_linkages
from ._words import ARM, LEG, NO_LIMB, says
from .descriptions import Tree
from .geometry import norm

_LEVEL = 0.2  # of the robot's size: how far above the lowest foot another may be
_TOE = 0.25  # of a limb's length: shorter branches at its end are toes or fingers
_BEYOND = 0.08  # of a limb's length: a branch that starts this much farther out than the rest carries it on


def own_paths(tree: Tree, ends: list[int]) -> list[list[int]]:
    """For each end, the bodies on the way to the base that lead to no other end."""
    paths = [tree.path(b) for b in ends]
    return [[b for b in path if sum(b in other for other in paths) == 1] for path in paths]


def leg_ends(tree: Tree, symmetry: Symmetry, up: Floats) -> list[int]:
    """The last body of each leg: of the limbs that reach lowest at zero, and of their images."""
    children = without_linkages(tree, symmetry)
    leaves = [b for b, below in children.items() if not below]
    ends = sorted({_without_toes(tree, children, b) for b in leaves})
    ends = _without_arms(tree, [b for b in ends if not any(b in tree.path(other)[1:] for other in ends)], up)
    heights = {b: min(_tip(tree, b) @ up, tree.bodies[b].com @ up) for b in ends}
    lowest = [b for b in ends if heights[b] < min(heights.values()) + _LEVEL * tree.size]
    images = symmetry.permutations[:, [tree.bodies[b].coordinate for b in lowest]]
    return [b for b in ends if tree.bodies[b].coordinate in images]


def _tip(tree: Tree, b: int) -> Floats:
    return tree.bodies[b].frames[tree.bodies[b].tip]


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
    legs = [b for b in ends if says(LEG, *names[b])]
    if not legs:
        return ends
    hips = [tree.bodies[path[-1]].origin for path in own_paths(tree, ends) if path[0] in legs]
    feet = np.mean([(_tip(tree, b) + tree.bodies[b].com) / 2 for b in legs], axis=0)
    down = feet - np.mean(hips, axis=0)
    if -down @ up > 0.5 * norm(down):  # the file draws the robot standing
        down = (down @ up) * up

    def stays(b: int) -> bool:
        if says(ARM, *names[b]):
            short = min((feet - point) @ down for point in (_tip(tree, b), tree.bodies[b].com))
            return bool(short < 0.35 * down @ down)
        return not says(NO_LIMB, *names[b])

    return [b for b in ends if b in legs or stays(b)]
