"""A description from a file of any format."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from sagittal.errors import ConfigError, RobotError
from sagittal.robots.advice import option

from ._description import Description
from ._mjcf import read_mjcf
from ._urdf import read_urdf
from ._xacro import PackagePaths, expand_xacro, needs_expanding
from ._xml import parse_xml


def read_description(
    content: bytes,
    path: Path | None,
    root: str | Sequence[str] | None = None,
    xacro_args: Mapping[str, object] | None = None,
    package_paths: PackagePaths | None = None,
    folder: Path | None = None,
) -> tuple[Description, bytes]:
    """The description, and the content that stands for it in the digest.

    The options are `load_robot`'s. Without a `path`, `folder` is where a URDF's meshes are sought from.
    """
    if not isinstance(root, Sequence | None):
        raise ConfigError(f"root must be the name of a body or a list of them, not {root!r}.")
    roots = [root] if isinstance(root, str) else [str(name) for name in root or ()]
    top, notices = parse_xml(content), list[str]()
    if path and needs_expanding(top):
        top, content, notices = expand_xacro(path, xacro_args, package_paths)
    elif xacro_args:
        raise ConfigError(f"{option('xacro_args')}: the robot's file has no xacro to expand.")
    if top.tag == "robot":
        if roots:
            raise ConfigError(
                f"{option('root')} chooses among the bodies of an MJCF scene, and this robot is a URDF."
            )
        description = read_urdf(top, path.resolve().parent if path else folder)
    elif top.tag == "mujoco" and path:
        description, content = read_mjcf(top, path, roots)
    elif top.tag == "mujocoinclude":
        raise RobotError("the top element is <mujocoinclude>. Give the file that includes this one.")
    else:
        raise RobotError(f"the top element is <{top.tag}>. Expected <robot> (URDF) or <mujoco> (MJCF).")
    return replace(description, notices=(*notices, *description.notices)), content
