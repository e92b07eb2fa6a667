"""A task file: what a simulator observes and commands, and the group that keeps it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from sagittal.declarations import RobotParts
from sagittal.entries import UserValue
from sagittal.errors import SymmetryError
from sagittal.symmetry import Symmetry, check_pose
from sagittal.yaml_files import read_yaml

from ._body import KEYS, read_parts
from ._cameras import ImageGroup, read_image_groups
from ._groups import read_actions, read_observations
from ._moves import Moves
from ._partners import partner_notices
from ._shipped import find_task
from ._spaces import Space


@dataclass(frozen=True, eq=False)
class Task:
    """What `load_task` returns.

    Attributes:
        joints: Those that move, in the simulator's order.
        observations: The groups that are rows of numbers.
        images: The groups that hold only images, which keep their shape.
        links: The simulator's order of the links, if the file gives it.
        notices: What a user should know, such as why an element was left out.
    """

    path: Path
    robot: str
    symmetry: Symmetry
    joints: tuple[str, ...]
    observations: Mapping[str, Space]
    actions: Space
    notices: tuple[str, ...]
    images: Mapping[str, ImageGroup] = field(default_factory=dict)
    links: tuple[str, ...] = ()
    parts: RobotParts | None = None

    def __fspath__(self) -> str:
        return str(self.path)

    @cached_property
    def observation_moves(self) -> dict[str, Moves]:
        return {name: space.moves(self.symmetry) for name, space in self.observations.items()}

    @cached_property
    def action_moves(self) -> Moves:
        return self.actions.moves(self.symmetry)

    @property
    def roles(self) -> dict[str, str]:
        """The groups that rsl_rl 2 means by `policy` and `critic`. Without a critic's, it is the policy's."""
        names = list(self.observations or self.images)
        critics = [n for n in names if "critic" in n.lower() or "privileged" in n.lower()]
        policy = next(
            n for n in ("policy", "actor", *(n for n in names if n not in critics), *names) if n in names
        )
        return {"policy": policy, "critic": next(n for n in ("critic", *critics, policy) if n in names)}

    def summary(self) -> str:
        group = self.symmetry.group
        spaces = [*self.observations.items(), ("actions", self.actions)]
        lines = [f"  {name}, {space.dim} channels: {space.describe()}" for name, space in spaces]
        lines[-1:-1] = [f"  {name}, images: {images.describe()}" for name, images in self.images.items()]
        return "\n".join([f"{self.robot} under {group} ({', '.join(group.names)})", *lines])


def load_task(name_or_path: str | os.PathLike[str]) -> Task:
    """Read a task file, or a shipped one by name. See docs/rl.md.

    The file's `group` must keep the default pose and every term. Without one, the group is the largest
    upright one that does.
    """
    path = find_task(name_or_path)
    file = UserValue(path, "", read_yaml(path))
    file.table([*KEYS, "observations", "history", "actions", "links"])
    groups = file["observations"].table()
    if file["history"]:
        file["history"].table(groups)
    parts = read_parts(file)
    observations = {name: read_observations(e, file["history"][name], parts) for name, e in groups.items()}
    images = read_image_groups({name: s for name, s in observations.items() if s.only_images}, groups)
    observations = {name: space for name, space in observations.items() if name not in images}
    actions = read_actions(file["actions"], parts)
    links = file["links"].names("link", parts.robot.tree.placed) if file["links"] else ()

    whole, spaces = parts.symmetry, [*observations.values(), actions]
    found = {g: _fault(parts, [*spaces, *images.values()], g) for g in whole.group.elements[1:]}
    faults = {g: fault for g, fault in found.items() if fault}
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
    for space, entry in zip(spaces, [*(groups[name] for name in observations), file["actions"]], strict=True):
        notices += partner_notices(space.terms, entry)
    over = [whole.group.names[g] for g in whole.group.elements if not keeps_up(whole.rotations[g])]
    if over:
        notices.append(f"{', '.join(over)} turn the robot over, which is of no use under gravity.")
    notices += [
        f"{term.key} has no x_fastest, so y is taken to run fastest. In Isaac Lab and mjlab, x does."
        for group in groups.values()
        for term in group.table().values()
        if term["type"].value == "height_map" and not term["x_fastest"]
    ]
    name, joints = parts.robot.name, parts.joints or ()
    return Task(path, name, symmetry, joints, observations, actions, tuple(notices), images, links, parts)


def _fault(parts: RobotParts, spaces: Sequence[Space | ImageGroup], g: int) -> str | None:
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
