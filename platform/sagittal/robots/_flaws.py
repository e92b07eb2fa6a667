"""The mistakes in a description: where twins differ, and what is wrong with one part by itself."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sagittal.symmetry import Symmetry

from ._words import twin_names
from .descriptions import Link, Tree, listed
from .discovery import Element, Findings, Flaw, flaws_of
from .geometry import about, move, norm

_LIMBS = 0.25  # of the moving mass: an element that swaps less says nothing of the parts that it leaves
_FINGER = 0.004  # of the mass: lighter parts are often another maker's, with other conventions
_GROSS = 0.1  # a joint this far off the plane, in radians plus robot sizes, was not meant to lie in it


def find_flaws(tree: Tree, symmetry: Symmetry, findings: Findings) -> list[Flaw]:
    """The worst first. A part is named once for each kind of fault, however many elements show it."""
    flaws = [*_impossible_inertias(tree), *_unlike_joints(tree)]
    known = {("inertia", link) for flaw in flaws for link in flaw.links}
    misses = [miss.element for miss in findings.rejected if miss.element.name == "left_right"]
    elements = [miss for miss in misses if _was_meant(tree, miss, findings)]
    elements += [Element.of(symmetry, g) for g in symmetry.group.elements]
    compared = [{k} for k in range(len(tree.joints))]
    for element in elements:
        is_new = any(j not in compared[k] for k, j in enumerate(element.permutation))
        if not is_new or not findings.compass.keeps_up(element.rotation):
            continue
        compared = [compared[k] | compared[j] for k, j in enumerate(element.permutation)]
        parts = {flaw: {(flaw.kind, name) for name in flaw.parts} for flaw in _of_element(tree, element)}
        flaws += [flaw for flaw in parts if known.isdisjoint(parts[flaw])]
        known.update(*parts.values())
    return sorted(flaws, key=lambda flaw: -flaw.severity)


def _was_meant(tree: Tree, mirror: Element, findings: Findings) -> bool:
    """Whether the author aimed at a rejected mirror. That of a hand, or of a pinwheel, is an accident."""
    pairs = [(tree.names[k], tree.names[j]) for k, j in enumerate(mirror.permutation) if k != j]
    if 2 * sum(b in twin_names(a) for a, b in pairs) > len(pairs):
        return True
    if not _swaps_limbs(tree, mirror) or {"turn_60", "turn_72", "turn_90", "turn_120"} & {
        *findings.residuals
    }:
        return False
    gross = [flaw for flaw in flaws_of(tree, mirror) if flaw.veto > _GROSS]
    return len(gross) < 2 and all(len(flaw.parts) == 2 for flaw in gross)


def _swaps_limbs(tree: Tree, element: Element) -> bool:
    masses = np.array([tree.bodies[b].mass for b in tree.driven])
    return bool(masses[element.permutation != np.arange(len(masses))].sum() > _LIMBS * masses.sum())


def _of_element(tree: Tree, element: Element) -> list[Flaw]:
    """Only the mirror between a robot's two sides holds a part to its own image, and axes to a convention."""
    flaws = [flaw for flaw in flaws_of(tree, _as_drawn(tree, element)) if flaw.notable]
    if element.name == "left_right" and _swaps_limbs(tree, element):
        return [*flaws, *_opposed_axes(tree, element)]
    return [flaw for flaw in flaws if len(flaw.parts) != 1]


def _as_drawn(tree: Tree, element: Element) -> Element:
    """The search centres a mirror between the hips, and so shares out the fault of one among all parts."""
    rotation = (
        element.rotation.round()
        if np.abs(element.rotation.round() - element.rotation).max() < 0.05
        else element.rotation
    )
    base, hips = tree.bodies[0], [tree.bodies[b] for b in tree.children[0]]

    def misfits(option: Element) -> int:
        gaps = [norm(move(option.isometry, base.com) - base.com) if base.mass else 0.0]
        for hip in hips:
            twin = tree.bodies[tree.driven[element.permutation[hip.coordinate]]]
            gaps.append(norm(move(option.isometry, twin.origin) - hip.origin))
        return sum(gap > 1e-4 * tree.size for gap in gaps) + (gaps[0] > 1e-4 * tree.size)

    options = [replace(element, isometry=about(rotation, point)) for point in (np.zeros(3), base.com)]
    near = [g for g in options if norm(move(g.isometry - element.isometry, tree.centre)) < 0.1 * tree.size]
    return min([*near[:1], element, *near[1:]], key=misfits)


