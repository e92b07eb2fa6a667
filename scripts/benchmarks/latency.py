"""Latency of one window through onnxruntime on one thread. Run it on an idle machine.

python scripts/benchmarks/latency.py RUN_DIR [RUN_DIR ...]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import onnxruntime

import sagittal
from sagittal.experiments.export import export_onnx
from sagittal.experiments.runs import RunFolder

ROUNDS, CALLS = 5, 400


def main() -> None:
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    contenders = {}
    with tempfile.TemporaryDirectory() as folder:
        for run in map(Path, sys.argv[1:]):
            model, file = sagittal.load_model(run), Path(folder) / f"{len(contenders)}.onnx"
            export_onnx(model, file)
            problem = model.problem
            windows = np.random.default_rng(0).normal(problem.mean, problem.scale, (CALLS, 1, *problem.shape))
            contenders[run] = onnxruntime.InferenceSession(file, options), windows.astype(np.float32), []
    for _ in range(ROUNDS):
        for session, windows, times in contenders.values():
            for window in windows:
                start = time.perf_counter()
                session.run(None, {"input": window})
                times.append(1000 * (time.perf_counter() - start))
    for run, (_, _, times) in contenders.items():
        median, tail = np.percentile(times, [50, 99])
        print(f"{RunFolder(run).results()['model']}: median {median:.3f} ms, 99th percentile {tail:.3f} ms")


if __name__ == "__main__":
    main()
