"""The arguments that `predict` and `export` share."""

import argparse
from pathlib import Path

from sagittal.errors import ConfigError

from ._parser import command_parser


def model_parser(description: str | None, suffix: str) -> argparse.ArgumentParser:
    parser = command_parser(description=description)
    parser.add_argument("run_dir", type=Path, metavar="RUN_DIR", help="a run folder")
    parser.add_argument("--out", type=Path, required=True, metavar=f"FILE{suffix}", help="the file to write")
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")
    parser.add_argument(
        "--trust",
        action="append",
        default=[],
        metavar="MODULE.CLASS",
        help="a class of yours that the run uses",
    )
    return parser


def check_output(args: argparse.Namespace, *inputs: Path) -> None:
    """Refuse to lose a file: an input in any case, and any other without `--force`."""
    if args.out.is_dir():
        raise ConfigError(f"--out: {args.out} is a folder. Name a file.")
    if any(path.is_dir() and args.out.resolve().parent == path.resolve() for path in inputs):
        raise ConfigError(
            f"--out: {args.out} would become part of the input {args.out.parent}. Name a file outside it."
        )
    if args.out.exists():
        if any(path.exists() and args.out.samefile(path) for path in inputs):
            raise ConfigError(f"--out: {args.out} is the input. Name another file.")
        if not args.force:
            raise ConfigError(f"--out: {args.out} exists. Name another file, or add --force.")
