"""A real run's cost beyond its network: loop, augmentation, memory, start-up. Run it on an idle machine."""

import argparse
import contextlib
import multiprocessing
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import torch
from torch.optim.optimizer import register_optimizer_step_post_hook

from sagittal.experiments.runs import build_data, build_robot, build_task, tune_process
from sagittal.experiments.settings import compose
from sagittal.experiments.training import train

EPOCH = 274  # steps, of Solo's default data
CNN = ["data.validation_stride=500", "data.test_stride=500"]
MLP = ["model.width=128"]
FIELDS = {"q": 12, "qd": 12, "imu_acc": 3, "imu_omega": 3, "p": 12, "v": 12}


def steady_step(run: Callable[[], object], epoch: int) -> float:
    """Mean seconds between optimiser steps in the second half of `run`, but for those that span a validation.

    The first half lets the heap grow and W&B's process start.
    """
    stamps: list[float] = []
    with register_optimizer_step_post_hook(lambda *_: stamps.append(time.perf_counter())):
        run()
    return statistics.fmean(
        stamps[k] - stamps[k - 1] for k in range(len(stamps) // 2, len(stamps)) if k % epoch
    )


def real_step(overrides: list[str], steps: int) -> float:
    """A whole run, with data, progress bar and W&B."""
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(sys.stderr):
        budget = [f"trainer.max_steps={steps}", f"trainer.val_check_interval={EPOCH}"]
        config = compose([*overrides, *budget, f"run_dir={folder}", "logger.mode=offline"])
        return steady_step(partial(train, config), EPOCH)


def bare_step(overrides: list[str], steps: int, fresh_batches: bool = False) -> float:
    """The same network in a bare loop, by default on one batch."""
    config = compose(overrides)
    data = build_data(config, build_robot(config))
    task = build_task(config, data)
    optimiser = torch.optim.Adam(task.parameters(), 1e-5, fused=True)

    def loop() -> None:
        for step in range(steps):
            if fresh_batches or step == 0:
                x, y = data.training.take(data.training_indices(step))
            optimiser.zero_grad()
            task.loss(task.network(x), y).backward()
            optimiser.step()

    return steady_step(loop, steps)


def interleaved(timers: dict[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    times = [{name: timer() for name, timer in timers.items()} for _ in range(rounds)]
    return {name: statistics.median(row[name] for row in times) for name in timers}


def loops(rounds: int) -> None:
    for models, settings, steps in ((("cnn", "ecnn"), CNN, 100), (("mlp", "emlp"), MLP, 8 * EPOCH)):
        timers = {}
        for model in models:
            timers[f"bare {model}"] = partial(bare_step, [f"model={model}", *settings], steps // 2)
            timers[model] = partial(real_step, [f"model={model}", *settings], steps)
        augmented = f"{models[0]}_aug"
        timers[augmented] = partial(real_step, [f"model={augmented}", *settings], steps)
        ms = {name: 1000 * seconds for name, seconds in interleaved(timers, rounds).items()}
        for name, base in (*((model, f"bare {model}") for model in models), (augmented, models[0])):
            print(
                f"{name}: {ms[name]:.2f} ms, {base}: {ms[base]:.2f} ms, ratio {ms[name] / ms[base]:.3f}",
                flush=True,
            )


def widths(rounds: int) -> None:
    """A real step of `emlp` against one of `mlp`."""
    for width, steps in ((128, 4 * EPOCH), (1024, 120)):
        timers = {
            model: partial(real_step, [f"model={model}", f"model.width={width}"], steps)
            for model in ("mlp", "emlp")
        }
        plain, equivariant = (1000 * seconds for seconds in interleaved(timers, rounds).values())
        print(
            f"width {width}: mlp {plain:.2f} ms, emlp {equivariant:.2f} ms, ratio {equivariant / plain:.3f}"
        )


def wide(rounds: int) -> None:
    """A real step of `emlp` against a bare one of `mlp`, at width 1024."""
    width = "model.width=1024"
    timers = {
        "bare": partial(bare_step, ["model=mlp", width], 60),
        "real": partial(real_step, ["model=emlp", width], 200),
    }
    bare, real = (1000 * seconds for seconds in interleaved(timers, rounds).values())
    print(f"bare mlp {bare:.2f} ms, real emlp {real:.2f} ms, ratio {real / bare:.3f}")


def _memory_and_step(folder: str) -> tuple[int, float]:
    tune_process()
    bare_step(["model=legnet"], 4)  # the baseline holds the libraries, the network and the small default set
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    seconds = bare_step(["model=legnet", f"data.path={folder}", "data.test_recordings=[0]"], 200, True)
    return 1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before), seconds


def memory(rounds: int) -> None:
    generator = np.random.default_rng(0)
    for rows in (1_000_000, 10_000_000):
        with tempfile.TemporaryDirectory() as folder:
            for name in range(10):
                arrays = {key: generator.random((rows // 10, n), np.float32) for key, n in FIELDS.items()}
                np.savez(f"{folder}/{name}.npz", **arrays, contacts=arrays["q"][:, :4] > 0.5)
            with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
                peak, seconds = pool.submit(_memory_and_step, folder).result()
        share = peak / (rows * 4 * sum(FIELDS.values()))
        print(f"{rows:,} rows: peak {peak / 1e6:.0f} MB, {share:.2f} of raw; step {1000 * seconds:.1f} ms")


def start_up(rounds: int) -> None:
    def seconds(argument: str) -> float:
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, Path(__file__).parents[1] / "train.py", argument], capture_output=True
        )
        return time.perf_counter() - start

    timers = {argument: partial(seconds, argument) for argument in ("--help", "model.lrr=1", "model.lr=-1")}
    for argument, median in interleaved(timers, rounds).items():
        print(f"train.py {argument}: {median:.2f} s")


def main() -> None:
    parts = {part.__name__: part for part in (start_up, memory, loops, widths, wide)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    tune_process()
    for name in args.parts:
        parts[name](args.rounds)


if __name__ == "__main__":
    main()
