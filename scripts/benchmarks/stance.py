"""Contact models that were trained in simulation, against real foot sensors.

python scripts/benchmarks/stance.py LOGS RUN_DIR [RUN_DIR ...] [--figure FILE]

LOGS holds go1/trot.npz, a1/trot_*.npz and a1/roll_*.npz. A run is scored on its own robot's logs, pooled,
and on the simulated test recordings of its results. Each cell is the mean and range over the runs.
"""

import argparse
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from sklearn.metrics import f1_score

from sagittal.experiments.prediction import predict
from sagittal.experiments.runs import RunFolder
from sagittal.robots import load_robot

LEGS = ["RF", "LF", "RH", "LH"]
ROWS = {"Go1 trot": "go1/trot.npz", "A1 trots": "a1/trot_*.npz", "A1 standing": "a1/roll_*.npz"}
SHOWN_SECONDS = 2.5


def against_sensors(run: Path, log: Path) -> pd.DataFrame:
    """What `predict.py` writes, with each row's time and sensed contacts."""
    with tempfile.TemporaryDirectory() as folder:
        predict(run, log, Path(folder) / "out.csv", notify=lambda line: None)
        table = pd.read_csv(Path(folder) / "out.csv")
    with np.load(log) as arrays:
        table[[f"sensed_{leg}" for leg in LEGS]] = arrays["contacts"][table["row"]].astype(int)
        return table.assign(time=(arrays["time"] - arrays["time"][0])[table["row"]])


def best_threshold(robot: str, logs: list[Path]) -> float:
    """The best mean leg F1 that one threshold on either height reaches, fitted on these very logs."""
    q, sensed = (np.vstack([np.load(log)[key] for log in logs]) for key in ("q", "contacts"))
    from_hip, scores = load_robot(robot).foot_kinematics(q, q)[0][..., 2], []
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
    parser.add_argument("logs", type=Path, metavar="LOGS")
    parser.add_argument("runs", type=Path, nargs="+", metavar="RUN_DIR")
    parser.add_argument("--figure", type=Path, metavar="FILE", help="draw the first runs of stance")
    args = parser.parse_args()
    scores, shown = defaultdict(list), {}
    for run in args.runs:
        results = RunFolder(run).results()
        model, robot = results["model"], results["robot"]
        for name, pattern in ROWS.items():
            if pattern.startswith(f"{robot}/"):
                tables = [against_sensors(run, log) for log in sorted(args.logs.glob(pattern))]
                pooled = pd.concat(tables)
                scores[name, model].append(
                    f1_score(pooled.filter(like="sensed"), pooled[LEGS], average="macro")
                )
                if model == "stance":
                    shown.setdefault(name, tables[0])
        canters = [part["f1_avg"] for name, part in results["parts"].items() if "canter" in name]
        scores[f"Canter, left out ({robot})", model].append(np.mean(canters))
        scores[f"Hanging ({robot})", model].append(results["metrics"]["test/air_false_contact_share"])
    for (name, model), values in sorted(scores.items()):
        spread = f"{min(values):.3f} to {max(values):.3f}, {len(values)} runs"
        print(f"{name:24} {model:8} {np.mean(values):.3f} ({spread})")
    for name, pattern in ROWS.items():
        best = best_threshold(pattern.partition("/")[0], sorted(args.logs.glob(pattern)))
        print(f"{name:24} the best threshold on these logs: {best:.3f}")
    if args.figure:
        draw({name: shown[name] for name in ROWS if name in shown}, args.figure)


if __name__ == "__main__":
    main()
