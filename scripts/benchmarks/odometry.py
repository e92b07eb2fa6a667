"""Score base-velocity estimators on real logs, beside leg odometry.

    python scripts/train.py -m experiment=study_velocity sweep_dir=runs/velocity
    python scripts/benchmarks/odometry.py runs/velocity LOG [LOG ...]

The logs need `q`, `qd`, the IMU, `contacts` and `base_velocity`, and may have a mapping.yaml beside them.
Every estimator is scored on the same rows: those at which the networks have a whole window.
"""

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from sagittal.datamodules.recordings import load_mapping, read_recording
from sagittal.datamodules.recordings.mapping import schema_of_fields
from sagittal.experiments.prediction import predict
from sagittal.experiments.runs import RunFolder
from sagittal.quantities import Floats
from sagittal.robots import Robot, load_robot

FIELDS = ["q", "qd", "imu_omega", "contacts", "base_velocity"]


def leg_odometry(robot: Robot, q: Floats, qd: Floats, omega: Floats, contacts: Floats) -> Floats:
    """`[rows, 3]`: the base velocity at which the feet that are down stand still. In flight, the last one."""
    from_hips, foot_velocities = robot.foot_kinematics(q, qd)
    by_leg = -(foot_velocities + np.cross(omega[:, None], from_hips + robot.leg_origins))
    down = np.where(contacts.any(axis=1, keepdims=True), contacts, np.nan)
    mean = (by_leg * down[..., None]).sum(axis=1) / down.sum(axis=1, keepdims=True)
    return pd.DataFrame(mean).ffill().fillna(0).to_numpy()


def network_estimate(run: Path, log: Path) -> pd.DataFrame:
    """By row of the log."""
    with tempfile.TemporaryDirectory() as folder:
        predict(run, log, Path(folder, "out.csv"), notify=lambda line: None)
        return pd.read_csv(Path(folder, "out.csv"), index_col="row")


def cell(values: Floats) -> str:
    """The mean, with half of its 95% interval if there are several seeds."""
    if len(values) == 1:
        return f"{values[0]:.3f}"
    return f"{values.mean():.3f} ± {stats.t.ppf(0.975, len(values) - 1) * stats.sem(values):.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sweep", type=Path)
    parser.add_argument("logs", type=Path, nargs="+")
    args = parser.parse_args()
    runs = {
        file.parent: RunFolder(file.parent).config() for file in sorted(args.sweep.glob("*/results.json"))
    }
    if not runs:
        parser.error(f"{args.sweep} holds no finished run.")
    robot = load_robot(next(iter(runs.values()))["robot"]["name"])

    errors: dict[tuple[str, int], list[Floats]] = defaultdict(list)
    for path in args.logs:
        schema = schema_of_fields(robot, [path], load_mapping(None, path.parent), FIELDS)
        log = read_recording(path, schema, labels=False)
        estimates = {
            (config["model"]["name"], config["seed"]): network_estimate(run, path)
            for run, config in runs.items()
        }
        rows = next(iter(estimates.values())).index
        odometry = leg_odometry(robot, log["q"], log["qd"], log["imu_omega"], log["contacts"])
        estimates["leg odometry", 0] = pd.DataFrame(odometry, log.row_numbers)
        estimates["always zero", 0] = pd.DataFrame(np.zeros_like(odometry), log.row_numbers)
        true = pd.DataFrame(log["base_velocity"], log.row_numbers).loc[rows].to_numpy()
        for key, estimate in estimates.items():
            errors[key].append(estimate.loc[rows].to_numpy() - true)

    scores = defaultdict(list)
    for (name, _), parts in errors.items():
        squares = np.mean(np.vstack(parts) ** 2, axis=0)
        scores[name].append(np.sqrt([*squares, squares.mean()]))
    print("| RMSE, m/s | x | y | z | All |\n|---|---|---|---|---|")
    for name, by_seed in scores.items():
        print(f"| {name} | {' | '.join(map(cell, np.transpose(by_seed)))} |")


if __name__ == "__main__":
    main()
