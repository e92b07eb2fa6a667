"""Write a robot's mirror function for rsl_rl, from a live mjlab task or a task file, or check one."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from sagittal import rl
from sagittal.errors import short_errors

from ._parser import command_parser


def main(argv: Sequence[str] | None = None) -> None:
    arguments = _parse(argv)
    with short_errors(), rl.needs_libraries("sagittal-mirror"):
        if arguments.show and not arguments.mjlab:
            sys.stdout.buffer.write(rl.find_task(arguments.task).read_bytes())
            return
        task = None if arguments.task is None else rl.load_task(arguments.task)
        env = None
        if arguments.mjlab:
            print("Starting mjlab. The first time, it compiles kernels for some minutes.", file=sys.stderr)
            env = rl.mjlab_env(
                arguments.mjlab, modules=arguments.modules, motion=arguments.motion, device=arguments.device
            )
        task = task or rl.task_from_env(env, types=dict(arguments.types))
        if arguments.show:
            sys.stdout.buffer.write(task.path.read_bytes())
            return
        _say(task.summary())
        for notice in task.notices:
            print(f"notice: {notice}", file=sys.stderr)
        reports: list[rl.MirrorReport | rl.RolloutReport | rl.TwinReport] = []
        twins = None if env is None else rl.verify_mirror(env, task)
        if twins:
            reports.append(twins)
        if arguments.check:
            reports.append(rl.check_mirror(task, rl.load_function(arguments.check), env))
        if arguments.rollout:
            reports.append(rl.check_rollout(task, rl.read_rollout(arguments.rollout.expanduser())))
        for report in reports:
            _say(f"\n{report}")
        if twins is None or twins.mirror_ok:
            _write(task, arguments)
        elif arguments.out or arguments.motion_out:
            _say("Nothing was written.")
        if not all(report.ok for report in reports):
            raise SystemExit(1)


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    epilog = (
        f"shipped tasks: {', '.join(rl.shipped_tasks())}. A check that finds a mistake exits with status 1."
    )
    parser = command_parser(prog="sagittal-mirror", description=__doc__, epilog=epilog)
    add = parser.add_argument
    add(
        "task",
        nargs="?",
        metavar="TASK",
        help="a YAML file of the observations and actions, or a shipped task",
    )
    add("--out", type=Path, metavar="FILE.py", help="write a module with `augment`, which needs only torch")
    add("--force", action="store_true", help="replace a file that was written by hand, or a motion")
    add("--check", metavar="FILE.py:FUNCTION", help="run a mirror function and name its wrong channels")
    add("--rollout", type=Path, metavar="FILE", help="test the task file on a rollout, .npz or .pt")
    add("--motion", type=Path, metavar="FILE.npz", help="the reference motion of a tracking task")
    add("--motion-out", type=Path, metavar="FILE.npz", help="write that motion's mirror image")
    add("--show", action="store_true", help="only print the task file, to start your own from")
    add = parser.add_argument_group("a live mjlab").add_argument
    add(
        "--mjlab",
        metavar="TASK_ID",
        help="read this task and verify it on twins; with TASK, verify that file",
    )
    add("--import", dest="modules", action="append", default=[], metavar="MODULE", help="registers your task")
    add(
        "--type",
        dest="types",
        action="append",
        default=[],
        type=_typed_term,
        metavar="TERM=TYPE",
        help="for a term that cannot be fitted, as in a task file; may be repeated",
    )
    add("--device", default="cpu", help="where mjlab runs (default: cpu)")
    arguments = parser.parse_args(argv)
    if arguments.task is None and not arguments.mjlab:
        parser.error("give TASK, or --mjlab TASK_ID")
    others = arguments.out or arguments.check or arguments.rollout or arguments.motion_out
    if arguments.show and (others or (arguments.task and arguments.mjlab)):
        parser.error("--show goes alone")
    if (arguments.modules and not arguments.mjlab) or (arguments.types and arguments.task):
        parser.error("--import needs --mjlab, and --type needs it in the place of TASK")
    if arguments.motion_out and not arguments.motion:
        parser.error("--motion-out needs --motion")
    if arguments.motion and not (arguments.motion_out or arguments.mjlab):
        parser.error("--motion needs --motion-out or --mjlab")
    return arguments


def _typed_term(text: str) -> tuple[str, object]:
    import yaml

    name, _, declaration = text.partition("=")
    try:
        value = yaml.safe_load(declaration)
    except yaml.YAMLError:
        value = None
    if not name or not isinstance(value, str | dict):
        raise argparse.ArgumentTypeError(f"expected TERM=TYPE or 'TERM={{type: TYPE, ...}}', not {text!r}")
    return name, value


def _write(task: "rl.Task", arguments: argparse.Namespace) -> None:
    if arguments.motion_out:
        source, target = arguments.motion.expanduser(), arguments.motion_out.expanduser()
        rl.write_mirrored_motion(task, source, target, force=arguments.force)
        _say(f"\nWrote {arguments.motion_out}, the motion under {task.symmetry.group.names[1]}.")
    if not arguments.out:
        return
    rl.write_mirror(task, arguments.out.expanduser(), force=arguments.force)
    if arguments.mjlab and arguments.task is None:
        _say(f"\nWrote {arguments.out}. To train, register a variant of the task, which needs no file:\n")
        _say(f"from sagittal import rl\nrl.register_variant({arguments.mjlab!r}, 'equivariant')")
    else:
        _say(f"\nWrote {arguments.out}. Put its folder on PYTHONPATH, and paste one of these:\n")
        _say(rl.config_lines(arguments.out.stem))


def _say(text: str) -> None:
    """The terminal's encoding may lack the letters of a name."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
