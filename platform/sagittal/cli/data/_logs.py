"""What `check` and `label` share: the flags that say how logs are read, and help when they cannot be."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from sagittal.cli._robot_arguments import add_robot_arguments, load_from_arguments

if TYPE_CHECKING:
    from sagittal.datamodules.recordings.mapping import LogMapping
    from sagittal.robots import Robot


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path", type=Path, help="a recording or bag, or a folder that is searched recursively"
    )
    parser.add_argument("--mapping", type=Path, help="a mapping file (default: the folder's mapping.yaml)")
    parser.add_argument(
        "--robot", default="mini_cheetah", help="a name, or a URDF, xacro or MJCF file (default: %(default)s)"
    )
    add_robot_arguments(parser)


def logged_robot(args: argparse.Namespace, mapping: "LogMapping") -> "Robot":
    from sagittal.datamodules.recordings.mapping import with_feet

    robot = with_feet(load_from_arguments(args), mapping)
    for notice in robot.notices:
        print(f"Note: {notice}", file=sys.stderr)
    return robot


@contextmanager
def drafting(robot: "Robot", path: Path, mapping: "LogMapping") -> Iterator[None]:
    """Prints a draft of a mapping if a field is not found."""
    from sagittal.datamodules.recordings import MissingField, draft_mapping

    try:
        yield
    except MissingField as error:
        draft = draft_mapping(robot, path, mapping)
        if not draft:
            raise
        print(draft.rstrip("\n"), flush=True)
        raise MissingField(
            f"{error}\nA draft of a mapping is printed above, and has not been applied. Check each guess, "
            "and save it as mapping.yaml beside the log, or name it with --mapping."
        ) from None
