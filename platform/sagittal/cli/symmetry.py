"""Find, check and show a robot's symmetry group."""

import argparse
import json
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sagittal.errors import short_errors


def _order(text: str | None) -> str | list[str] | None:
    if text is None or text == "file":
        return text
    return [name.strip() for name in text.strip("[]").split(",")]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="sagittal-symmetry", description=__doc__)
    add = parser.add_argument
    add("robot", metavar="ROBOT_OR_FILE", help="a name such as solo, or a URDF or MJCF file")
    add("--json", action="store_true", help="print one JSON object instead of text")
    add("--tolerance", type=float, metavar="X", help="the largest relative residual (default: 0.04)")
    add("--html", type=Path, metavar="FILE", help="write a page that shows the symmetric copies in 3D")
    add("--group", metavar="NAME", help="a subgroup, such as C2 or upright (default: all that is verified)")
    add("--symmetry", type=Path, metavar="FILE", help="verify the group that this YAML file declares")
    add("--fixed-base", action=argparse.BooleanOptionalAction, help="whether the base is bolted down")
    add("--joint-order", metavar="ORDER", help="file (for MJCF, that of qpos), or all names joined by commas")
    arguments = parser.parse_args(argv)

    from sagittal.robots import load_robot, report
    from sagittal.robots.pictures import write_page

    with short_errors():
        robot = load_robot(
            arguments.robot,
            group=arguments.group,
            symmetry=arguments.symmetry,
            tolerance=arguments.tolerance,
            fixed_base=arguments.fixed_base,
            joint_order=_order(arguments.joint_order),
        )
        if arguments.group is None:
            robot = replace(robot, symmetry=robot.full_symmetry)
        if arguments.html:
            write_page(robot, arguments.html.expanduser())
            print(f"Wrote {arguments.html}", file=sys.stderr)
        text = json.dumps(report.summary(robot)) if arguments.json else report.text(robot)
        encoding = sys.stdout.encoding or "utf-8"  # it may lack the letters of a name
        print(text.encode(encoding, "backslashreplace").decode(encoding))
