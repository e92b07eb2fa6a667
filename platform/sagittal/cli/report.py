"""Summarise a sweep across its seeds: tables, figures and one page. It need not have finished."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from sagittal.errors import short_errors

from ._parser import command_parser


def _parser() -> argparse.ArgumentParser:
    parser = command_parser(description=__doc__)
    parser.add_argument(
        "sweep", type=Path, metavar="SWEEP_DIR", help="a folder with run folders, at any depth"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="where to write (default: SWEEP_DIR/report)")
    parser.add_argument(
        "--baseline",
        metavar="MODEL[,KEY=VALUE]",
        help="what to compare with, such as height or emlp,group=C2 (default: the task's plain model)",
    )
    parser.add_argument(
        "--wandb",
        action=argparse.BooleanOptionalAction,
        help="log a summary run and save the dashboard (default: as the runs were logged)",
    )
    return parser


def main(argv: Sequence[str] | None = None) -> None:
    args = _parser().parse_args(argv)
    with short_errors():
        from sagittal.experiments.reports import upload, write_report

        report = write_report(args.sweep, args.out, args.baseline)
        print(report, flush=True)
        if args.wandb is not False:
            upload(report, always=bool(args.wandb))
