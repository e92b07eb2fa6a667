"""Find, check and show a robot's symmetry group."""

import json
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from sagittal.errors import short_errors

from ._parser import command_parser
from ._robot_arguments import add_robot_arguments, load_from_arguments


def main(argv: Sequence[str] | None = None) -> None:
    parser = command_parser(prog="sagittal-symmetry", description=__doc__)
    add = parser.add_argument
    add("robot", metavar="ROBOT_OR_FILE", help="a name such as solo, or a URDF, xacro or MJCF file")
    add("--json", action="store_true", help="print one JSON object instead of text")
    add("--html", type=Path, metavar="FILE", help="write a page that shows the symmetric copies in 3D")
    add("--strict", action="store_true", help="exit with status 1 if the description has a finding")
    add_robot_arguments(parser)
    arguments = parser.parse_args(argv)

    from sagittal.robots import report
    from sagittal.robots.pictures import write_page

    with short_errors():
        robot = load_from_arguments(arguments)
        if arguments.group is None:
            robot = replace(robot, symmetry=robot.full_symmetry)
        if arguments.html:
            write_page(robot, arguments.html.expanduser())
            print(f"Wrote {arguments.html}", file=sys.stderr)
        text = json.dumps(report.summary(robot)) if arguments.json else report.text(robot)
        encoding = sys.stdout.encoding or "utf-8"  # it may lack the letters of a name
        print(text.encode(encoding, "backslashreplace").decode(encoding))
        if arguments.strict and robot.flaws:
            raise SystemExit(1)
