"""From a name or a file to a robot with its group."""

import hashlib
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from sagittal.errors import ConfigError, RobotError, SymmetryError, unknown
from sagittal.symmetry import Symmetry

from ._catalogue import CATALOGUE, Entry, read_entry
from ._legs import default_feet
from ._order import chosen_order, reordered
from ._robot import Robot
from .descriptions import Description, Tree, parse_xml, read_mjcf, read_urdf
from .discovery import DEFAULT_TOLERANCE, Findings, discover, verify_declared


def load_robot(
    name_or_path: str | os.PathLike[str],
    *,
    group: str | None = None,
    symmetry: str | os.PathLike[str] | None = None,
    tolerance: float | None = None,
    fixed_base: bool | None = None,
    joint_order: str | Sequence[str] | None = None,
) -> Robot:
    """Read a robot, and find and verify its symmetry group.

    Args:
        name_or_path: A name in the catalogue, or a URDF or MJCF file.
        group: A subgroup, such as `C2` or `left_right+front_back`; `upright` is all that keeps gravity's
            direction. By default the catalogue's choice, or else everything that is verified.
        symmetry: A YAML file that declares the group, which is then verified instead of searched for.
        tolerance: The largest relative residual that an element may have.
        fixed_base: Whether the base is bolted down. By default it is if the file says so or it has no mass.
        joint_order: `file` for the file's order, which for MJCF is that of `qpos`; or every joint's name.
            By default Pinocchio's order for URDF: depth first, and siblings by name.
    """
    tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
    if (
        isinstance(tolerance, bool)
        or not isinstance(tolerance, int | float)
        or not 0 < tolerance < float("inf")
    ):
        raise ConfigError(
            f"tolerance must be a positive number, such as {DEFAULT_TOLERANCE}, not {tolerance!r}."
        )
    if not isinstance(fixed_base, bool | None):
        raise ConfigError(f"fixed_base must be true, false or null, not {fixed_base!r}.")
    label = str(name_or_path)
    path = None if isinstance(name_or_path, str) and label in CATALOGUE else Path(label).expanduser()
    entry = Entry("") if path else CATALOGUE[label]
    try:
        description, content = _describe(_read(path) if path else read_entry(label), path)
        tree = Tree(description, entry.fixed_base if fixed_base is None else fixed_base, entry.joints)
        order = chosen_order(tree, joint_order)
        findings = (
            verify_declared(tree, Path(symmetry).expanduser(), tolerance)
            if symmetry
            else discover(tree, tolerance)
        )
    except RobotError as error:
        raise RobotError(f"{label}: {error}") from error.__cause__
    if order != tree.names:
        tree, findings = Tree(description, tree.fixed_base, order), reordered(findings, order)
    full = default = findings.symmetry
    if entry.group and not symmetry:
        with suppress(SymmetryError):  # a tighter tolerance may leave less than the catalogue's choice
            default = full.subgroup(entry.group)
    selected = default if group is None else _subgroup(findings, str(group), label)
    digest = hashlib.sha256(content).hexdigest()
    robot = Robot(path.stem if path else label, selected, default, full, tolerance, digest, findings, tree)
    for feet in default_feet(tree, full, findings.compass):
        with suppress(SymmetryError, RobotError):  # links that the group does not permute are no feet
            return robot.with_feet(feet)
    return robot


def _read(path: Path) -> bytes:
    if not path.suffix and len(path.parts) == 1 and not os.path.lexists(path):
        raise ConfigError(unknown("robot", str(path), CATALOGUE) + " Or give a URDF or MJCF file.")
    try:
        return path.read_bytes()
    except OSError as error:
        raise RobotError(f"{error.strerror}.") from None


def _describe(content: bytes, path: Path | None) -> tuple[Description, bytes]:
    """The description, and the content that stands for it in the digest."""
    root = parse_xml(content)
    if root.tag == "robot":
        return read_urdf(root), content
    if root.tag == "mujoco" and path:
        return read_mjcf(root, path)
    raise RobotError(f"the top element is <{root.tag}>. Expected <robot> (URDF) or <mujoco> (MJCF).")


def _subgroup(findings: Findings, name: str, label: str) -> Symmetry:
    full = findings.symmetry
    if name == "upright" and name not in full.group.names:
        return full.subgroup([g for g in full.group.elements if findings.compass.keeps_up(full.rotations[g])])
    try:
        return full.subgroup(name)
    except SymmetryError as error:
        misses = ", ".join(rejection.element.name for rejection in findings.rejected)
        hint = f" Rejected: {misses}; sagittal-symmetry says why." if misses else ""
        raise SymmetryError(f"{label}: {error} Or choose upright.{hint}") from None
