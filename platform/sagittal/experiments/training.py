"""One run, from its config to its finished folder."""

import logging
import platform
import traceback
from contextlib import nullcontext
from importlib.metadata import version
from pathlib import Path
from typing import cast

import torch

import sagittal
from sagittal.errors import SagittalError
from sagittal.files import atomic_path, write_text
from sagittal.protocols import Data, Model
from sagittal.robots import Robot

from .runs import (
    Fitting,
    Interrupted,
    RunFolder,
    StopRequest,
    build_data,
    build_robot,
    build_task,
    check_gpus,
    check_machine,
    code_record,
    content,
    description,
    heading,
    remarks,
    start_ranks,
    summary,
    with_fingerprint,
)
from .settings import Config, Settings
from .tracking import open_tracker, scrub

_log = logging.getLogger(__name__)

_ASYMMETRY_SAMPLES = 2048
_PACKAGES = ("sagittal", "torch", "pytorch-lightning", "numpy", "pin", "mujoco")


def train(config: Config | Settings, stop: StopRequest | None = None) -> RunFolder:
    """Train and test a config from `compose`. A finished run is left alone, and any other continued.

    A config that a sweep planned has a fingerprint, which must still hold. `stop` is for a caller
    that listens for signals already.

    Raises:
        Interrupted: A signal asked the run to stop, and it has saved itself.
        RunError: The folder holds another run or has a live writer, the user's code has changed,
            or the training diverged.
    """
    planned = Settings.of(config)
    robot = build_robot(planned)
    data = build_data(planned, robot)
    settings = with_fingerprint(planned, robot, data)
    folder = RunFolder(settings.path)
    folder.check_owner(settings)
    if folder.status() != "finished":  # a mistake in the config leaves no folder behind
        check_gpus(settings.trainer.accelerator)
        check_machine(settings)
        build_task(settings, data)
    scrub(folder.path)
    with folder.claim(settings), nullcontext(stop) if stop else StopRequest() as stop:
        if folder.status() == "finished":
            _log.info(_already_finished(settings, folder))
        else:
            try:
                _run(settings, robot, data, folder, stop)
            except Interrupted:
                raise
            except Exception as error:
                known = isinstance(error, SagittalError)
                write_text(folder.error_file, f"{error}\n" if known else traceback.format_exc())
                raise
    _log.info(f"\n{summary(folder.results())}\n\nRun folder: {folder.path}")
    return folder


def _already_finished(settings: Settings, folder: RunFolder) -> str:
    results = folder.results()
    lines = ["This run is already finished."]
    trained_by = results.get("versions", {}).get("sagittal")
    if trained_by not in (None, sagittal.__version__):
        lines.append(f"It was trained by sagittal {trained_by}, and this is {sagittal.__version__}.")
    if "user_code" in settings.config and folder.user_code() is None:
        lines.append("It has no record of your code. If that has changed since, add on_code_change=new.")
    return " ".join(lines)


def _run(settings: Settings, robot: Robot, data: Data, folder: RunFolder, stop: StopRequest) -> None:
    fitting = Fitting(settings, data, stop)
    task, recorder = fitting.task, fitting.recorder
    facts = {
        "model": settings.name,
        "task": task.name,
        "robot": settings.robot.name,
        "group": robot.group.name,
        "seed": settings.seed,
        "device": fitting.device(),
        "train_samples": len(data.training),
        "parameters": sum(parameter.numel() for parameter in cast(torch.nn.Module, task).parameters()),
        **description(data),
        "leg_pairs": task.problem.inputs.symmetry.mirrored_legs,
        "notices": [*robot.notices, *data.notices()],
        "alarms": data.alarms(),
        "versions": {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}},
        "code": code_record(settings),
        "meant_equivariant": getattr(task, "meant_equivariant", False),
    }
    hashes = content(data)
    if hashes is not None:
        facts["content"] = hashes
    resuming = [] if fitting.resumed_at is None else [f"Resuming from step {fitting.resumed_at}."]
    _log.info("\n".join([heading(facts), f"Device: {facts['device']}", *remarks(facts), *resuming]))

    tracker, exit_status = open_tracker(settings, folder.path, facts, list(recorder.rows)), 1
    fitting.listeners.append(tracker.log)
    try:
        with start_ranks(settings) as rank:
            fitting.run(rank)
        recorder.write_files(task)
        results = facts | {
            "train_steps": recorder.rows[-1]["step"],
            "train_seconds": round(recorder.train_seconds, 3),
            "best_step": recorder.best["step"],
            "metrics": {key: v for key, v in recorder.best.items() if key.startswith("val/")}
            | {f"test/{key}": value for key, value in task.test_scores.items()},
            "parts": {name: task.metrics(part) for name, part in data.test_parts().items()},
        }
        asymmetry = _asymmetry(task, data)
        if asymmetry is not None:
            results["asymmetry"] = asymmetry
        figures = _save_figures(task, data, folder, heading(facts)) if settings.trainer.figures else []
        tracker.finish(results, figures)
        folder.write_results(results)
        exit_status = 0
    except Interrupted as interruption:
        exit_status = interruption.exit_status
        raise
    finally:
        tracker.close(exit_status)


def _asymmetry(task: Model, data: Data) -> object:
    """What a soft model has learned, measured on samples from all over the validation split."""
    samples = getattr(data, "validation", None)
    if samples is None or not hasattr(task, "asymmetry"):
        return None
    count = len(samples)
    spread = torch.linspace(0, count - 1, min(count, _ASYMMETRY_SAMPLES), dtype=torch.float64).long()
    return task.asymmetry(samples.take(spread))


def _save_figures(task: Model, data: Data, folder: RunFolder, title: str) -> list[Path]:
    """Those that could be drawn: a figure that fails never costs a result."""
    paths = []
    try:
        (folder.path / "figures").mkdir(exist_ok=True)
        for name, figure in task.figures(task.evaluated[0], task.evaluated[1], data.test_parts()).items():
            figure.suptitle(title, fontsize=11, parse_math=False)
            path = folder.path / "figures" / f"{name}.png"
            with atomic_path(path) as partial:
                figure.savefig(partial, dpi=130)
            paths.append(path)
    except Exception as error:
        _log.warning(f"warning: a figure could not be drawn ({error!r}). The scores stand.")
    return paths
