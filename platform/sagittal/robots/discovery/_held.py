"""Joints whose limits are equal count as fixed, and yet keep their places in the tables."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from sagittal.errors import SymmetryError
from sagittal.robots.descriptions import Tree, with_locked
from sagittal.robots.geometry import move, norm

from ._closure import as_symmetry
from ._element import Element
from ._judge import Findings
from ._matching import axis_gap, sign_of

_IN_LINE = 0.05  # in radians plus robot sizes


def around_held_joints(tree: Tree, search: Callable[[Tree], Findings]) -> Findings:
    """What `search` finds among the other joints. A held joint pairs with its like, or else stays put."""
    others = [name for name in tree.names if name not in tree.held]
    reduced = Tree(with_locked(tree.description, tree.held), tree.fixed_base, others)
    found = search(reduced)
    rejected = [replace(miss, element=_widened(tree, miss.element, set())[0]) for miss in found.rejected]
    if "left_right" not in (*found.symmetry.group.names, *(miss.element.name for miss in rejected)):
        # Held on one side only, a joint makes the two trees differ, which no near miss of theirs can name.
        rejected[:0] = [miss for miss in search(tree).rejected if miss.element.name == "left_right"]
    elements = [Element.of(found.symmetry, g) for g in found.symmetry.group.elements]
    unpaired = {k for element in elements for k in _widened(tree, element, set())[1]}
    table = found.symmetry.group.products
    symmetry = as_symmetry(tree, [_widened(tree, g, set(range(len(tree.names))))[0] for g in elements], table)
    with suppress(
        SymmetryError
    ):  # several held joints may share an axis, and pair in ways that do not compose
        symmetry = as_symmetry(tree, [_widened(tree, g, unpaired)[0] for g in elements], table)
    return replace(found, symmetry=symmetry, rejected=tuple(rejected))


def _widened(tree: Tree, element: Element, staying: set[int]) -> tuple[Element, list[int]]:
    """The element with rows for the held joints, and those of them that have no image."""
    others = np.array([k for k, name in enumerate(tree.names) if name not in tree.held])
    wide = replace(Element.identity(len(tree.names)), isometry=element.isometry, name=element.name)
    wide.permutation[others] = others[element.permutation]
    wide.signs[others], wide.offsets[others] = element.signs, element.offsets
    held = [k for k, name in enumerate(tree.names) if name in tree.held and k not in staying]
    bodies = [tree.bodies[tree.driven[k]] for k in held]
    before, after = tree.poses(np.zeros(len(tree.names))), tree.poses(wide.offsets)
    gaps, costs, signs = np.zeros((3, len(held), len(held)))
    for i, j in np.ndindex(gaps.shape):
        target, source = bodies[i], bodies[j]
        isometry = (
            np.linalg.inv(after[tree.driven[held[i]]]) @ element.isometry @ before[tree.driven[held[j]]]
        )
        gaps[i, j] = axis_gap(source, target, isometry, tree.size) + (source.slides != target.slides)
        costs[i, j] = gaps[i, j] + norm(move(isometry, source.com) - target.com) / tree.size + 1e-6 * (i != j)
        signs[i, j] = sign_of(source, target, isometry)
    unpaired = []
    for i, j in zip(*linear_sum_assignment(costs), strict=True):
        if gaps[i, j] > _IN_LINE:
            unpaired.append(held[i])
        wide.permutation[held[i]], wide.signs[held[i]] = held[j], signs[i, j]
        wide.offsets[held[i]] = bodies[i].shift - signs[i, j] * bodies[j].shift
    return wide, unpaired
