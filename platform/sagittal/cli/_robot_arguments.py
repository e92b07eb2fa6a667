"""The flags that say how to read a robot, for every command that takes one."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from sagittal.errors import ConfigError

if TYPE_CHECKING:
    from sagittal.robots import Robot


def add_robot_arguments(parser: argparse.ArgumentParser) -> None:
    """All but the robot itself."""
    add = parser.add_argument
    add("--tolerance", type=float, metavar="X", help="the largest relative residual (default: 0.04)")
    add("--group", metavar="NAME", help="a subgroup, such as C2 or upright")
    add("--symmetry", type=Path, metavar="FILE", help="verify the group that this YAML file declares")
    add("--fixed-base", action=argparse.BooleanOptionalAction, help="whether the base is bolted down")
    add("--joint-order", metavar="ORDER", help="file (for MJCF, that of qpos), or all names joined by commas")
    add("--feet", metavar="NAMES", help="links, sites or geoms joined by commas, each also as LEG=NAME")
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
    from sagittal.robots import load_robot

    return load_robot(
        arguments.robot,
        group=arguments.group,
        symmetry=arguments.symmetry,
        tolerance=arguments.tolerance,
        fixed_base=arguments.fixed_base,
        joint_order=_order(arguments.joint_order),
        feet=_list_or_mapping(_split(arguments.feet), "--feet"),
        root=_split(arguments.root),
        xacro_args=dict(arguments.xacro_arg or ()) or None,
        package_paths=_list_or_mapping(arguments.package_path, "--package-path"),
    )


def _order(text: str | None) -> str | list[str] | None:
    return text if text == "file" else _split(text)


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
