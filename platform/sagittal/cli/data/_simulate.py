"""Simulate a walking quadruped: the recordings that runs use when they have no others."""

import argparse
import filecmp
import shlex
import shutil
from pathlib import Path

from sagittal.cli._robot_arguments import (
    add_robot_arguments,
    given_robot_flags,
    load_from_arguments,
    robot_options,
)
from sagittal.errors import ConfigError
from sagittal.files import atomic_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--robot",
        metavar="NAME_OR_FILE",
        help="a quadruped with three joints a leg (default: the Mini Cheetah's fixed set of 16 recordings)",
    )
    parser.add_argument(
        "--rate", type=float, metavar="HZ", help="with --robot (default: each its own, from 50 to 1000)"
    )
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="also copy them here from the cache")
    parser.add_argument(
        "--seed", type=int, default=0, help="for other commands, ground and noise (default: 0, as in runs)"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace different files in --out")
    add_robot_arguments(parser, spaced_feet=True)


def run(args: argparse.Namespace) -> None:
    if args.seed < 0:
        raise ConfigError(f"--seed must be 0 or more, not {args.seed}.")
    if args.robot is None and (args.rate is not None or given_robot_flags(args)):
        raise ConfigError(
            "--rate, --feet and the robot's other options need --robot: the default set is fixed."
        )
    if args.out:
        args.out.expanduser().mkdir(parents=True, exist_ok=True)
    (_default_set if args.robot is None else _any_quadruped)(args)


def _default_set(args: argparse.Namespace) -> None:
    from sagittal.datamodules.simulator import TEST_RECORDINGS, simulated_recordings

    folder = _deliver(simulated_recordings(args.seed), "*.mat", args)
    print(f"The test recordings are {', '.join(TEST_RECORDINGS)}.")
    option = " " + shlex.quote(f"data.path={folder}") if args.out or args.seed else ""
    print(f"Train on them with: sagittal-train model=ecnn{option}")
    print("Get the real recordings with: sagittal-data download")


def _any_quadruped(args: argparse.Namespace) -> None:
    from sagittal.datamodules.simulator.quadrupeds import TEST_PREFIX, quadruped_recordings, survivors
    from sagittal.robots import CATALOGUE
    from sagittal.robots.advice import option

    robot = load_from_arguments(args)
    for notice in robot.notices:
        print(notice)
    cached = quadruped_recordings(robot, args.seed, args.rate)
    folder = _deliver(cached, "*.npz", args)
    counts = ", ".join(f"{name} {kept} of {tried}" for name, (kept, tried) in survivors(cached).items())
    print(f"Episodes that ended upright, and were kept: {counts}.")
    print(f"The test recordings are {TEST_PREFIX}*.")
    given = {name: value for name, value in robot_options(args).items() if value is not None}
    words = [f"robot={args.robot}" if args.robot in CATALOGUE else option("urdf", args.robot, "overrides")]
    words += [option(name, value, "overrides") for name, value in given.items()]
    if args.out or args.seed or args.rate:
        words.append(shlex.quote(f"data.path={folder}"))
    print(f"Train on them with: sagittal-train model=stance {' '.join(words)}")


def _deliver(folder: Path, pattern: str, args: argparse.Namespace) -> Path:
    files = sorted(folder.glob(pattern))
    if args.out:
        folder = args.out.expanduser()
        _copy(files, folder, args.overwrite)
    print(f"{len(files)} simulated recordings are in {folder}")
    return folder


def _copy(files: list[Path], folder: Path, overwrite: bool) -> None:
    for file in files:
        copy = folder / file.name
        if copy.exists() and not overwrite and not filecmp.cmp(file, copy, shallow=False):
            raise ConfigError(f"{copy} exists and differs. Choose another --out, or add --overwrite.")
    for file in files:
        with atomic_path(folder / file.name) as partial:
            shutil.copyfile(file, partial)
