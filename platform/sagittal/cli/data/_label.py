"""Derive contact labels from foot height or from foot sensors.

Writes labelled copies, marked as derived, and beside each a plot to inspect. The input is never changed.
"""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from sagittal.errors import ConfigError, RobotError, unknown

from ._logs import add_log_arguments, drafting, logged_robot

if TYPE_CHECKING:
    from sagittal.datamodules.recordings import Recording, Schema
    from sagittal.datamodules.recordings.labelling import Labels
    from sagittal.robots import Robot

_LIMITS = {"force": math.inf, "min_lift": math.inf, "lift_off": 1, "touchdown": 1}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_log_arguments(parser)
    add = parser.add_argument_group("labels").add_argument
    add("--out", type=Path, required=True, help="a folder, or for one recording a file such as walk.npz")
    add(
        "--force",
        type=_force,
        metavar="auto|THRESHOLD",
        help="use the per-leg field `force`, not foot height; auto finds each sensor's own level",
    )
    add("--hanging", nargs="+", default=[], metavar="NAME", help="recordings made in the air: no contacts")
    add("--plot-rows", nargs=2, type=int, metavar=("START", "STOP"), help="the rows that plots enlarge")
    add("--overwrite", action="store_true", help="replace earlier outputs")
    add = parser.add_argument_group("foot height").add_argument
    add("--min-lift", type=float, metavar="METRES", help="the lowest swing (default: 0.01)")
    add("--lift-off", type=float, metavar="SHARE", help="of top speed, where a swing starts (default: 0.06)")
    add("--touchdown", type=float, metavar="SHARE", help="of top speed, where a swing ends (default: 0.1)")
    add("--no-imu", action="store_true", help="do not correct heights for the motion of the base")


def run(args: argparse.Namespace) -> None:
    settings = _settings(args)

    from sagittal.datamodules.recordings import find_recordings, load_mapping, make_schema
    from sagittal.datamodules.recordings.formats import listed, passed_over
    from sagittal.datamodules.recordings.labelling import plan_copies, write_labelled
    from sagittal.symmetry import LegFlags

    path, out = args.path.expanduser(), args.out.expanduser()
    files = find_recordings(path)
    for name in args.hanging:
        if name not in files:
            raise ConfigError(f"--hanging: {unknown('recording', name, files)}")
    mapping = load_mapping(args.mapping, path)
    targets, mapping_copy = plan_copies(path, files.values(), mapping.path, out, args.overwrite)
    robot = logged_robot(args, mapping)
    with drafting(robot, path, mapping):
        force = [LegFlags("force")]
        needed, optional = (force, []) if args.force else ([], force)
        schema = make_schema(robot, files.values(), mapping, needed, optional=optional)
        write_labelled(
            targets,
            schema,
            _method(args, robot, schema, settings),
            hanging=[files[name] for name in args.hanging],
            plot_rows=tuple(args.plot_rows) if args.plot_rows else None,
            copies={mapping.path: mapping_copy} if mapping.path and mapping_copy else None,
        )
    unread = [str(file.relative_to(path)) for file in passed_over(path)]
    if unread:
        print(f"Note: not read, and so not labelled: {listed(unread)}.")
    print(f"\nWrote derived labels to {out}. Inspect the .png plot beside each recording.")
    if not args.force and not args.hanging:
        print("Foot height cannot tell that a robot hangs in the air: name such recordings with --hanging.")


def _method(
    args: argparse.Namespace, robot: "Robot", schema: "Schema", settings: dict[str, float]
) -> "Callable[[Recording], Labels]":
    from sagittal.datamodules.recordings.feet import Feet
    from sagittal.datamodules.recordings.labelling import ByForce, ByHeight, BySensors

    if args.force == "auto":
        joints = schema.layout.fields[0].components(schema.layout.symmetry)
        try:
            return BySensors(schema.feet or Feet.of(robot, joints, schema.legs), schema.rate)
        except RobotError:  # the log lacks some joints of the legs
            return BySensors()
    if args.force:
        return ByForce(args.force)
    origins = robot.leg_origins[[list(robot.feet).index(leg) for leg in schema.legs]]
    return ByHeight(origins, schema.rate, not args.no_imu, **settings)


def _force(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected auto or a number, not {text!r}") from None


def _settings(args: argparse.Namespace) -> dict[str, float]:
    """The numbers that were given, checked."""
    given = {name: getattr(args, name) for name in _LIMITS if getattr(args, name) not in (None, "auto")}
    for name, value in given.items():
        if not 0 < value < _LIMITS[name]:
            limit = " and below 1" if _LIMITS[name] == 1 else ""
            raise ConfigError(f"--{name.replace('_', '-')} must be a number above 0{limit}, not {value:g}.")
    if args.force and (given.keys() - {"force"} or args.no_imu):
        raise ConfigError("--min-lift, --lift-off, --touchdown and --no-imu do not apply with --force.")
    if args.plot_rows and not 0 <= args.plot_rows[0] < args.plot_rows[1] - 1:
        raise ConfigError("--plot-rows needs START from 0, and STOP at least 2 after it.")
    return given
