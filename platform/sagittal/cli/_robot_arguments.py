"""The flags that say how to read a robot, for every command that takes one."""

import argparse
import re
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

from sagittal.errors import ConfigError

if TYPE_CHECKING:
    from sagittal.robots import Robot


class RobotOptions(TypedDict):
    group: str | None
    symmetry: Path | None
    tolerance: float | None
    fixed_base: bool | None
    joint_order: str | list[str] | None
    feet: str | list[str] | dict[str, str] | None
    lock: list[str] | None
    root: list[str] | None
    xacro_args: dict[str, str] | None
    package_paths: list[str] | dict[str, str] | None


def add_robot_arguments(parser: argparse.ArgumentParser, *, spaced_feet: bool = False) -> None:
    """All but the robot itself. With `spaced_feet`, the names after `--feet` may also be separate words."""
    add = parser.add_argument
    add("--tolerance", type=float, metavar="X", help="the largest relative residual (default: 0.04)")
    add("--group", metavar="NAME", help="a subgroup, such as C2 or upright")
    add("--symmetry", type=Path, metavar="FILE", help="verify the group that this YAML file declares")
    add("--fixed-base", action=argparse.BooleanOptionalAction, help="whether the base is bolted down")
    add("--joint-order", metavar="ORDER", help="file (for MJCF, that of qpos), or all names joined by commas")
    add(
        "--feet",
        nargs="+" if spaced_feet else 1,
        metavar="NAMES",
        help="soles; or links, sites or geoms joined by commas, each also as LEG=NAME",
    )
    add(
        "--lock",
        action="append",
        metavar="PATTERN",
        help="joints to hold at rest, such as '*finger*'; may be repeated",
    )
    add("--root", metavar="BODIES", help="the bodies of an MJCF scene that are the robot, joined by commas")
    add("--xacro-arg", action="append", type=_pair, metavar="NAME=VALUE", help="may be repeated")
    add(
        "--package-path",
        action="append",
        metavar="[PACKAGE=]FOLDER",
        help="where xacro's $(find) looks first; may be repeated",
    )


def load_from_arguments(arguments: argparse.Namespace) -> "Robot":
    """The robot that `arguments.robot` and those flags name."""
    from sagittal.robots import load_robot, spelled_as

    with spelled_as("flags"):
        return load_robot(arguments.robot, **robot_options(arguments))


def robot_options(arguments: argparse.Namespace) -> RobotOptions:
    """The flags as arguments of `load_robot`; None for each that was not given."""
    feet = arguments.feet and ",".join(arguments.feet)
    return RobotOptions(
        group=arguments.group,
        symmetry=arguments.symmetry,
        tolerance=arguments.tolerance,
        fixed_base=arguments.fixed_base,
        joint_order="file" if arguments.joint_order == "file" else _split(arguments.joint_order),
        feet="soles" if feet == "soles" else _list_or_mapping(_split(feet), "--feet"),
        lock=arguments.lock
        and [part for text in arguments.lock for part in re.split(r",(?![\d,]*\})", text)],
        root=_split(arguments.root),
        xacro_args=dict(arguments.xacro_arg or ()) or None,
        package_paths=_list_or_mapping(arguments.package_path, "--package-path"),
    )


def given_robot_flags(arguments: argparse.Namespace) -> bool:
    """Whether any of these flags was given, which is a mistake without a robot."""
    return any(value is not None for value in robot_options(arguments).values())


def _split(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.strip("[]").split(",")]


def _pair(text: str) -> tuple[str, str]:
    """`NAME=VALUE`, or `NAME:=VALUE` as in ROS."""
    name, equals, value = text.partition("=")
    if not (name and equals):
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    return name.removesuffix(":"), value


def _list_or_mapping(items: list[str] | None, flag: str) -> list[str] | dict[str, str] | None:
    pairs = [item.partition("=") for item in items or () if "=" in item and not Path(item).is_dir()]
    if not items or not pairs:
        return items
    if len({name for name, _, _ in pairs}) < len(items):
        raise ConfigError(f"{flag}: give each entry a NAME= of its own, or none of them.")
    return {name: value for name, _, value in pairs}
