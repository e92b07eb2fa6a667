"""From a name or a file to a robot with its group."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from sagittal.errors import ConfigError, RobotError, SymmetryError, unknown
from sagittal.symmetry import Symmetry

from ._catalogue import CATALOGUE, CatalogueEntry, entry_file, read_entry
from ._corners import facing_as_named
from ._feet import chosen_feet, default_feet, soles, without_sensors
from ._limbs import leg_ends, own_paths
from ._locks import lock_patterns, with_lock_advice
from ._order import chosen_order, reordered
from ._robot import Robot
from .advice import option
from .descriptions import PackagePaths, Tree, matching_joints, read_description, with_locked
from .discovery import DEFAULT_TOLERANCE, Findings, discover, verify_declared


def load_robot(
    name_or_path: str | os.PathLike[str],
    *,
    group: str | None = None,
    symmetry: str | os.PathLike[str] | None = None,
    tolerance: float | None = None,
    fixed_base: bool | None = None,
    joint_order: str | Sequence[str] | None = None,
    feet: str | Sequence[str] | Mapping[str, str] | None = None,
    root: str | Sequence[str] | None = None,
    xacro_args: Mapping[str, object] | None = None,
    package_paths: PackagePaths | None = None,
    lock: str | Sequence[str] | None = None,
) -> Robot:
    """Read a robot, and find and verify its symmetry group.

    Args:
        name_or_path: A name in the catalogue, or a URDF, xacro or MJCF file.
        group: A subgroup, such as `C2` or `left_right+front_back`; `upright` is all that keeps gravity's
            direction. By default the catalogue's choice, or else everything that is verified.
        symmetry: A YAML file that declares the group, which is then verified instead of searched for.
        tolerance: The largest relative residual that an element may have.
        fixed_base: Whether the base is bolted down. By default it is if the file says so or it has no mass.
        joint_order: `file` for the file's order, which for MJCF is that of `qpos`; or every joint's name.
            By default Pinocchio's order for URDF: depth first, and siblings by name.
        feet: Links, sites or geoms: a list, or `{leg name: foot}` in the order of the legs. `soles`
            takes points on the soles where the default is an ankle.
        root: The body or bodies of an MJCF scene that make up the robot. By default they are found.
        xacro_args: The values of a xacro file's arguments. Such a file is a program, and loading runs it.
        package_paths: Where `$(find package)` looks first: folders to search, or `{package: folder}`.
        lock: Joints to hold at rest and leave out of the tables: names, patterns such as `*finger*`, or
            regular expressions.
    """
    tolerance = DEFAULT_TOLERANCE if tolerance is None else tolerance
    if (
        isinstance(tolerance, bool)
        or not isinstance(tolerance, int | float)
        or not 0 < tolerance < float("inf")
    ):
        wanted = f"a positive number, such as {DEFAULT_TOLERANCE}"
        raise ConfigError(f"{option('tolerance')} must be {wanted}, not {tolerance!r}.")
    if not isinstance(fixed_base, bool | None):
        raise ConfigError(f"fixed_base must be true, false or null, not {fixed_base!r}.")
    patterns = lock_patterns(lock)
    label = str(name_or_path)
    path = None if isinstance(name_or_path, str) and label in CATALOGUE else Path(label).expanduser()
    entry = CatalogueEntry("") if path else CATALOGUE[label]
    try:
        content = _read(path) if path else read_entry(label)
        file = path or entry_file(label)
        folder = file.parent if file else None
        description, content = read_description(content, path, root, xacro_args, package_paths, folder)
        if patterns:
            description = with_locked(description, matching_joints(description, patterns))
        joints = [name for name in entry.joints if name not in description.locked]
        tree = Tree(description, entry.fixed_base if fixed_base is None else fixed_base, joints)
        order = chosen_order(tree, joint_order)
        findings = (
            verify_declared(tree, Path(symmetry).expanduser(), tolerance)
            if symmetry
            else with_lock_advice(tree, discover(tree, tolerance), tolerance, patterns)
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
    robot = Robot(
        Path(path.name.removesuffix(".xacro")).stem if path else label,
        selected,
        default,
        full,
        tolerance,
        digest,
        findings,
        tree,
    )
    robot = _with_default_feet(robot)
    if feet is None:
        return robot
    if feet == "soles":
        return robot.with_feet(soles(robot.tree, robot.feet, robot.up))
    return robot.with_feet(chosen_feet(robot.tree, feet, robot.feet, robot.up))


def _with_default_feet(robot: Robot) -> Robot:
    paths = own_paths(robot.tree, leg_ends(robot.tree, robot.full_symmetry, robot.up))
    compass = facing_as_named(robot.tree, paths, robot.findings.compass)
    robot = replace(robot, findings=replace(robot.findings, compass=compass))
    for feet in default_feet(robot.tree, paths, compass):
        with suppress(SymmetryError, RobotError):  # points that the group does not permute are no feet
            robot = robot.with_feet(feet)
            break
    plain = without_sensors(robot.tree, robot.feet)
    with suppress(SymmetryError):
        return robot if plain == robot.feet else robot.with_feet(plain)
    return robot


def _read(path: Path) -> bytes:
    if not path.suffix and len(path.parts) == 1 and not os.path.lexists(path):
        raise ConfigError(unknown("robot", str(path), CATALOGUE) + " Or give a URDF or MJCF file.")
    try:
        return path.read_bytes()
    except OSError as error:
        raise RobotError(f"{error.strerror}.") from None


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
