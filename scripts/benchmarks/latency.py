"""How fast trained models answer, on one thread. Run it on an idle machine.

python scripts/benchmarks/latency.py RUN_DIR [RUN_DIR ...]               one window through onnxruntime
python scripts/benchmarks/latency.py --streaming RUN_DIR [RUN_DIR ...]   one row and its state
python scripts/benchmarks/latency.py --predict RUN_DIR [RUN_DIR ...]     predict.py on a log at 500 Hz
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import onnxruntime
import torch

import sagittal
from sagittal.experiments.export import export_onnx, export_streaming
from sagittal.experiments.prediction import predict
from sagittal.experiments.runs import RunFolder

ROUNDS, CALLS = 5, 400
RATE = 500


def random_inputs(model, *shape: int) -> np.ndarray:
    problem = model.problem
    return np.random.default_rng(0).normal(problem.mean, problem.scale, (*shape, problem.inputs.dim))


def open_session(file: Path) -> onnxruntime.InferenceSession:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(file, options)


def windowed(model, file: Path) -> Callable[[int], object]:
    export_onnx(model, file)
    session = open_session(file)
    windows = random_inputs(model, CALLS, 1, *model.problem.shape[:-1]).astype(np.float32)
    return lambda call: session.run(None, {"input": windows[call % CALLS]})


def streaming(model, file: Path) -> Callable[[int], object]:
    export_streaming(model, file)
    session, count = open_session(file), ROUNDS * CALLS
    rows = np.column_stack([np.arange(count) / RATE, random_inputs(model, count)])
    state = np.zeros(session.get_inputs()[1].shape)

    def step(call: int) -> None:
        nonlocal state
        state = session.run(None, {"row": rows[call], "state": state})[1]

    return step


def time_calls(runs: list[Path], prepare: Callable, folder: Path) -> None:
    steps = {run: prepare(sagittal.load_model(run), folder / f"{k}.onnx") for k, run in enumerate(runs)}
    times: dict[Path, list[float]] = {run: [] for run in runs}
    for turn in range(ROUNDS):
        for run, step in steps.items():
            for call in range(turn * CALLS, (turn + 1) * CALLS):
                start = time.perf_counter()
                step(call)
                times[run].append(1000 * (time.perf_counter() - start))
    for run in runs:
        median, tail = np.percentile(times[run], [50, 99])
        print(f"{RunFolder(run).results()['model']}: median {median:.3f} ms, 99th percentile {tail:.3f} ms")


def time_prediction(run: Path, seconds: float, folder: Path) -> None:
    """From an `.npz` log to a CSV file: in a running process, and as a command that must start first."""
    model, log, rows = sagittal.load_model(run), folder / "log.npz", round(seconds * RATE)
    values = random_inputs(model, rows).astype(np.float32)
    fields = {name: values[:, part] for name, part in model.problem.inputs.slices.items()}
    np.savez(log, time=np.arange(rows) / RATE, **fields)
    command = [sys.executable, Path(__file__).parents[1] / "predict.py", run, log, "--force", "--out"]
    for how, call in (
        ("in a process", lambda: predict(run, log, folder / "out.csv")),
        ("as a command", lambda: subprocess.run([*command, folder / "out.csv"], check=True)),
    ):
        start = time.perf_counter()
        call()
        took = time.perf_counter() - start
        name = RunFolder(run).results()["model"]
        print(f"{name} {how}: {took:.1f} s, {rows / took:,.0f} rows/s, {seconds / took:.0f} times real time")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("runs", type=Path, nargs="+", metavar="RUN_DIR")
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--streaming", action="store_true")
    kind.add_argument("--predict", action="store_true")
    parser.add_argument("--seconds", type=float, default=1800, help="the log's length (default: 1800)")
    args = parser.parse_args()
    torch.set_num_threads(1)
    with tempfile.TemporaryDirectory() as folder:
        if args.predict:
            for run in args.runs:
                time_prediction(run, args.seconds, Path(folder))
        else:
            time_calls(args.runs, streaming if args.streaming else windowed, Path(folder))


if __name__ == "__main__":
    main()
