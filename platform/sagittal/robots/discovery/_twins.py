"""How each link and joint differs from the image of its twin."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from sagittal.quantities import Floats, Ints
from sagittal.robots.descriptions import UNLIMITED, Body, Link, Tree
from sagittal.robots.geometry import about, across, handedness, move, norm, skew, turn

from ._element import Element
from ._flaw import Flaw
from ._limits import SLIP
from ._matching import axis_gap

# The least that is notable: relative mass, relative inertia, and a centre of mass in robot sizes.
_OF_TWINS, _OF_A_TRUNK = (0.01, 0.02, 0.001), (0.01, 0.25, 0.03)
_ANGLE, _LENGTH = (
    0.005,
    0.0005,
)  # the least that is notable, in radians and in metres on a robot of 0.3 m or more
_SENSOR = re.compile(
    "imu|fsr|cam|sensor|skin|optical|marker|acc|gyro", re.IGNORECASE
)  # put wherever there is room


def differences(tree: Tree, element: Element, sources: Ints) -> list[Flaw]:
    """From the base outwards, each pair once. Beyond a misplaced joint, it is taken to be mended.

    Bodies are compared at the zero pose, where a wrong sign moves nothing else out of place.
    """
    comparison, zero = _TwinComparison(tree, element), np.zeros(len(tree.joints))
    before, after = tree.poses(zero), tree.poses(element.act(zero))
    mended, flaws = {-1: element.isometry}, list[Flaw]()
    for i, j in enumerate(sources):
        isometry = np.linalg.inv(after[i]) @ mended[tree.bodies[i].parent] @ before[j]
        mend, slid = _mend(tree, i, j, isometry, sources) if i else (np.eye(4), 0.0)
        mended[i] = after[i] @ mend @ isometry @ np.linalg.inv(before[j])
        if (sources[j] != i or i <= j) and not (i == j and tree.bodies[i].joint in tree.held):
            flaws += comparison.joints(i, j, isometry, slid) if i else []
            flaws += comparison.links(i, j, mend @ isometry)
            flaws += comparison.frames(i, j, mend @ isometry) if i != j else []
    return flaws


def _mend(tree: Tree, i: int, j: int, isometry: Floats, sources: Ints) -> tuple[Floats, float]:
    """The motion that lays one joint on the other if its body moved with it, and how far along the axis."""
    target, source = tree.bodies[i], tree.bodies[j]
    axis = isometry[:3, :3] @ source.axis
    hinge = skew(axis) @ target.axis * math.copysign(1, axis @ target.axis)
    tilt = turn(hinge / norm(hinge), math.asin(min(1.0, norm(hinge)))) if norm(hinge) > 1e-9 else np.eye(3)
    origin = move(isometry, source.origin)
    step = target.origin - origin
    shifts = [across(step, target.axis)] if i == j else [across(step, target.axis), step]

    def misfit(mend: Floats) -> float:
        moved = mend @ isometry
        gaps = [axis_gap(tree.bodies[sources[c]], tree.bodies[c], moved, tree.size) for c in tree.children[i]]
        return 3 * sum(gaps) + norm(move(moved, source.com) - target.com) / tree.size

    best, slid, least = np.eye(4), 0.0, misfit(np.eye(4))
    for rotation, shift in [(rotation, shift) for rotation in (np.eye(3), tilt) for shift in shifts]:
        mend = about(rotation, origin)
        mend[:3, 3] += shift
        if least > 1e-9 and misfit(mend) < least / 2:
            best, slid, least = mend, abs(float(shift @ target.axis)), misfit(mend)
    return best, slid


class _TwinComparison:
    def __init__(self, tree: Tree, element: Element) -> None:
        self._tree, self._element = tree, element
        self._typical = tree.carried[0] / len(tree.bodies)
        self._links = {link.name: link for link in tree.description.links}
        self._parents = {joint.parent for joint in tree.description.joints}
        # A file that writes pi as 3.14 shows it in rotations whose entries are nearly, but not quite, zero.
        entries = np.abs([joint.placement[:3, :3] for joint in tree.description.joints])
        self._rounding = 2 * float(entries[entries < _ANGLE].max(initial=0.0))
        if np.abs(element.rotation - element.rotation.round()).max() > _ANGLE:
            self._rounding = _ANGLE

    def joints(self, i: int, j: int, isometry: Floats, slid: float) -> Iterator[Flaw]:
        tree, target, source = self._tree, self._tree.bodies[i], self._tree.bodies[j]
        names = tuple(dict.fromkeys((target.joint, source.joint)))
        if target.slides != source.slides:
            text = f"one of {target.joint} and {source.joint} slides and the other turns"
            yield Flaw("joint type", text, 1.0, joints=names, veto=1.0)
            return
        axis = isometry[:3, :3] @ source.axis * (1 if target.slides else handedness(isometry))
        angle = math.asin(min(1.0, norm(across(axis, target.axis))))
        gap = (
            0.0 if target.slides else norm(across(move(isometry, source.origin) - target.origin, target.axis))
        )
        theirs = "its own image" if i == j else f"the image of {source.joint}"
        least = self._least_length(target.origin)
        amounts = {"mm": 1000 * gap, "degrees": math.degrees(angle)}
        distance = " and ".join(f"{value:.1f} {unit}" for unit, value in amounts.items() if value >= 0.05)
        if distance:
            error, notable = angle + gap / tree.size, gap > least or angle > _ANGLE + self._rounding
            text = f"the axis of {target.joint} is {distance} from {theirs}"
            yield Flaw("placement", text, self._rated(10 * error, tree.carried[i]), (), names, notable, error)
        if slid > least:
            text = f"{target.joint} sits {1000 * slid:.1f} mm along its axis from {theirs}"
            yield Flaw("placement", text, self._rated(10 * slid / tree.size, tree.carried[i]), joints=names)
        offset = abs(self._element.offsets[target.coordinate] * target.multiplier)
        if not target.slides and target.span != UNLIMITED and _ANGLE + self._rounding < offset < SLIP:
            text = f"at zero, {target.joint} is turned {math.degrees(offset):.1f} degrees from {theirs}"
            yield Flaw("placement", text, self._rated(10 * offset, tree.carried[i]), joints=names)
        sign = self._element.signs[target.coordinate]
        rate, wanted = sign * target.multiplier, math.copysign(1, axis @ target.axis) * source.multiplier
        if angle < 0.5 and rate and wanted and not math.isclose(rate, wanted, abs_tol=1e-6):
            text = f"{target.joint} and {source.joint} mimic at different rates"
            if math.isclose(rate, -wanted):
                text = f"the sign of {target.joint} should be {-sign:+.0f}, not {sign:+.0f}"
            yield Flaw("coupling", text, 1.0, joints=names, veto=abs(rate - wanted))

    def links(self, i: int, j: int, isometry: Floats) -> list[Flaw]:
        """Link by link if twins have as many with mass and differ as a whole; otherwise as one body each."""
        target, source = self._tree.bodies[i], self._tree.bodies[j]
        whole = [Link(body.link, body.mass, body.com, body.inertia) for body in (target, source)]
        flaws = list(
            self._inertial(whole[0], _moved(whole[1], isometry), _OF_A_TRUNK if i == j else _OF_TWINS)
        )
        mine, theirs = self._parts(target, np.eye(4)), self._parts(source, isometry)
        if not flaws or max(len(mine), len(theirs)) < 2:
            return flaws
        if i == j or len(mine) != len(theirs):
            return [replace(flaw, text=f"{flaw.text}, counting fixed links") for flaw in flaws]
        size = self._tree.size
        costs = [[norm(a.com - b.com) / size + _share(a.mass, b.mass) / 10 for b in theirs] for a in mine]
        pairs = zip(*linear_sum_assignment(costs), strict=True)
        return [flaw for a, b in pairs for flaw in self._inertial(mine[a], theirs[b], _OF_TWINS)]

    def frames(self, i: int, j: int, isometry: Floats) -> Iterator[Flaw]:
        """Massless links at the ends of the tree, such as feet, whose names differ only in their side."""
        target, source = self._tree.bodies[i], self._tree.bodies[j]
        twins = {_without_side(name): name for name in source.links[1:]}
        for name in target.links[1:]:
            twin = twins.get(_without_side(name))
            if twin and not (self._links[name].mass or name in self._parents or _SENSOR.search(name)):
                gap = norm(move(isometry, source.frames[twin]) - target.frames[name])
                text = f"the link {name} is {1000 * gap:.1f} mm from the image of {twin}"
                nearest = min(
                    norm(move(isometry, source.frames[link]) - target.frames[name])
                    for link in source.links[1:]
                )
                if nearest > self._least_length(target.frames[name]):  # else it is a corner with another twin
                    yield Flaw("placement", text, math.tanh(10 * gap / self._tree.size) / 10, (name, twin))

    def _parts(self, body: Body, isometry: Floats) -> list[Link]:
        links = [self._links[name] for name in body.links if self._links[name].mass]
        return [_moved(link, isometry @ self._tree.placed[link.name][1]) for link in links]

    def _inertial(self, mine: Link, image: Link, least: tuple[float, float, float]) -> Iterator[Flaw]:
        tree, mass = self._tree, max(mine.mass, image.mass)
        names = tuple(dict.fromkeys((mine.name, image.name)))
        theirs = "its own image" if mine.name == image.name else f"the image of {image.name}"
        matters = mass > 1e-4 * tree.carried[0]
        share = _share(mine.mass, image.mass)
        if share > 1e-3:
            text = f"{mine.name} weighs {mine.mass:.4g} kg but {image.name} {image.mass:.4g} kg"
            yield Flaw(
                "mass", text, self._rated(2 * share, mass), names, notable=matters and share > least[0]
            )
        if not (mine.mass and image.mass):
            return
        gap = norm(image.com - mine.com)
        if gap >= 5e-5:
            text = f"the centre of mass of {mine.name} is {1000 * gap:.1f} mm from {theirs}"
            notable = matters and gap > max(least[2] * tree.size, self._least_length(mine.com))
            yield Flaw(
                "centre of mass", text, self._rated(10 * gap / tree.size, mass), names, notable=notable
            )
        error = norm(image.inertia - mine.inertia)
        share = error / max(norm(mine.inertia), norm(image.inertia), 1e-30)
        if share >= 5e-4 and error > 1e-14:
            text = f"the inertia of {mine.name} differs by {share:.1%} from {theirs}"
            notable = share > least[1] and error > 1e-7 * tree.carried[0] * tree.size**2
            yield Flaw("inertia", text, self._rated(share / 2, mass), names, notable=notable)

    def _least_length(self, point: Floats) -> float:
        return _LENGTH * min(1.0, self._tree.size / 0.3) + self._rounding * norm(point - self._tree.centre)

    def _rated(self, error: float, mass: float) -> float:
        """An error of 1 is gross. A part that is lighter than the average counts for less."""
        return math.tanh(error) * math.sqrt(min(1.0, mass / self._typical))


def _moved(link: Link, isometry: Floats) -> Link:
    rotation = isometry[:3, :3]
    return replace(link, com=move(isometry, link.com), inertia=rotation @ link.inertia @ rotation.T)


def _without_side(name: str) -> str:
    return re.sub("left|right|(?<![a-z])[lr]|[lr](?![a-z])", "", name.lower(), count=1)


def _share(a: float, b: float) -> float:
    return abs(a - b) / max(a, b, 1e-30)
