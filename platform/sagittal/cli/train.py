"""Train and test a model, and write its run folder."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import yaml

from sagittal.errors import short_errors
from sagittal.experiments.settings import GROUPS, compose, options, shareable
from sagittal.experiments.sweeps import Run, expand, launch, launcher_name, preview
from sagittal.startup import lasting_imports

from ._parser import command_parser

_EXAMPLES = """examples:
  model=ecnn data.path=recordings/
  model=emlp robot=solo group=C2
  model=cmmnet robot.urdf=my_robot.urdf
  -m model=cnn,ecnn seed=0,1,2 launcher=slurm sweep_dir=sweeps/contact
  -m experiment=paper_solo 'seed=range(3)' launcher=slurm --dry-run
"""


def _parser() -> argparse.ArgumentParser:
    choices = "\n".join(f"  {group}={', '.join(options(group))}" for group in GROUPS if group != "trainer")
    parser = command_parser(
        description=__doc__,
        epilog=f"config groups:\n{choices}\n\n{_EXAMPLES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="settings, in Hydra's syntax")
    parser.add_argument(
        "-m", "--multirun", action="store_true", help="sweep over key=a,b,c and over the experiment's grid"
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="print the runs, their count and the sbatch script, and stop"
    )
    parser.add_argument("--config-dir", type=Path, metavar="DIR", help="a folder of your own config groups")
    parser.add_argument("--show", action="store_true", help="print the full config, with every key, and stop")
    return parser


def main(argv: Sequence[str] | None = None) -> None:
    args = _parser().parse_intermixed_args(argv)
    with short_errors():
        if args.multirun:
            runs = expand(args.overrides, args.config_dir)
        else:
            runs = [Run(compose(args.overrides, args.config_dir))]
        if args.show:
            print(
                yaml.safe_dump_all(
                    [shareable(run.config) for run in runs], sort_keys=False, allow_unicode=True
                ),
                end="",
            )
        elif args.dry_run:
            print(preview(runs))
        elif args.multirun or launcher_name(runs) != "local":
            launch(runs)
        else:
            with lasting_imports():
                from sagittal.experiments.runs import tune_process
                from sagittal.experiments.training import train

            tune_process()
            train(runs[0].config)
