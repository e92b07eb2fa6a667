"""Why an element fails, in terms of the joints and links that the user can mend."""

import math
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from sagittal.robots.descriptions import Body, Tree, listed
from sagittal.robots.geometry import Floats, Ints, across, handedness, move, norm

from ._element import Element
from ._verification import Residuals

_NOTABLE = 0.1  # of the largest fault
CROOKED = 0.002  # a kinematic residual that deserves a mention: files are usually exact in this


def explain(
    tree: Tree, element: Element, sources: Ints, residuals: Residuals, tolerance: float, broken: list[str]
) -> str:
    """The check that fails most, and the joints to blame, or else the `broken` constraints and the links."""
    joints, links = faults(tree, element, sources)
    dynamics = max(residuals.mass_matrix, residuals.momentum, residuals.inverse_dynamics)
    if residuals.kinematics > tolerance and joints:
        blamed = joints
    else:
        blamed = broken + (links if dynamics > tolerance else [])
        blamed += joints if residuals.kinematics > tolerance / 10 or not blamed else []
    check, error = max(asdict(residuals).items(), key=lambda item: item[1])
    verdict = f"residual {error:.2g} in {check.replace('_', ' ')}, above the tolerance {tolerance:g}"
    return "; ".join([verdict, listed(blamed, 8, "; ")]) if blamed else verdict


def overlays(tree: Tree, element: Element, sources: Ints) -> Iterator[tuple[int, int, Floats]]:
    """Each body, its source, and the isometry that should lay the source on it.

    They are compared at the zero pose, where a wrong sign moves nothing else out of place.
    """
    zero = np.zeros(len(tree.joints))
    before, after = tree.poses(zero), tree.poses(element.act(zero))
    for i, j in enumerate(sources):
        yield i, j, np.linalg.inv(after[i]) @ element.isometry @ before[j]


def faults(tree: Tree, element: Element, sources: Ints) -> tuple[list[str], list[str]]:
    """How joints differ from their sources, from the base outwards, and how links do, the worst first."""
    joints: list[tuple[float, str]] = []
    links: list[tuple[float, str]] = []
    for i, j, isometry in overlays(tree, element, sources):
        target, source = tree.bodies[i], tree.bodies[j]
        if i:
            joints += _joint_faults(target, source, isometry, element.signs[target.coordinate], tree.size)
        if sources[j] != i or i <= j:
            links += _link_faults(target, source, isometry, tree.size)
    return _notable(joints), _notable(sorted(links, reverse=True))


def _notable(weighted: list[tuple[float, str]]) -> list[str]:
    return [text for weight, text in weighted if weight >= _NOTABLE * max(weighted)[0]]


def _joint_faults(
    target: Body, source: Body, isometry: Floats, sign: float, size: float
) -> list[tuple[float, str]]:
    if target.slides != source.slides:
        return [(1.0, f"one of {target.joint} and {source.joint} slides and the other turns")]
    axis = isometry[:3, :3] @ source.axis * (1 if target.slides else handedness(isometry))
    angle = math.asin(min(1.0, norm(across(axis, target.axis))))
    gap = 0.0 if target.slides else norm(across(move(isometry, source.origin) - target.origin, target.axis))
    rate, wanted = sign * target.multiplier, math.copysign(1, axis @ target.axis) * source.multiplier
    found = []
    amounts = {"mm": 1000 * gap, "degrees": math.degrees(angle)}
    if apart := " and ".join(f"{value:.1f} {unit}" for unit, value in amounts.items() if value >= 0.05):
        theirs = "its own image" if source is target else f"the image of {source.joint}"
        found.append((angle + gap / size, f"the axis of {target.joint} is {apart} from {theirs}"))
    if angle < 0.5 and not math.isclose(rate, wanted, abs_tol=1e-6):
        text = f"{target.joint} and {source.joint} mimic at different rates"
        if math.isclose(rate, -wanted):
            text = f"the sign of {target.joint} should be {-sign:+.0f}, not {sign:+.0f}"
        found.append((1.0, text))
    return found


def _link_faults(target: Body, source: Body, isometry: Floats, size: float) -> list[tuple[float, str]]:
    """Each weighted by the moment of inertia that it misplaces."""
    rotation, mine = isometry[:3, :3], target.link
    theirs = "its own image" if source is target else f"the image of {source.link}"
    gap = norm(move(isometry, source.com) - target.com)
    twist = norm(rotation @ source.inertia @ rotation.T - target.inertia)
    share = twist / max(norm(target.inertia), norm(source.inertia), 1e-30)
    found = [
        (
            abs(target.mass - source.mass) * size**2 / 4,
            f"{mine} weighs {target.mass:.4g} kg but {source.link} {source.mass:.4g} kg",
        ),
        (
            min(target.mass, source.mass) * gap * size,
            f"the centre of mass of {mine} is {1000 * gap:.1f} mm from {theirs}",
        ),
        (twist, f"the inertia of {mine} differs by {share:.1%} from {theirs}"),
    ]
    visible = not math.isclose(target.mass, source.mass, rel_tol=1e-3), gap >= 5e-5, share >= 5e-4
    return [fault for fault, shows in zip(found, visible, strict=True) if shows and fault[0] > 1e-14]
