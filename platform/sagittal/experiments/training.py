"""One run, from its config to its finished folder."""

import platform
import traceback
from contextlib import nullcontext
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch

from sagittal.errors import RunError, SagittalError
from sagittal.files import atomic_path, write_text

from .runs import (
    Fitting,
    Interrupted,
    RunFolder,
    StopRequest,
    build_data,
    build_robot,
    build_task,
    check_machine,
    fingerprinted,
    heading,
    start_ranks,
    summary,
)
from .settings import Config, run_path
from .tracking import open_tracker

_PACKAGES = ("sagittal", "torch", "pytorch-lightning", "numpy", "pin", "mujoco")
_EQUIVARIANCE_SAMPLES = 256


def train(config: Config, stop: StopRequest | None = None) -> RunFolder:
    """Train and test a config from `compose`. A finished run is left alone, and any other continued.

    A config that a sweep planned has a fingerprint, which must still hold. `stop` is for a caller
    that listens for signals already.

    Raises:
        Interrupted: A signal asked the run to stop, and it has saved itself.
        RunError: The folder holds another run or has a live writer, or the training diverged.
    """
    robot = build_robot(config)
    data = build_data(config, robot)
    planned, config = config.get("fingerprint"), fingerprinted(config, robot, data)
    if planned not in (None, config["fingerprint"]):
        raise RunError("The data or the robot's files changed after this run was planned. Launch it again.")
    folder = RunFolder(run_path(config))
    folder.check_owner(config)
    if folder.status() != "finished":  # a mistake in the config leaves no folder behind
        check_machine(config)
        build_task(config, data)
    with folder.claim(config), nullcontext(stop) if stop else StopRequest() as stop:
        if folder.status() == "finished":
            print("This run is already finished.")
        else:
            try:
                _run(config, data, folder, stop, robot.group.name)
            except Interrupted:
                raise
            except Exception as error:
                known = isinstance(error, SagittalError)
                write_text(folder.error_file, f"{error}\n" if known else traceback.format_exc())
                raise
    print(f"\n{summary(folder.results())}\n\nRun folder: {folder.path}")
    return folder


def _run(config: Config, data: Any, folder: RunFolder, stop: StopRequest, group: str) -> None:
    fitting = Fitting(config, data, stop)
    task, recorder = fitting.task, fitting.recorder
    facts = {
        "model": config["model"]["name"],
        "task": task.name,
        "robot": config["robot"]["name"],
        "group": group,
        "seed": config["seed"],
        "train_samples": len(data.training),
        "parameters": sum(parameter.numel() for parameter in task.parameters()),
        **data.describe(),
        "leg_pairs": task.problem.inputs.symmetry.mirrored_legs,
        "notices": data.notices(),
        "versions": {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}},
    }
    resuming = [] if fitting.resumed_at is None else [f"Resuming from step {fitting.resumed_at}."]
    print("\n".join([heading(facts), *facts["notices"], *resuming]), flush=True)

    tracker, exit_status = open_tracker(config, folder.path, facts, list(recorder.rows)), 1
    fitting.listeners.append(tracker.log)
    try:
        with start_ranks(config) as rank:
            fitting.run(rank)
        recorder.write_files(task)
        results = facts | {
            "train_steps": recorder.rows[-1]["step"],
            "train_seconds": round(recorder.train_seconds, 3),
            "best_step": recorder.best["step"],
            "metrics": {key: v for key, v in recorder.best.items() if key.startswith("val/")}
            | _test_metrics(task, data),
            "parts": {name: task.metrics(part) for name, part in data.test_parts().items()},
        }
        figures = _save_figures(task, data, folder, heading(facts))
        tracker.finish(results, figures)
        folder.write_results(results)
        exit_status = 0
    except Interrupted as interruption:
        exit_status = interruption.exit_status
        raise
    finally:
        tracker.close(exit_status)


def _test_metrics(task: Any, data: Any) -> dict[str, float]:
    spread = torch.linspace(0, len(data.test) - 1, _EQUIVARIANCE_SAMPLES, dtype=torch.float64).long()
    inputs = data.test.take(spread)[0].to(task.device, task.dtype)
    metrics = task.metrics() | {"equivariance_error": task.eval().equivariance_error(inputs)}
    return {f"test/{name}": value for name, value in metrics.items()}


def _save_figures(task: Any, data: Any, folder: RunFolder, title: str) -> list[Path]:
    paths = []
    (folder.path / "figures").mkdir(exist_ok=True)
    for name, figure in task.figures(*task.evaluated[:2], data.test_parts()).items():
        figure.suptitle(title, fontsize=11, parse_math=False)
        paths.append(folder.path / "figures" / f"{name}.png")
        with atomic_path(paths[-1]) as partial:
            figure.savefig(partial, dpi=130)
    return paths
