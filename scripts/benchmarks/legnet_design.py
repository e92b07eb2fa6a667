"""Compare settings of a contact model by leaving each training recording out in turn.

    python scripts/benchmarks/legnet_design.py RECORDINGS OUT_DIR "model.scaling=window" "model.width=16 ..."

The test recordings are never opened. Finished folds are reused.
"""

import argparse
import contextlib
import io
from pathlib import Path

import pandas as pd

from sagittal.datamodules.recordings.official import TRAINING
from sagittal.experiments.runs import tune_process
from sagittal.experiments.settings import compose
from sagittal.experiments.training import train

COMMON = ["model=legnet", "trainer.max_steps=800", "trainer.val_check_interval=400", "data.test_stride=5"]
QUIET = ["logger=csv", "trainer.enable_progress_bar=false"]


def held_out_score(folder: Path, out: Path, name: str, settings: str) -> float:
    """Mean leg F1, or for a recording without contacts the share of false ones."""
    fold = [f"data.path={folder}", f"sweep_dir={out}", f"data.test_recordings=[{name}]"]
    with contextlib.redirect_stdout(io.StringIO()):
        metrics = train(compose([*COMMON, *QUIET, *fold, *settings.split()])).results()["metrics"]
    return float(metrics["test/false_contact_share" if name.startswith("air_") else "test/f1_avg"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("recordings", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("settings", nargs="+")
    args = parser.parse_args()
    tune_process()

    folder = args.out / "training_recordings"
    folder.mkdir(parents=True, exist_ok=True)
    files = sorted(file for file in args.recordings.rglob("*.mat") if file.stem in TRAINING)
    for file in files:
        (folder / file.name).write_bytes(file.read_bytes())
    for settings in args.settings:
        scores = pd.Series(
            {file.stem: held_out_score(folder, args.out, file.stem, settings) for file in files}
        )
        scores["mean F1"] = scores[~scores.index.str.startswith("air_")].mean()
        print(scores.to_frame(settings).T.round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
