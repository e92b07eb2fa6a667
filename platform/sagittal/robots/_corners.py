"""What a quadruped's legs are called, and which way it faces."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ._words import corner
from .descriptions import Tree
from .discovery import Compass

LEG_ORDER = ("RF", "LF", "RH", "LH")


def corners(tree: Tree, paths: Sequence[list[int]], compass: Compass) -> list[str] | None:
    """Which of RF, LF, RH and LH each leg is by the place of its hip; None unless there is one of each."""
    if compass.left is None or compass.forward is None or len(paths) != 4:
        return None
    hips = np.array([tree.bodies[path[-1]].origin for path in paths])
    sides = (hips - hips.mean(axis=0)) @ np.transpose([compass.left, compass.forward]) > 0
    found = ["RL"[int(left)] + "HF"[int(front)] for left, front in sides]
    return found if len(set(found)) == 4 else None


def named_corners(tree: Tree, paths: Sequence[list[int]]) -> list[str] | None:
    """The same by the names of each leg's joints and links."""
    found = []
    for path in paths:
        said = {corner(name) for b in path for name in (tree.bodies[b].joint, tree.bodies[b].links[0])}
        found += [name for name in LEG_ORDER if said - {None} == {name}]
    return found if len(paths) == len(set(found)) == 4 else None


def facing_as_named(tree: Tree, paths: Sequence[list[int]], compass: Compass) -> Compass:
    """Geometry cannot tell front from back. The compass turns round if the names of all four legs say so."""
    if compass.left is None:
        return compass
    turned, named = replace(compass, left=0.0 - compass.left), named_corners(tree, paths)
    return turned if named and named == corners(tree, paths, turned) else compass
