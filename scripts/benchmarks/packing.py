"""What `launcher.runs_per_job` saves on the `laptop` preset. It submits to SLURM, and needs an idle node."""

import argparse
import contextlib
import sys
import tempfile
import time
from pathlib import Path

from sagittal.experiments.runs import RunFolder
from sagittal.experiments.sweeps import expand, launch, sweep_status


def measure(overrides: list[str], folder: Path) -> str:
    """From the submission to the last result, with one job at a time."""
    runs = expand(
        ["experiment=laptop", "launcher=slurm", "launcher.concurrency=1", *overrides, f"sweep_dir={folder}"]
    )
    with contextlib.redirect_stdout(sys.stderr):
        launch(runs)
    start = time.time()
    while any(run.state in ("queued", "running") for run in sweep_status(folder).runs):
        time.sleep(5)
    folders = [RunFolder(folder / run.name) for run in sweep_status(folder).runs]
    training = sum(run.results()["train_seconds"] for run in folders)
    total = max((run.path / "results.json").stat().st_mtime for run in folders) - start
    return (
        f"{len(runs)} runs in {total:.0f} s, of which {training:.0f} s train; "
        f"{(total - training) / len(runs):.1f} s a run for all else"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "overrides", nargs="*", metavar="key=value", help="such as seed=0 launcher.partition=gpu"
    )
    parser.add_argument("--runs-per-job", type=int, nargs="+", default=[1, 9])
    args = parser.parse_args()
    for size in args.runs_per_job:
        with tempfile.TemporaryDirectory(dir=Path.cwd()) as folder:  # the nodes must see it
            packing = f"launcher.runs_per_job={size}"
            print(f"{packing}: {measure([*args.overrides, packing], Path(folder))}", flush=True)


if __name__ == "__main__":
    main()
