"""From elements that compose roughly to a group action that composes exactly."""

from dataclasses import replace

import numpy as np

from sagittal.errors import SymmetryError
from sagittal.quantities import Floats, Ints
from sagittal.robots.descriptions import Tree
from sagittal.robots.geometry import about
from sagittal.symmetry import Group, Symmetry

from ._element import Element
from ._limits import nearest_turn

_MAX_ORDER = 512
_SLACK = 0.1  # between two estimates of one rotation or offset


def position(elements: list[Element], wanted: Element, slack: float = _SLACK) -> int | None:
    """Where `wanted` stands among `elements`: the same joint table, and nearly the same rotation."""
    gaps = np.abs(np.array([element.rotation for element in elements]) - wanted.rotation).max(axis=(1, 2))
    for k in np.flatnonzero(gaps < slack):
        if (elements[k].permutation == wanted.permutation).all() and (
            elements[k].signs == wanted.signs
        ).all():
            return int(k)
    return None


def close(tree: Tree, generators: list[Element]) -> tuple[list[Element], Ints]:
    """Every product of `generators`, adjusted to compose exactly, and their multiplication table."""
    elements = [Element.identity(len(tree.joints))]
    moves: list[list[int]] = [[] for _ in generators]  # moves[s][g] is the product of generator s and g
    origins = []
    for g, element in enumerate(elements):
        for s, generator in enumerate(generators):
            product = generator @ element
            k = position(elements, product)
            if k is None:
                k = len(elements)
                if k == _MAX_ORDER or (k and np.abs(product.rotation - np.eye(3)).max() < 1e-3):
                    raise SymmetryError("its products do not close: one moves joints but leaves space alone")
                elements.append(product)
                origins.append((s, g))
            moves[s].append(k)
    rows = [np.arange(len(elements))]
    for s, g in origins:
        rows.append(np.array(moves[s])[rows[g]])
    table = Group(tuple(tuple(row.tolist()) for row in rows)).products
    rotations = _exact_rotations(np.array([element.rotation for element in elements]), table)
    centre = np.mean([element.isometry @ np.append(tree.centre, 1) for element in elements], axis=0)[:3]
    rest = _rest_pose(tree, elements)
    exact = [
        replace(
            element,
            isometry=about(rotation, centre),
            offsets=_tidy(rest - element.signs * rest[element.permutation]),
        )
        for element, rotation in zip(elements, rotations, strict=True)
    ]
    return exact, table


def as_symmetry(tree: Tree, elements: list[Element], table: Ints) -> Symmetry:
    """The action of closed, named `elements`. Its centre is the fixed point nearest to the origin."""
    return Symmetry(
        group=Group(tuple(map(tuple, table)), tuple(element.name for element in elements)),
        rotations=np.array([element.rotation for element in elements]),
        joints=tree.names,
        permutations=np.array([element.permutation for element in elements]),
        signs=np.array([element.signs for element in elements]),
        offsets=np.array([element.offsets for element in elements]),
        prismatic=tuple(k for k, b in enumerate(tree.driven) if tree.bodies[b].slides),
        centre=_tidy(np.mean([element.isometry[:3, 3] for element in elements], axis=0)),
    )


def _exact_rotations(rotations: Floats, table: Ints) -> Floats:
    """The nearest true representation: replace `R(g)` by the mean of `R(g h) R(h)^T` until it settles."""
    for _ in range(5):
        left, _, right = np.linalg.svd((rotations[table] @ rotations.mT).mean(axis=1))
        rotations = left @ right
    return _tidy(rotations)


def _rest_pose(tree: Tree, elements: list[Element]) -> Floats:
    """A pose that every element leaves in place. Offsets measured from it compose without whole turns."""
    bodies = [tree.bodies[b] for b in tree.driven]
    rest = np.full(len(bodies), np.nan)
    for j, source in enumerate(bodies):
        if not np.isnan(rest[j]):
            continue
        images = []
        for element in elements:
            i = int(np.flatnonzero(element.permutation == j)[0])
            images.append(
                (i, element.signs[i], nearest_turn(bodies[i], source, element.signs[i], element.offsets[i]))
            )
        if any(i == j and sign > 0 and abs(offset) > _SLACK for i, sign, offset in images):
            raise SymmetryError(f"it only advances {source.joint}, so that no pose stays in place")
        images.sort(key=lambda image: round(abs(image[2]), 6))
        rest[j] = next((offset / 2 for i, sign, offset in images if i == j and sign < 0), 0.0)
        for i, sign, offset in images:
            if np.isnan(rest[i]):
                rest[i] = sign * rest[j] + offset
    return rest


def _tidy(values: Floats) -> Floats:
    """Whole numbers without their rounding errors."""
    return np.where(np.abs(values - values.round()) < 1e-12, values.round(), values) + 0.0
