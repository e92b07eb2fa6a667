"""A task file: what a simulator observes and commands, and the group that keeps it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from sagittal.declarations import RobotParts
from sagittal.entries import UserValue
from sagittal.errors import SymmetryError
from sagittal.symmetry import Symmetry, check_pose
from sagittal.yaml_files import read_yaml

from ._body import KEYS, read_parts
from ._moves import Moves
from ._shipped import find_task
from ._spaces import Space, read_actions, read_observations


@dataclass(frozen=True, eq=False)
class Task:
    """What `load_task` returns.

    Attributes:
        joints: Those that move, in the simulator's order.
        notices: What a user should know, such as why an element was left out.
    """

    path: Path
    robot: str
    symmetry: Symmetry
    joints: tuple[str, ...]
    observations: Mapping[str, Space]
    actions: Space
    notices: tuple[str, ...]

    @cached_property
    def observation_moves(self) -> dict[str, Moves]:
        return {name: space.moves(self.symmetry) for name, space in self.observations.items()}

    @cached_property
    def action_moves(self) -> Moves:
        return self.actions.moves(self.symmetry)

    @property
    def roles(self) -> dict[str, str]:
        """The groups that rsl_rl 2 means by `policy` and `critic`. Without a critic's, it is the policy's."""
        names = list(self.observations)
        critics = [n for n in names if "critic" in n.lower() or "privileged" in n.lower()]
        policy = next(
            n for n in ("policy", "actor", *(n for n in names if n not in critics), *names) if n in names
        )
        return {"policy": policy, "critic": next(n for n in ("critic", *critics, policy) if n in names)}

    def summary(self) -> str:
        group = self.symmetry.group
        spaces = [*self.observations.items(), ("actions", self.actions)]
        lines = [f"  {name}, {space.dim} channels: {space.describe()}" for name, space in spaces]
        return "\n".join([f"{self.robot} under {group} ({', '.join(group.names)})", *lines])


def load_task(name_or_path: str | os.PathLike[str]) -> Task:
    """Read a task file, or a shipped one by name. See docs/rl.md.

    The file's `group` must keep the default pose and every term. Without one, the group is the largest
    upright one that does.
    """
    path = find_task(name_or_path)
    file = UserValue(path, "", read_yaml(path))
    file.table([*KEYS, "observations", "history", "actions"])
    groups = file["observations"].table()
    if file["history"]:
        file["history"].table(groups)
    parts = read_parts(file)
    observations = {name: read_observations(e, file["history"][name], parts) for name, e in groups.items()}
    actions = read_actions(file["actions"], parts)

    whole, spaces = parts.symmetry, [*observations.values(), actions]
    faults = {g: fault for g in whole.group.elements[1:] if (fault := _fault(parts, spaces, g))}
    if faults and file["group"]:
        raise SymmetryError(
            f"{path}: {next(iter(faults.values()))} Mend that, or leave `group` out to get what is kept."
        )
    kept = [members for members in whole.group.subgroups() if not faults.keys() & set(members)]
    symmetry = whole.subgroup(max(kept, key=len))
    if symmetry.group.order == 1:
        cause = next(iter(faults.values()), "The group has only the identity; sagittal-symmetry says why.")
        raise SymmetryError(f"{path}: nothing to mirror. {cause}")
    keeps_up = parts.robot.findings.compass.keeps_up
    dropped = [g for g in whole.group.elements if whole.group.names[g] not in symmetry.group.names]
    notices = [
        f"{whole.group.names[g]} is left out. {faults.get(g, 'Its product with another element is.')}"
        for g in dropped
    ]
    notices += _origin_notice(symmetry, spaces)
    if over := [whole.group.names[g] for g in whole.group.elements if not keeps_up(whole.rotations[g])]:
        notices.append(f"{', '.join(over)} turn the robot over, which is of no use under gravity.")
    notices += [
        f"{term.key} has no x_fastest, so y is taken to run fastest. In Isaac Lab and mjlab, x does."
        for group in groups.values()
        for term in group.table().values()
        if term["type"].value == "height_map" and not term["x_fastest"]
    ]
    return Task(path, parts.robot.name, symmetry, parts.joints or (), observations, actions, tuple(notices))


def _fault(parts: RobotParts, spaces: Sequence[Space], g: int) -> str | None:
    """What element `g` does not keep, if anything."""
    symmetry = parts.symmetry.subgroup(parts.symmetry.group.span([g]))
    try:
        if parts.pose is not None:
            check_pose(symmetry, np.array(list(parts.pose.values())))
        for space in spaces:
            space.check(symmetry)
        if parts.joints is not None:
            symmetry.with_joints(parts.joints)  # a locked joint's image must be locked too
    except SymmetryError as error:
        return str(error)
    return None


def _origin_notice(symmetry: Symmetry, spaces: Sequence[Space]) -> list[str]:
    """A `vector` may be a velocity, which depends on the point where it is measured."""
    shift = np.linalg.norm(symmetry.centre - symmetry.rotations @ symmetry.centre, axis=1).max()
    kinds = {term.kind for space in spaces for term in space.terms}
    if shift < 2e-3 or "vector" not in kinds or "sensor_velocity" in kinds:
        return []
    return [
        f"The group moves the base's origin by up to {1000 * shift:.0f} mm. A linear velocity measured there "
        "is no plain vector, but {type: sensor_velocity, position: [0, 0, 0], angular_velocity: TERM}."
    ]
