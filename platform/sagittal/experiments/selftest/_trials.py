"""Tiny real runs, made by the code that makes the long ones."""

import json
import math
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import torch
from pytorch_lightning.accelerators import CUDAAccelerator, MPSAccelerator

from sagittal.errors import RunError
from sagittal.experiments.runs import Interrupted, RunFolder, StopRequest, check_gpus, describe_device
from sagittal.experiments.settings import Config, Settings
from sagittal.experiments.sweeps import failure_reason, visible_gpus
from sagittal.experiments.training import train

from ._choice import Choice, Skipped
from ._machine import child_environment
from ._placement import NotePlacement, Placement, check_spread

_PRECISIONS = {
    "cpu": ("32-true", "64-true", "bf16-mixed"),
    "cuda": ("32-true", "64-true", "bf16-mixed", "16-mixed"),
    "mps": ("32-true", "16-mixed"),
}
_EQUIVARIANCE_LIMIT = 1e-4  # on every device: the error is measured in full float32
_RESUMING_TOLERANCES = {"cpu": 0, "cuda": 1e-2, "mps": 1e-3}  # a GPU adds in no fixed order
_MOST_PACKED = 4  # each takes its own memory
_HANG_SECONDS = 300


class Trials:
    """Each public method is a check: it returns what it saw, or raises."""

    def __init__(self, choice: Choice, settings: Settings, folder: Path) -> None:
        self._choice, self._trainer, self._folder = choice, settings.trainer, folder
        self._kind = _device_kind(settings.trainer.accelerator)
        self._errors: dict[str, float] = {}

    def device(self) -> str:
        check_gpus(self._trainer.accelerator)
        if self._kind == "cpu" and self._trainer.accelerator == "gpu":
            raise RunError("trainer.accelerator=gpu, but PyTorch finds no GPU.")
        name = describe_device(torch.device(self._kind))
        if self._kind != "cuda":
            return name
        free, total = (size / 2**30 for size in torch.cuda.mem_get_info())
        return f"{name}, {free:.1f} of {total:.1f} GiB free; PyTorch sees {torch.cuda.device_count()}"

    def precisions(self, model: str) -> str:
        """Train, validate and test in each; the first also draws the figures."""
        precisions = self._choice.precisions or _PRECISIONS[self._kind]
        config, failures = self._choice.config(f"model={model}", "trainer.devices=1"), []
        for index, precision in enumerate(precisions):
            trainer = config["trainer"] | {"precision": precision, "figures": index == 0}
            try:
                folder = train(self._placed(config | {"trainer": trainer}, f"{model}-{precision}"))
                scores = _scores(folder)
            except Interrupted:
                raise
            except Exception as error:
                failures.append(f"{precision}: {type(error).__name__}: {error}")
            else:
                if _claims_equivariance(folder):
                    self._errors.setdefault(model, scores["test/equivariance_error"])
        if failures:
            raise RunError("\n".join(failures))
        return ", ".join(precisions)

    def equivariance(self) -> str:
        if not self._errors:
            raise Skipped("no model with model.equivariant=true was trained")
        errors = ", ".join(f"{model} {error:.0e}" for model, error in self._errors.items())
        if not all(error < _EQUIVARIANCE_LIMIT for error in self._errors.values()):
            raise RunError(f"relative errors: {errors}; the limit is {_EQUIVARIANCE_LIMIT:.0e}")
        return f"relative errors: {errors}"

    def resume(self) -> str:
        config, stop = self._quick("trainer.devices=1"), StopRequest()
        straight = _scores(train(self._placed(config, "straight")))["test/loss"]
        stop.received = signal.SIGTERM
        try:
            with stop:
                train(self._placed(config, "resumed"), stop)
        except Interrupted:
            resumed = _scores(train(self._placed(config, "resumed")))["test/loss"]
        else:
            raise RunError("A request to stop was ignored.")
        if not math.isclose(resumed, straight, rel_tol=_RESUMING_TOLERANCES[self._kind]):
            raise RunError(f"The test loss is {resumed} after resuming, and {straight} without a stop.")
        return f"saved, stopped and continued; the test loss differs by {abs(resumed - straight):.1g}"

    def pack(self) -> str:
        """Runs side by side: one for each GPU, and at least two."""
        gpus = [] if self._trainer.accelerator == "cpu" else visible_gpus()
        count = min(max(2, len(gpus)), _MOST_PACKED)
        config = self._quick("trainer.devices=1")
        notes = [self._folder / f"placement-{seed}.json" for seed in range(count)]
        configs = []
        for seed, note in enumerate(notes):
            callback = {"_target_": f"{NotePlacement.__module__}.{NotePlacement.__name__}", "file": str(note)}
            callbacks = {**(config.get("callbacks") or {}), "placement": callback}
            configs.append(self._placed(config | {"seed": seed, "callbacks": callbacks}, f"packed-{seed}"))
        folders = self._train_as_job(configs)
        seen = f"{count} runs at once, forked from one process, on {folders[0].results()['device']}"
        return f"{seen}\n{check_spread([Placement.read(note) for note in notes], gpus)}" if gpus else seen

    def two_devices(self) -> str:
        if self._trainer.devices == 1 and (self._kind != "cuda" or torch.cuda.device_count() < 2):
            raise Skipped("there are not two GPUs")
        (folder,) = self._train_as_job([self._placed(self._quick("trainer.devices=2"), "parallel")])
        return f"trained on {folder.results()['device']}, and all processes ended"

    def _quick(self, *overrides: str) -> Config:
        return self._choice.config(*overrides, "trainer.figures=false")

    def _placed(self, config: Config, name: str) -> Config:
        return config | {"run_dir": str(self._folder / name)}

    def _train_as_job(self, configs: Sequence[Config]) -> list[RunFolder]:
        """In a fresh process, as in a job, so that a hang can be ended."""
        settings = [Settings.of(config) for config in configs]
        try:
            done = subprocess.run(
                [sys.executable, "-P", "-m", "sagittal.experiments.selftest._job"],
                input=json.dumps([run.shareable() for run in settings]),
                capture_output=True,
                text=True,
                errors="replace",
                env=child_environment(),
                timeout=_HANG_SECONDS,
                check=False,
            )
        except subprocess.TimeoutExpired:
            hint = " Try `export NCCL_P2P_DISABLE=1`." if settings[0].trainer.devices > 1 else ""
            raise RunError(f"It did not end within {_HANG_SECONDS} s.{hint}") from None
        folders = [RunFolder(run.path) for run in settings]
        if done.returncode:
            raise RunError(next(filter(None, map(failure_reason, folders)), done.stderr[-1000:]))
        return folders


def _device_kind(accelerator: str) -> str:
    if accelerator not in ("auto", "gpu"):
        return accelerator
    if MPSAccelerator.is_available():
        return "mps"
    return "cuda" if CUDAAccelerator.is_available() else "cpu"


def _claims_equivariance(folder: RunFolder) -> bool:
    """By its layers or by its settings. A soft network is meant to leave its symmetry."""
    model = Settings.of(folder.config()).model.arguments
    return bool(folder.results()["meant_equivariant"] or (model.get("equivariant") and not model.get("soft")))


def _scores(folder: RunFolder) -> dict[str, float]:
    scores: dict[str, float] = folder.results()["metrics"]
    if not math.isfinite(scores["test/loss"]):
        raise RunError(f"test/loss is {scores['test/loss']}.")
    return scores
