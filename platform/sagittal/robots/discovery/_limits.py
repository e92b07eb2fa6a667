"""How well joint limits agree under an element."""

import math

import numpy as np

from sagittal.robots.descriptions import UNLIMITED, Body, Tree

from ._element import Element
from ._flaw import Flaw

LEAST_OVERLAP = 0.5
SLIP = 0.35  # radians: a smaller offset between twins is a slip, and a larger one a convention
_ROUNDING = 0.006  # radians: of limits that are printed to two decimals


def image(source: Body, sign: float, offset: float) -> tuple[float, float]:
    """The range of `sign * q + offset`."""
    lower, upper = sorted(sign * end + offset for end in source.span)
    return lower, upper


def overlap(target: Body, source: Body, sign: float, offset: float) -> float:
    """The intersection over the union of the range of `target` and the image of that of `source`."""
    (a, b), (c, d) = target.span, image(source, sign, offset)
    if UNLIMITED in (target.span, source.span):
        return min(1.0, min(b - a, d - c) / (2 * math.pi))
    if a == b and c == d:  # both are held
        return float(math.isclose(a, c, abs_tol=1e-3))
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


def limit_differences(tree: Tree, element: Element) -> list[Flaw]:
    """How the limits of each joint differ from those of its twin, each pair once."""
    flaws = []
    for i, j in enumerate(element.permutation):
        if element.permutation[j] == i and j < i:
            continue
        target, source = tree.bodies[tree.driven[i]], tree.bodies[tree.driven[j]]
        names, sign = tuple(dict.fromkeys((target.joint, source.joint))), element.signs[i]
        offset = nearest_turn(target, source, sign, element.offsets[i])
        shared = overlap(target, source, sign, offset)
        if shared < 0.995:
            ends = image(source, sign, offset)
            text = (
                f"the range of {source.joint} maps to {_interval(ends)}, "
                f"but {target.joint} has {_interval(target.span)} ({shared:.0%} overlap)"
            )
            written = [ends, image(source, sign, 0.0)] if abs(offset) < SLIP else [ends]
            slack = _ROUNDING / 20 if target.slides else _ROUNDING
            rounded = any(np.allclose(span, target.span, rtol=0, atol=slack) for span in written)
            veto = math.inf if shared < LEAST_OVERLAP else 0.0
            flaws.append(Flaw("limits", text, 1 - shared, (), names, bool(veto) or not rounded, veto))
        mine, theirs = tree.joints[i], tree.joints[j]
        for kind, a, b in (
            ("velocity limit", mine.speed, theirs.speed),
            ("effort limit", min(mine.effort, mine.drive), min(theirs.effort, theirs.drive)),
            ("stiffness", mine.stiffness, theirs.stiffness),
        ):
            if not math.isclose(a, b, rel_tol=0.005):
                text = f"the {kind} is {a:g} for {mine.name} but {b:g} for {theirs.name}"
                share = 1 - min(abs(a), abs(b)) / max(abs(a), abs(b))
                flaws.append(Flaw(kind.removesuffix(" limit"), text, share / 2, joints=names))
    return flaws


def clashing_ranges(tree: Tree, element: Element) -> list[str]:
    """The ranges that rule the element out."""
    return [flaw.text for flaw in limit_differences(tree, element) if flaw.veto]


def _interval(ends: tuple[float, float]) -> str:
    return f"[{ends[0] + 0.0:.3g}, {ends[1] + 0.0:.3g}]"
