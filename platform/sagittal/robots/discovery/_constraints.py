"""Whether an element maps closed chains, tendons and ball joints onto each other, at random poses."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from sagittal.quantities import Floats
from sagittal.robots.descriptions import Anchor, Bound, Constraint, Length, Pin, Tree, Weld
from sagittal.robots.geometry import move, norm

from ._element import Element

_SHORTEST = 0.25  # of the robot's size: the least length that a misplaced point is measured against
_UNRELATED = 1.0  # an error above which two constraints are not versions of each other


@dataclass(frozen=True)
class Mismatch:
    """A constraint that differs from the image of its counterpart, by a relative `error`."""

    error: float
    text: str
    binding: bool


@dataclass(frozen=True)
class _Trace:
    """What a constraint does at each pose, both ways round, since a file may list either end first.

    Attributes:
        hinge: The same two for a connect that holds a whole line, whichever of its points the file names.
    """

    forward: Floats
    backward: Floats
    scale: float
    numbers: dict[str, float]
    hinge: tuple[Floats, Floats] | None = None


class ConstraintCheck:
    def __init__(self, tree: Tree, q: Floats) -> None:
        self._tree, self._q = tree, q
        self._kinds: dict[str, list[Constraint]] = {}
        for constraint in tree.description.constraints:
            self._kinds.setdefault(constraint.kind, []).append(constraint)

    def mismatches(self, element: Element) -> list[Mismatch]:
        """The worst first."""
        if not self._kinds:
            return []
        before = _Posed(self._tree, self._q, element.isometry)
        after = _Posed(self._tree, element.act(self._q), np.eye(4))
        found = [mismatch for kind in self._kinds.values() for mismatch in _compare(kind, before, after)]
        return sorted(found, key=lambda mismatch: -mismatch.error)


class _Posed:
    """The robot at poses `q`, and then moved by an isometry."""

    def __init__(self, tree: Tree, q: Floats, isometry: Floats) -> None:
        self._tree, self._isometry = tree, isometry
        self._poses = isometry @ np.array([tree.poses(row) for row in q])
        self._values = {joint.name: np.full(len(q), joint.rest) for joint in tree.description.joints}
        self._values |= {b.joint: b.multiplier * q[:, b.coordinate] + b.shift for b in tree.bodies[1:]}

    def trace(self, constraint: Constraint) -> _Trace:
        if isinstance(constraint, Pin):
            return self._pin(constraint)
        if isinstance(constraint, Weld):
            return self._weld(constraint)
        if isinstance(constraint, Bound):
            return self._bound(constraint)
        raise TypeError(type(constraint))

    def _pin(self, pin: Pin) -> _Trace:
        """A rod on a ball joint can point anywhere: only its pivot and its length count."""
        tree, points, levers, rods = self._tree, [], [], 0.0
        for anchor in pin.anchors:
            b, point = tree.locate(anchor)
            ball = tree.balls.get(anchor.link)
            if ball and tree.placed[ball.child][0] == b:
                anchor = Anchor(ball.child, ball.pivot)
                rods += norm(point - tree.locate(anchor)[1])
            points.append(self._point(anchor))
            levers.append(norm(point - tree.bodies[b].origin) if b else 0.0)
        scale = float(np.clip(max(levers), _SHORTEST * tree.size, tree.size))
        numbers = {**pin.numbers, "rod length": rods}
        return _Trace(
            np.hstack(points), np.hstack(points[::-1]), scale, numbers, self._hinge(pin, points, scale)
        )

    def _hinge(self, pin: Pin, points: list[Floats], scale: float) -> tuple[Floats, Floats] | None:
        """Both points, slid along their lines to abreast of the robot's centre, and how the lines cross."""
        lines = [
            np.einsum("nij,j->ni", self._poses[:, b, :3, :3], way) for b, way in _hinge_axes(self._tree, pin)
        ]
        if not lines:
            return None
        slide = np.vecdot(self._tree.centre - np.array(points), lines).mean(axis=0)
        ends = [point + slide[:, None] * line for point, line in zip(points, lines, strict=True)]
        crossing = _SHORTEST * scale * lines[0][:, :, None] * lines[1][:, None]
        return np.hstack([*ends, crossing.reshape(-1, 9)]), np.hstack(
            [*ends[::-1], crossing.mT.reshape(-1, 9)]
        )

    def _weld(self, weld: Weld) -> _Trace:
        """The motion that would close the weld, which no choice of link frames changes."""
        tree = self._tree
        (a, first), (b, second) = tree.placed[weld.first], tree.placed[weld.second]
        closing = self._poses[:, a] @ first @ weld.pose @ np.linalg.inv(self._poses[:, b] @ second)
        probes = tree.centre + tree.size / 2 * np.vstack([np.eye(3), -np.eye(3)])
        both = [np.array([move(x, probes).ravel() for x in way]) for way in (closing, np.linalg.inv(closing))]
        return _Trace(both[0], both[1], np.sqrt(len(probes)) * tree.size / 2, dict(weld.numbers))

    def _bound(self, bound: Bound) -> _Trace:
        """The margins to both ends of the interval. A sum of joints counts in units of its own spread."""
        value = self._length(bound.length) - np.polyval(bound.polynomial[::-1], self._length(bound.other))
        unit = _SHORTEST * self._tree.size if bound.length.segments else max(float(value.std()), 1e-6)
        margins = np.column_stack([value - bound.interval[0], bound.interval[1] - value]) / unit
        backward = margins if bound.length.segments and not bound.other.segments else margins[:, ::-1]
        return _Trace(margins, backward, 1.0, dict(bound.numbers))

    def _length(self, length: Length) -> Floats:
        total = np.zeros(len(self._poses))
        for joint, coefficient in length.joints.items():
            total += coefficient * self._values.get(joint, 0.0)
        for start, end, weight in length.segments:
            total += weight * np.linalg.norm(self._point(end) - self._point(start), axis=1)
        return total

    def _point(self, anchor: Anchor) -> Floats:
        b, point = self._tree.locate(anchor)
        points: Floats = self._poses[:, b, :3] @ np.append(point, 1)
        return points


