"""Memory and time of preparing a regression, as the recordings grow.

python scripts/benchmarks/regression.py FOLDER [--copies 1 3 10]

FOLDER holds Mini-Cheetah recordings as `.mat`. Each is written several times, with other noise, to a
temporary folder. A process of its own then reads, checks and splits them, takes the statistics and cuts
1,000 batches. Time is processor time, and memory is what all this adds to the process. Needs Linux.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.io import loadmat

FIELDS = ("q", "qd", "imu_acc", "imu_omega", "tau_est")
BATCHES = 1000


def write(source: Path, folder: Path, copies: int) -> None:
    rng = np.random.default_rng(0)
    for file in sorted(source.glob("*.mat")):
        log = loadmat(file, variable_names=[*FIELDS, "control_time"])
        for copy in range(copies):
            noisy = {
                name: (log[name] + rng.normal(0, 0.005, log[name].shape)).astype("f4") for name in FIELDS
            }
            np.savez(folder / f"{file.stem}_{copy}.npz", time=log["control_time"].ravel(), **noisy)


def measure(folder: Path) -> None:
    from sagittal.datamodules import RegressionData
    from sagittal.robots import load_robot

    def memory(name: str) -> int:
        return 1024 * int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0])

    data = RegressionData(
        load_robot("mini_cheetah"), folder, targets="tau", window_seconds=0.08, test_share=0.2
    )
    before, start = memory("VmRSS"), time.process_time()
    data.setup()
    signature = data.signature()
    data.describe()
    prepared = time.process_time()
    for step in range(BATCHES):
        data.training.take(data.training_indices(step))
    batch = 1e3 * (time.process_time() - prepared) / BATCHES
    peak = memory("VmHWM") - before
    rows = sum(len(np.load(file)["time"]) for file in folder.iterdir())
    values = rows * sum(len(np.ravel(np.array(signature[key]))) for key in ("mean", "output_mean"))
    print(
        f"{rows:,} rows: {peak / 1e6:.0f} MB at the peak, {peak / values:.1f} bytes a channel and row; "
        f"{prepared - start:.1f} s to prepare, {batch:.2f} ms a batch"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--copies", type=int, nargs="+", default=[1, 3, 10])
    parser.add_argument("--measure", action="store_true", help="measure FOLDER itself, in this process")
    args = parser.parse_args()
    if args.measure:
        measure(args.folder)
        return
    if not any(args.folder.glob("*.mat")):
        parser.error(f"{args.folder} holds no .mat files.")
    for copies in args.copies:
        with tempfile.TemporaryDirectory() as folder:
            write(args.folder, Path(folder), copies)
            subprocess.run([sys.executable, __file__, folder, "--measure"], check=True)


if __name__ == "__main__":
    main()
