"""Made-up faults that break a robot's symmetry, for momentum data."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from sagittal.entries import Bounds, UserValue
from sagittal.errors import unknown
from sagittal.quantities import Floats
from sagittal.robots import Robot
from sagittal.robots.descriptions import Tree

Faults = Mapping[str, Mapping[str, float | Sequence[float]]]
_Sizes = dict[str, dict[str, list[float]]]

_KINDS = ("mass", "geometry", "zero", "gain")


class FaultyRobot:
    """The momentum that a robot with faults would log, from the joint states that it would log.

    Args:
        robot: The robot as described.
        faults: For each kind, sizes by name. `mass` makes all that a joint carries heavier by a share.
            `geometry` displaces a joint, with all that it carries, by `[x, y, z]` in base axes at the zero
            pose. `zero` is added to what a joint's encoder reads. `gain` is the share by which a channel
            reads too much.
        channels: The names of positions, velocities and momenta, in that order.

    Attributes:
        faults: The same, checked, in plain numbers, and without those of size zero.
    """

    def __init__(self, robot: Robot, faults: Faults, channels: Sequence[str]) -> None:
        self.faults = _checked(faults, robot.joints, channels)
        self._robot = replace(robot, tree=_rebuilt(robot.tree, self.faults))
        self._zeros, self._gains = np.zeros(2 * len(robot.joints)), np.ones(len(channels))
        for joint, (size,) in self.faults.get("zero", {}).items():
            self._zeros[robot.joints.index(joint)] = size
        for channel, (size,) in self.faults.get("gain", {}).items():
            self._gains[channels.index(channel)] += size

    def momentum(self, readings: Floats) -> Floats:
        """`[samples, 6]`, from logged positions then velocities `[samples, 2 n]`."""
        states = (readings - self._zeros) / self._gains[:-6]
        return self._robot.centroidal_momentum(*np.hsplit(states, 2)) * self._gains[-6:]


def _checked(faults: Faults, joints: Sequence[str], channels: Sequence[str]) -> _Sizes:
    checked: _Sizes = {}
    for kind, entries in UserValue(None, "data.faults", faults).table(_KINDS, empty=True).items():
        noun, names = ("channel", channels) if kind == "gain" else ("joint", joints)
        for name, entry in entries.table(empty=True).items():
            if name not in names:
                raise entries.error(unknown(noun, name, names))
            if kind == "geometry":
                numbers = list(entry.numbers(3))
            elif kind == "zero":
                numbers = [entry.number()]
            else:
                numbers = [entry.number(Bounds(above=-1))]
            if any(numbers):
                checked.setdefault(kind, {})[name] = numbers
    return checked


def _rebuilt(tree: Tree, faults: _Sizes) -> Tree:
    """A copy with the faults of mass and geometry in its bodies."""
    bodies = list(tree.bodies)
    for joint, (share,) in faults.get("mass", {}).items():
        for b in _carried(tree, joint):
            body = bodies[b]
            bodies[b] = replace(body, mass=body.mass * (1 + share), inertia=body.inertia * (1 + share))
    for joint, step in faults.get("geometry", {}).items():
        for b in _carried(tree, joint):
            body = bodies[b]
            bodies[b] = replace(body, origin=body.origin + step, com=body.com + step)
    rebuilt = copy.copy(tree)
    rebuilt.bodies = bodies
    return rebuilt


def _carried(tree: Tree, joint: str) -> list[int]:
    """The body that `joint` moves, and all bodies beyond it."""
    found = [tree.driven[tree.names.index(joint)]]
    for body in found:
        found.extend(tree.children[body])
    return found