def _hinge_axes(tree: Tree, pin: Pin) -> list[tuple[int, Floats]]:
    """In a planar loop, or beside one other between two bodies, a connect is a hinge: its axis in each."""
    ends = dict(map(tree.locate, pin.anchors))
    if len(ends) != 2 or any(anchor.link in tree.balls for anchor in pin.anchors):
        return []
    first, second = (set(tree.path(b)) for b in ends)
    loop = [tree.bodies[b] for b in sorted(first ^ second)]
    axes = [body.axis for body in loop if not body.slides]
    if axes and all(abs(abs(body.axis @ axes[0]) - (not body.slides)) < 1e-4 for body in loop):
        return [(b, axes[0]) for b in ends]
    pins = [other for other in tree.description.constraints if isinstance(other, Pin) and other is not pin]
    others = [dict(map(tree.locate, other.anchors)) for other in pins]
    steps = [(b, other[b] - ends[b]) for other in others if other.keys() == ends.keys() for b in ends]
    if len(steps) == 2 and all(norm(step) > 1e-6 for _, step in steps):
        return [(b, step / norm(step)) for b, step in steps]
    return []


def _compare(constraints: list[Constraint], before: _Posed, after: _Posed) -> list[Mismatch]:
    """Constraints of one kind, paired as fits best."""
    images, targets = ([posed.trace(constraint) for constraint in constraints] for posed in (before, after))
    found = [trace.forward.ravel() for trace in targets]
    ways = [trace.forward.ravel() for trace in images], [trace.backward.ravel() for trace in images]
    gaps = np.minimum(*(cdist(found, way) for way in ways))
    for i, j in np.ndindex(gaps.shape):
        hinge, mirrored = targets[i].hinge, images[j].hinge
        if hinge and mirrored:
            gaps[i, j] = min(gaps[i, j], *(norm(hinge[0] - way) for way in mirrored))
    gaps /= np.sqrt(len(targets[0].forward))
    errors = {"": gaps / np.array([[trace.scale] for trace in targets])}
    for key in targets[0].numbers:
        values = np.abs([trace.numbers[key] for trace in targets])
        errors[key] = np.abs(values[:, None] - values) / np.maximum.outer(values, values).clip(1e-12)
    mismatches, paired = [], linear_sum_assignment(np.sqrt(sum(errors.values())))[1]
    for i, j in enumerate(paired):
        key = max(errors, key=lambda key: errors[key][i, j])
        mine, theirs, error = constraints[i], constraints[j], float(errors[key][i, j])
        if paired[j] == i and j < i:  # said already, of its partner
            continue
        image = "its own image" if i == j else f"the image of the one {_label(theirs)}"
        if errors[""][i, j] > _UNRELATED and i == j:
            text = "has no counterpart"
        elif key:
            numbers = targets[i].numbers[key], targets[j].numbers[key]
            text = f"has the {key} {numbers[0]:.4g}, but the one {_label(theirs)} has {numbers[1]:.4g}"
        elif isinstance(mine, Pin):
            text = f"is {1000 * gaps[i, j] / np.sqrt(len(mine.anchors)):.1f} mm from {image}"
        else:
            text = f"differs by {error:.1%} from {image}"
        mismatches.append(Mismatch(error, f"the {mine.kind} {_label(mine)} {text}", mine.binding))
    return mismatches


def _label(constraint: Constraint) -> str:
    return constraint.name if constraint.name.startswith(("of ", "between ")) else repr(constraint.name)
