"""Try, in about a minute, all that a long sweep will need of this machine. Run it inside an allocation."""

import argparse
import time
from collections.abc import Sequence
from pathlib import Path

from sagittal.errors import short_errors
from sagittal.experiments.selftest import self_test

from ._parser import command_parser

_EXAMPLES = """examples:
  srun --gres=gpu:2 --cpus-per-task=4 --mem=16G --time=10 sagittal-selftest sweep_dir=/scratch/me/sweeps
  sagittal-selftest model=ecnn,emlp trainer.precision=bf16-mixed
  sagittal-selftest trainer.accelerator=cpu trainer.devices=2 logger.mode=offline
"""


def main(argv: Sequence[str] | None = None) -> None:
    parser = command_parser(
        description=__doc__, epilog=_EXAMPLES, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="settings, as for training")
    parser.add_argument("--config-dir", type=Path, metavar="DIR", help="a folder of your own config groups")
    args = parser.parse_intermixed_args(argv)
    start, failed = time.monotonic(), []
    with short_errors():
        for finding in self_test(args.overrides, args.config_dir):
            print(finding, flush=True)
            if finding.verdict == "FAILED":
                failed.append(finding.subject)
    ending = f"Failed: {', '.join(failed)}." if failed else "Nothing failed."
    print(f"\n{ending} It took {time.monotonic() - start:.0f} s.")
    if failed:
        raise SystemExit(1)
