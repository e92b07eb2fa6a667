"""Which light parts stand in the way of a robot's left-right mirror."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sagittal.entries import UserValue
from sagittal.errors import RobotError

from .advice import option
from .descriptions import Tree, with_locked
from .discovery import Element, Findings, discover, flaws_of

_LIGHT = 0.03  # of the robot's mass: a branch that is worth giving up for a mirror
_FINGER = 0.004  # of the robot's mass: a branch that is tried even if nothing points to it
_FEW = 4  # joints that are named one by one


def lock_patterns(lock: object) -> list[str]:
    """`load_robot`'s argument, checked."""
    patterns = [lock] if isinstance(lock, str) else list(lock) if isinstance(lock, tuple) else lock
    if patterns is None or patterns == []:
        return []
    return [
        item.text() for item in UserValue(None, option("lock"), patterns).items("joint names or patterns")
    ]


def with_lock_advice(tree: Tree, findings: Findings, tolerance: float, locked: list[str]) -> Findings:
    """If locking light joints is seen to give the robot its two sides, the rejection says which.

    Args:
        locked: The patterns that the user has locked already.
    """
    shares = tree.carried / tree.carried[0]
    has_limbs = any(sum(shares[children] > _LIGHT) > 1 for children in tree.children)
    if not has_limbs or _sides_mirror(findings):
        return findings
    miss = next((miss for miss in findings.rejected if miss.element.name == "left_right"), None)
    trials = [{b for b in range(1, len(shares)) if shares[b] < _FINGER}]
    if miss:
        trials.append(_blamed(tree, miss.element, tolerance))
    masses = np.array([body.mass for body in tree.bodies]) / tree.carried[0]
    for bodies in sorted(trials, key=lambda bodies: masses[list(bodies)].sum()):
        names = [tree.bodies[b].joint for b in sorted(bodies)]
        if not names or shares[list(bodies)].max() > _LIGHT:
            continue
        with suppress(RobotError):  # nothing is left to move
            rest = Tree(with_locked(tree.description, names), tree.fixed_base)
            mirror = _sides_mirror(discover(rest, tolerance))
            if mirror is None or len(mirror.half_turns(rest)) > len(
                miss.element.half_turns(tree) if miss else ()
            ):
                continue
            mass = masses[list(bodies)].sum()
            advice = f"{option('lock', locked + _patterns(tree, names))} ({mass:.2%} of the mass)"
            if miss is None:
                return replace(
                    findings, notices=(f"The sides differ only in light parts. This locks them: {advice}.",)
                )
            mended = replace(miss, reason=f"{miss.reason}; locking mends it: {advice}")
            return replace(findings, rejected=tuple(mended if m is miss else m for m in findings.rejected))
    return findings


def _sides_mirror(findings: Findings) -> Element | None:
    elements = [Element.of(findings.symmetry, g) for g in findings.symmetry.group.elements]
    return next((g for g in elements if g.name == "left_right" and g.swaps_limbs), None)


def _blamed(tree: Tree, element: Element, tolerance: float) -> set[int]:
    """The joints that alone would rule the element out, their twins, and all that they carry."""
    flaws = [flaw for flaw in flaws_of(tree, element) if flaw.joints and flaw.veto > tolerance / 2]
    joints = {joint for flaw in flaws for joint in flaw.joints}
    bodies = np.flatnonzero([body.joint in joints for body in tree.bodies])
    return {b for b in range(len(tree.bodies)) if np.isin(tree.path(b), bodies).any()}


def _patterns(tree: Tree, names: list[str]) -> list[str]:
    """Patterns for just these joints: many are gathered by the words that only they hold."""
    others = [body.joint for body in tree.bodies if body.joint not in names]
    words = sorted({word for name in names for word in re.findall("[A-Z]?[a-z]{2,}|[A-Z]{2,}", name)})
    words = [word for word in words if not any(word in other for other in others)]
    patterns: list[str] = []
    while words and len(names) > (0 if patterns else _FEW):
        word = max(words, key=lambda word: sum(word in name for name in names))
        if sum(word in name for name in names) < 2:
            break
        patterns.append(f"*{word}*")
        names = [name for name in names if word not in name]
    return patterns + names