def _opposed_axes(tree: Tree, mirror: Element) -> Iterator[Flaw]:
    """Parallel joints all point as their twins do, or all the other way. One alone is likely a slip."""
    bodies = [tree.bodies[b] for b in tree.driven]
    heavy = tree.carried[tree.driven] > _FINGER * tree.carried[0]
    pairs = [(k, j) for k, j in enumerate(mirror.permutation) if k < j and heavy[k]]
    swapped = {tree.driven[k] for pair in pairs for k in pair}
    limbs = {k: [b for b in tree.path(tree.driven[k]) if b in swapped][-1] for k, _ in pairs}
    for k, j in pairs:
        parallel = [
            a
            for a, _ in pairs
            if a != k and abs(bodies[a].axis @ bodies[k].axis) > 0.99 and bodies[a].slides == bodies[k].slides
        ]
        near = [a for a in parallel if limbs[a] == limbs[k]]
        neighbours = near if len(near) > 1 else parallel
        if len(neighbours) > 1 and all(mirror.signs[a] != mirror.signs[k] for a in neighbours):
            opposes = bodies[k].axis @ bodies[j].axis < 0
            mine, theirs = ("opposes", "agree with") if opposes else ("agrees with", "oppose")
            text = (
                f"the axis of {tree.names[k]} {mine} that of {tree.names[j]}, while those of "
                f"{listed([tree.names[a] for a in neighbours], 3)} {theirs} their twins'"
            )
            yield Flaw("axis", text, 0.5, joints=(tree.names[k], tree.names[j]))


def _unlike_joints(tree: Tree) -> Iterator[Flaw]:
    """A joint that is fixed on one side only leaves no mirror to compare by, so here names tell the twins."""
    fixed = {
        joint.name
        for joint in tree.description.joints
        if joint.kind == "fixed" and joint.name not in tree.description.locked
    }
    for body in tree.bodies[1:]:
        for twin in sorted(twin_names(body.joint) & fixed):
            yield Flaw(
                "joint type", f"{body.joint} moves but {twin} is fixed", 1.0, joints=(body.joint, twin)
            )


def _impossible_inertias(tree: Tree) -> Iterator[Flaw]:
    """Links with the same fault share a finding."""
    faults: dict[tuple[str, str], list[Link]] = {}
    links = {link.name: link for link in tree.description.links}
    for b, body in enumerate(tree.bodies):
        if not body.mass and _has_extent(tree, b):
            faults.setdefault(("no inertia", "no mass and no inertia"), []).append(links[body.link])
        for link in (links[name] for name in body.links):
            if not body.mass or link.mass < 1e-4 * tree.carried[0]:  # bolted down, or a stand-in
                continue
            least, middle, most = np.linalg.eigvalsh(link.inertia)
            nothing = 1e-10 * link.mass * tree.size**2
            if max(most, -least) < nothing and link.name == body.link:
                faults.setdefault(("no inertia", "no inertia"), []).append(link)
            elif most - middle - least > 0.01 * abs(most) + 1e3 * nothing:
                cause = "is negative" if least < -0.01 * abs(most) else "exceeds the sum of the other two"
                fault = f"an inertia that no body can have: one principal moment {cause}"
                faults.setdefault(("impossible inertia", fault), []).append(link)
    for (kind, fault), found in faults.items():
        names = [link.name for link in found]
        share = max(link.mass for link in found) * len(tree.bodies) / tree.carried[0] or 0.5
        text = f"{listed(names, 4)} {'has' if len(names) == 1 else 'have'} {fault}"
        yield Flaw(kind, text, min(1.0, share) ** 0.5, tuple(names))


def _has_extent(tree: Tree, b: int) -> bool:
    """Whether a body is a real part, and not a stand-in between the axes of one compound joint."""
    body, children = tree.bodies[b], [tree.bodies[child] for child in tree.children[b]]
    if not b or body.slides or not body.multiplier or "(after " in body.link:
        return False
    spans = [norm(child.origin - body.origin) for child in children]
    return not children or max(spans) > 0.1 * tree.size or any(shape.collides for _, shape in body.shapes)
