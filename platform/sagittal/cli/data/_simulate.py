"""Simulate a walking Mini Cheetah: the recordings that runs use when they have no others."""

import argparse
import filecmp
import shlex
import shutil
from pathlib import Path

from sagittal.errors import ConfigError
from sagittal.files import atomic_path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="also copy them here from the cache")
    parser.add_argument(
        "--seed", type=int, default=0, help="for other commands, ground and noise (default: 0, as in runs)"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace different files in --out")


def run(args: argparse.Namespace) -> None:
    from sagittal.datamodules.simulator import TEST_RECORDINGS, simulated_recordings

    if args.seed < 0:
        raise ConfigError(f"--seed must be 0 or more, not {args.seed}.")
    if args.out:
        args.out.expanduser().mkdir(parents=True, exist_ok=True)
    folder = simulated_recordings(args.seed)
    files = sorted(folder.glob("*.mat"))
    if args.out:
        folder = args.out.expanduser()
        _copy(files, folder, args.overwrite)
    print(f"{len(files)} simulated recordings are in {folder}")
    print(f"The test recordings are {', '.join(TEST_RECORDINGS)}.")
    option = " " + shlex.quote(f"data.path={folder}") if args.out or args.seed else ""
    print(f"Train on them with: sagittal-train model=ecnn{option}")
    print("Get the real recordings with: sagittal-data download")


def _copy(files: list[Path], folder: Path, overwrite: bool) -> None:
    for file in files:
        copy = folder / file.name
        if copy.exists() and not overwrite and not filecmp.cmp(file, copy, shallow=False):
            raise ConfigError(f"{copy} exists and differs. Choose another --out, or add --overwrite.")
    for file in files:
        with atomic_path(folder / file.name) as partial:
            shutil.copyfile(file, partial)
