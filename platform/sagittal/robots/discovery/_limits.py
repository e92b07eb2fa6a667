"""How well joint limits agree under an element."""

import math

from sagittal.robots.descriptions import UNLIMITED, Body, Tree

from ._element import Element

LEAST_OVERLAP = 0.5


def image(source: Body, sign: float, offset: float) -> tuple[float, float]:
    """The range of `sign * q + offset`."""
    lower, upper = sorted(sign * end + offset for end in source.span)
    return lower, upper


def overlap(target: Body, source: Body, sign: float, offset: float) -> float:
    """The intersection over the union of the range of `target` and the image of that of `source`."""
    (a, b), (c, d) = target.span, image(source, sign, offset)
    if UNLIMITED in (target.span, source.span):
        return min(1.0, min(b - a, d - c) / (2 * math.pi))
    return max(0.0, min(b, d) - max(a, c)) / (max(b, d) - min(a, c))


def nearest_turn(target: Body, source: Body, sign: float, offset: float) -> float:
    """`offset`, give or take whole turns: where the two ranges agree, or else nearest to zero."""
    if target.slides:
        return offset
    wanted = target.middle - sign * source.middle
    closest = wanted + math.remainder(offset - wanted, math.tau)
    least = math.remainder(offset, math.tau)
    if abs(closest - least) > 1 and overlap(target, source, sign, closest) >= LEAST_OVERLAP:
        return closest
    return least


def compare_limits(tree: Tree, element: Element) -> tuple[list[str], list[str]]:
    """The ranges that rule the element out, and the limits that merely differ."""
    faults: list[str] = []
    differences: list[str] = []
    for i, j in enumerate(element.permutation):
        target, source = tree.bodies[tree.driven[i]], tree.bodies[tree.driven[j]]
        sign = element.signs[i]
        offset = nearest_turn(target, source, sign, element.offsets[i])
        shared = overlap(target, source, sign, offset)
        mine, theirs = tree.joints[i], tree.joints[j]
        if element.permutation[j] == i and j < i:  # said already, of its partner
            continue
        if shared < 0.995:
            text = (
                f"the range of {source.joint} maps to {_interval(image(source, sign, offset))}, "
                f"but {target.joint} has {_interval(target.span)} ({shared:.0%} overlap)"
            )
            (faults if shared < LEAST_OVERLAP else differences).append(text)
        for kind, a, b in (
            ("velocity limit", mine.speed, theirs.speed),
            ("effort limit", mine.effort, theirs.effort),
            ("stiffness", mine.stiffness, theirs.stiffness),
        ):
            if not math.isclose(a, b, rel_tol=0.005):
                differences.append(f"the {kind} is {a:g} for {mine.name} but {b:g} for {theirs.name}")
    return faults, differences


def _interval(ends: tuple[float, float]) -> str:
    return f"[{ends[0] + 0.0:.3g}, {ends[1] + 0.0:.3g}]"
