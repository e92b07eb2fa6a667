"""Joints that are held at rest: by the user's wish, or because their limits are equal."""

import fnmatch
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

from sagittal.errors import ConfigError, RobotError, unknown
from sagittal.robots.advice import option

from ._constraints import Bound, Constraint, Pin, Weld
from ._description import Description, Joint

_BLANK = 0.1  # of the total mass: if most joints have equal limits and carry more, an exporter left them out


def matching_joints(description: Description, patterns: list[str]) -> list[str]:
    """The joints that `load_robot`'s `lock` stands for."""
    names = [joint.name for joint in description.joints if joint.kind != "fixed"]
    chosen = set()
    for pattern in patterns:
        found = [pattern] if pattern in names else [n for n in names if fnmatch.fnmatchcase(n, pattern)]
        with suppress(re.error):
            found = found or [name for name in names if re.fullmatch(pattern, name)]
        if not found and any(pattern in name for name in names):
            raise ConfigError(f"No joint is called {pattern!r}. Try {option('lock', [f'*{pattern}*'])}.")
        if not found:
            raise ConfigError(f"{option('lock')}: {unknown('joint', pattern, names)}")
        chosen.update(found)
    return [name for name in names if name in chosen]


def held_joints(description: Description) -> list[str]:
    """The independent joints whose limits are equal, unless such limits are only placeholders."""
    free = [joint for joint in description.joints if joint.moves and joint.mimic is None]
    held = [joint for joint in free if joint.limits[0] == joint.limits[1]]
    carried = set()
    for joint in description.joints:
        if joint in held or joint.parent in carried:
            carried.add(joint.child)
    masses = {link.name: link.mass for link in description.links}
    heavy = sum(masses[link] for link in carried) > _BLANK * sum(masses.values())
    if len(held) == len(free) or (heavy and 2 * len(held) >= len(free)):
        return []
    return [joint.name for joint in held]


def with_locked(description: Description, names: Collection[str]) -> Description:
    """With these joints fixed at rest, and those that follow them, and without the ties that then idle."""
    by_name = {joint.name: joint for joint in description.joints}

    def resting(joint: Joint, depth: int = 0) -> tuple[float, bool]:
        """Where the joint rests, and whether it is locked."""
        if joint.mimic is None or joint.mimic.leader not in by_name or depth > len(by_name):
            return min(max(joint.rest, joint.limits[0]), joint.limits[1]), joint.name in names
        value, locked = resting(by_name[joint.mimic.leader], depth + 1)
        return joint.mimic.multiplier * value + joint.mimic.offset, locked or joint.name in names

    joints = []
    for joint in description.joints:
        value, locked = resting(joint)
        joints.append(joint.fixed_at(value) if locked else joint)
    if not any(joint.moves for joint in joints):
        raise RobotError(f"{option('lock')} leaves no joint that moves.")
    constraints = tuple(part for part in description.constraints if _acts(part, joints))
    fixed = [new.name for old, new in zip(description.joints, joints, strict=True) if old is not new]
    return replace(
        description, joints=tuple(joints), constraints=constraints, locked=(*description.locked, *fixed)
    )


def _acts(constraint: Constraint, joints: list[Joint]) -> bool:
    """Whether any of these joints still changes what the constraint holds."""
    carriers: dict[str, str | None] = {}
    for joint in joints:
        carriers[joint.child] = carriers.get(joint.parent) if joint.kind == "fixed" else joint.name
    links = []
    if constraint.kind == "ball joint":
        return constraint.name in carriers.values()
    if isinstance(constraint, Pin):
        links = [anchor.link for anchor in constraint.anchors]
    elif isinstance(constraint, Weld):
        links = [constraint.first, constraint.second]
    elif isinstance(constraint, Bound):
        lengths = constraint.length, constraint.other
        if any(name in carriers.values() for length in lengths for name in length.joints):
            return True
        links = [end.link for length in lengths for segment in length.segments for end in segment[:2]]
    return len({carriers.get(link) for link in links}) > 1
