"""Show which runs of a sweep are finished, running, queued, interrupted or failed, and why."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from sagittal.errors import short_errors
from sagittal.experiments.sweeps import sweep_status
from sagittal.experiments.tracking import scrub

from ._parser import command_parser


def main(argv: Sequence[str] | None = None) -> None:
    parser = command_parser(description=__doc__)
    parser.add_argument(
        "sweep", type=Path, nargs="?", default=Path("runs"), help="a sweep_dir or a run_dir (default: runs)"
    )
    parser.add_argument("--all", action="store_true", help="name every run")
    parser.add_argument(
        "--json", action="store_true", help="print each run's name, state, reason, job and log"
    )
    parser.add_argument(
        "--scrub", action="store_true", help="first take launcher.setup out of an earlier release's files"
    )
    args = parser.parse_args(argv)
    with short_errors():
        cleaned = scrub(args.sweep.expanduser()) if args.scrub else 0
        status = sweep_status(args.sweep)
        if cleaned:
            status.notes.append(f"Scrubbed {cleaned} configs. Replace any key that has already been shared.")
        print(json.dumps(asdict(status), indent=2, default=str) if args.json else status.text(args.all))
