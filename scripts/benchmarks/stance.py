"""Contact models that were trained in simulation, against logs that they have never seen.

python scripts/benchmarks/stance.py DATA RUN_DIR [RUN_DIR ...] [--figure FILE]

DATA holds the logs of `ROWS`. A run is scored on its own robot's logs, pooled, and on the simulated test
recordings of its results. Each line gives the mean and the range over the runs.
"""

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import f1_score

from sagittal.datamodules.recordings import Recording, load_mapping, make_schema, read_recording
from sagittal.experiments.prediction import predict
from sagittal.experiments.runs import RunFolder
from sagittal.robots import load_robot

LEGS = ["RF", "LF", "RH", "LH"]
ROWS = {
    "Go2, learned policy": ("go2", "go2/walk_*.npz"),
    "Smooth trot": ("go2", "smooth_trot/*.npz"),
    "Go1 trot": ("go1", "sensor_labels/go1/trot.npz"),
    "A1 trots": ("a1", "sensor_labels/a1/trot_*.npz"),
    "A1 standing": ("a1", "sensor_labels/a1/roll_*.npz"),
}
DRAWN = ("Go2, learned policy", "Go1 trot", "A1 trots")
HELD_FOOT = Path(__file__).parents[2] / "tests/fixtures/cases/logs/held_foot/stand.npz"
SHOWN_SECONDS = 2.5


def read(robot: str, log: Path) -> Recording:
    return read_recording(log, make_schema(load_robot(robot), [log], load_mapping(None, log)))


def against_labels(run: Path, recording: Recording, still: bool = False) -> pd.DataFrame:
    """What `predict.py` writes, with each row's time and labels. `still` makes the accelerometer constant."""
    log = {name: recording[name] for name in ("q", "qd", "imu_acc", "imu_omega")}
    if still:
        log["imu_acc"] = np.broadcast_to(log["imu_acc"].mean(axis=0), (len(recording), 3))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savez(folder / "log.npz", time=recording.time, **log)
        predict(run, folder / "log.npz", folder / "out.csv", notify=lambda line: None)
        table = pd.read_csv(folder / "out.csv")
    table[[f"sensed_{leg}" for leg in LEGS]] = recording.contacts[table["row"]].astype(int)
    return table.assign(time=(recording.time - recording.time[0])[table["row"]])


def mean_f1(tables: list[pd.DataFrame]) -> float:
    pooled = pd.concat(tables)
    return f1_score(pooled.filter(like="sensed"), pooled[LEGS], average="macro")


def best_threshold(recordings: list[Recording]) -> float:
    """The best mean leg F1 that one threshold on either height reaches, fitted on these very logs."""
    from_hip = np.vstack([recording["p"][:, 2::3] for recording in recordings])
    sensed, scores = np.vstack([recording.contacts for recording in recordings]).astype(int), []
    for heights in (from_hip, from_hip - from_hip.min(axis=1, keepdims=True)):
        called = heights <= np.quantile(heights, np.linspace(0, 1, 401))[:, None, None]
        hits = (called * sensed).sum(axis=1)
        scores.append((2 * hits / (called.sum(axis=1) + sensed.sum(axis=0))).mean(axis=1).max())
    return max(scores)


def draw(tables: dict[str, pd.DataFrame], file: Path) -> None:
    """The middle of each kind's first log."""
    figure = Figure(figsize=(9, 2.1 * len(tables) + 0.4), layout="constrained")
    for axes, (name, table) in zip(figure.subplots(len(tables)), tables.items(), strict=True):
        part = table[(table["time"] - table["time"].median()).abs() < SHOWN_SECONDS / 2]
        for k, leg in enumerate(LEGS):
            floor, time = -1.3 * k, part["time"]
            band = axes.fill_between(
                time, floor, floor + part[f"sensed_{leg}"], step="mid", color="0.82", lw=0
            )
            (line,) = axes.plot(time, floor + part[f"p_{leg}"], color="#0072b2", lw=1.1)
        axes.set_yticks(0.5 - 1.3 * np.arange(4), LEGS)
        axes.set_title(name, loc="left", fontsize=10)
        axes.margins(x=0)
        axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel("time (s)")
    labels = ["contact by the foot sensor", "probability by stance, trained in simulation only"]
    figure.legend([band, line], labels, loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(file, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("runs", type=Path, nargs="+", metavar="RUN_DIR")
    parser.add_argument("--figure", type=Path, metavar="FILE", help="draw the first runs of stance")
    args = parser.parse_args()
    logs = {
        name: [read(robot, log) for log in sorted(args.data.glob(pattern))]
        for name, (robot, pattern) in ROWS.items()
    }
    scores, shown = defaultdict(list), {}
    for run in args.runs:
        results = RunFolder(run).results()
        model, robot = results["model"], results["robot"]
        for name in (name for name in ROWS if ROWS[name][0] == robot):
            tables = [against_labels(run, log) for log in logs[name]]
            scores[name, model].append(mean_f1(tables))
            rows = pd.concat(tables, ignore_index=True)
            no_foot = ~rows[LEGS].any(axis=1) & rows.filter(like="sensed").any(axis=1)
            scores[f"{name}, read as hanging", model].append(no_foot.mean())
            stilled = [against_labels(run, log, still=True) for log in logs[name]]
            scores[f"{name}, constant imu_acc", model].append(mean_f1(stilled))
            if model == "stance":
                shown.setdefault(name, tables[0])
        if robot == "go2":
            held = against_labels(run, read(robot, HELD_FOOT))
            scores["Held foot called down", model].append(held["LF"][held["sensed_LF"] == 0].mean())
        canters = [part["f1_avg"] for name, part in results["parts"].items() if "canter" in name]
        scores[f"Canter, left out ({robot})", model].append(np.mean(canters))
        scores[f"Hanging ({robot})", model].append(results["metrics"]["test/air_false_contact_share"])
    for (name, model), values in sorted(scores.items()):
        spread = f"{min(values):.3f} to {max(values):.3f}, {len(values)} runs"
        print(f"{name:38} {model:8} {np.mean(values):.4f} ({spread})")
    for name, recordings in logs.items():
        print(f"{name:38} the best threshold on these logs: {best_threshold(recordings):.3f}")
    if args.figure:
        draw({name: shown[name] for name in DRAWN if name in shown}, args.figure)


if __name__ == "__main__":
    main()
