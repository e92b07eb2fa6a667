"""The mistakes in a description: where twins differ, and what is wrong with one part by itself."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sagittal.symmetry import Symmetry

from ._words import twin_names
from .descriptions import Tree, listed
from .discovery import Element, Findings, Flaw, flaws_of
from .geometry import about, is_mirror, move, norm

_LIMBS = 0.25  # of the moving mass: an element that swaps less says nothing of the parts that it leaves
_GROSS = 0.1  # a joint this far off the plane, in radians plus robot sizes, was not meant to lie in it


def find_flaws(tree: Tree, symmetry: Symmetry, findings: Findings) -> list[Flaw]:
    """The worst first. A part is named once for each kind of fault, however many elements show it."""
    flaws = [*_impossible_inertias(tree), *_unlike_joints(tree)]
    known = {("inertia", link) for flaw in flaws for link in flaw.links}
    elements = [Element.of(symmetry, g) for g in symmetry.group.elements]
    upright = [g for g in elements if findings.compass.keeps_up(g.rotation)]
    misses = [miss.element for miss in findings.rejected if miss.element.name == "left_right"]
    reached = [{k} for k in range(len(tree.joints))]
    for element in (*misses, *upright):
        if all(j in reached[k] for k, j in enumerate(element.permutation)):
            continue
        found = _of_element(tree, element, element in misses)
        if found is None:
            continue
        for k, j in enumerate(element.permutation):
            reached[k] = reached[k] | reached[j]
        parts = {flaw: {(flaw.kind, name) for name in flaw.links + flaw.joints} for flaw in found}
        flaws += [flaw for flaw in found if known.isdisjoint(parts[flaw])]
        known.update(*parts.values())
    return sorted(flaws, key=lambda flaw: -flaw.severity)


def _of_element(tree: Tree, element: Element, rejected: bool) -> list[Flaw] | None:
    """What the author would want mended; None for a rejected mirror that nobody meant, as a hand's."""
    swapped = element.permutation != np.arange(len(tree.joints))
    masses = np.array([tree.bodies[b].mass for b in tree.driven])
    flaws = [flaw for flaw in flaws_of(tree, _as_drawn(tree, element)) if flaw.notable]
    of_one = [flaw for flaw in flaws if len(flaw.links + flaw.joints) == 1]
    pairs = [(tree.names[k], tree.names[element.permutation[k]]) for k in np.flatnonzero(swapped)]
    sided = 2 * sum(b in twin_names(a) for a, b in pairs) > len(pairs)
    limbs = masses[swapped].sum() > _LIMBS * masses.sum()
    if (
        rejected
        and not sided
        and (
            not limbs
            or sum(flaw.veto > _GROSS for flaw in flaws) > 1
            or any(flaw.veto > _GROSS for flaw in of_one)
        )
    ):
        return None
    if not limbs or (element.name != "left_right" and is_mirror(element.rotation)) or element.twists(tree):
        flaws = [flaw for flaw in flaws if flaw not in of_one]
    return [*flaws, *_opposed_axes(tree, element)] if element.name == "left_right" else flaws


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
    pairs = [(k, j) for k, j in enumerate(mirror.permutation) if k < j and bodies[k].multiplier]
    swapped = {tree.driven[k] for pair in pairs for k in pair}
    limbs = {k: [b for b in tree.path(tree.driven[k]) if b in swapped][-1] for k, _ in pairs}
    for k, j in pairs:
        parallel = [
            a
            for a, _ in pairs
            if a != k and abs(bodies[a].axis @ bodies[k].axis) > 0.95 and bodies[a].slides == bodies[k].slides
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
    faults: dict[tuple[str, str], list[str]] = {}
    links = {link.name: link for link in tree.description.links}
    negligible = 1e-7 * tree.carried[0] * tree.size**2
    for b, body in enumerate(tree.bodies):
        if (not b and tree.fixed_base) or body.joint in tree.held:
            continue
        if not body.inertia.any() and (body.mass > 1e-4 * tree.carried[0] or _has_extent(tree, b)):
            faults.setdefault(
                ("no inertia", "no inertia" if body.mass else "no mass and no inertia"), []
            ).append(body.link)
        for link in (links[name] for name in body.links):
            least, middle, most = np.linalg.eigvalsh(link.inertia)
            slack = max(0.01 * abs(most), negligible)
            if least < -slack:
                fault = "a negative principal moment"
            elif most - middle - least > slack:
                fault = "one principal moment exceeds the sum of the other two"
            elif b and most > max(link.mass * (2 * tree.size) ** 2, 1e4 * negligible):
                fault = "its mass would lie farther out than the robot reaches"
            else:
                continue
            faults.setdefault(
                ("impossible inertia", f"an inertia that no body can have: {fault}"), []
            ).append(link.name)
    for (kind, fault), names in faults.items():
        verb = "has" if len(names) == 1 else "have"
        mass = max(links[name].mass or np.inf for name in names)
        severity = min(1.0, mass * len(tree.bodies) / tree.carried[0]) ** 0.5
        yield Flaw(kind, f"{listed(names, 4)} {verb} {fault}", severity, tuple(names))


def _has_extent(tree: Tree, b: int) -> bool:
    """Whether a body is a real part, and not a stand-in between the axes of one compound joint."""
    body, children = tree.bodies[b], [tree.bodies[child] for child in tree.children[b]]
    if body.mass or not b or body.slides or "(after " in body.link:
        return False
    spans = [norm(child.origin - body.origin) for child in children]
    return not children or max(spans) > 0.1 * tree.size or any(shape.collides for _, shape in body.shapes)
