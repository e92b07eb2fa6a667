"""Write a robot's mirror function for rsl_rl from a task file, or check one against it."""

import sys
from collections.abc import Sequence
from pathlib import Path

from sagittal import rl
from sagittal.errors import short_errors

from ._parser import command_parser


def main(argv: Sequence[str] | None = None) -> None:
    shipped = (
        f"shipped tasks: {', '.join(rl.shipped_tasks())}. A check that finds a mistake exits with status 1."
    )
    parser = command_parser(prog="sagittal-mirror", description=__doc__, epilog=shipped)
    add = parser.add_argument
    add("task", metavar="TASK", help="a YAML file that lists the observations and actions, or a shipped task")
    add("--out", type=Path, metavar="FILE.py", help="write a module with `augment`, which needs only torch")
    add("--force", action="store_true", help="replace that file even if it was written by hand")
    add("--check", metavar="FILE.py:FUNCTION", help="run a mirror function and name its wrong channels")
    add("--rollout", type=Path, metavar="FILE", help="test the task file on a rollout, .npz or .pt")
    add("--show", action="store_true", help="only print the task file, to start your own from")
    arguments = parser.parse_args(argv)
    if arguments.show and (arguments.out or arguments.check or arguments.rollout):
        parser.error("--show goes alone")

    with short_errors():
        if arguments.show:
            sys.stdout.buffer.write(rl.find_task(arguments.task).read_bytes())
            return
        task = rl.load_task(arguments.task)
        _say(task.summary())
        for notice in task.notices:
            print(f"notice: {notice}", file=sys.stderr)
        reports: list[rl.MirrorReport | rl.RolloutReport] = []
        if arguments.check:
            reports.append(rl.check_mirror(task, rl.load_function(arguments.check)))
        if arguments.rollout:
            reports.append(rl.check_rollout(task, rl.read_rollout(arguments.rollout.expanduser())))
        for report in reports:
            _say(f"\n{report}")
        if arguments.out:
            rl.write_mirror(task, arguments.out.expanduser(), force=arguments.force)
            _say(f"\nWrote {arguments.out}. Put its folder on PYTHONPATH, and paste one of these:\n")
            _say(rl.config_lines(arguments.out.stem))
        if not all(report.ok for report in reports):
            raise SystemExit(1)


def _say(text: str) -> None:
    """The terminal's encoding may lack the letters of a name."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
