"""Fit and test under Lightning. Every rank runs this."""

from collections.abc import Callable
from functools import cached_property
from typing import cast

import pytorch_lightning as pl
import torch
from pytorch_lightning.callbacks import ProgressBar

from sagittal.experiments.settings import Config, Settings
from sagittal.precision import tf32
from sagittal.progress import is_silenced
from sagittal.protocols import Data

from ._building import build_task
from ._callbacks import PendingMetrics, build_callbacks
from ._checkpoints import read_checkpoint
from ._console import Progress
from ._device import describe_device
from ._folder import RunFolder
from ._ranks import Rank
from ._recorder import Recorder, Row
from ._schedule import Schedule
from ._stopping import StopRequest
from ._trainer import make_trainer, no_exit, quiet_lightning, threads


def check_trainer_keys(config: Settings | Config) -> None:
    """Refuse `trainer` keys and callbacks that no machine could honour."""
    build_callbacks(Settings.of(config))


def check_machine(config: Settings | Config) -> None:
    """Refuse those, and the `trainer` settings that Lightning cannot honour here."""
    settings = Settings.of(config)
    with quiet_lightning():
        make_trainer(settings.trainer, Rank(), build_callbacks(settings))


class Fitting:
    """A task with its recorder, restored from the run's folder if that holds a checkpoint."""

    def __init__(self, config: Settings | Config, data: Data, stop: StopRequest) -> None:
        self._settings = settings = Settings.of(config)
        self._data, self._folder = data, RunFolder(settings.path)
        torch.manual_seed(settings.seed)
        self.task = build_task(settings, data)
        self._callbacks = build_callbacks(settings)
        self.task.logs_steps = bool(self._callbacks)  # the recorder alone has no need of it

        self._schedule = schedule = Schedule.of(settings.trainer, data.steps_per_epoch)
        data.schedule(settings.seed, schedule.interval, schedule.last_step, schedule.early)
        self.listeners: list[Callable[[Row], None]] = []
        self.recorder = Recorder(self._folder, stop, self.listeners, settings, schedule, self._callbacks)
        self.resumed_at: int | None = None
        if self._folder.last_checkpoint.exists():
            checkpoint = read_checkpoint(self._folder.last_checkpoint)
            self.recorder.load_state_dict(checkpoint["callbacks"][self.recorder.state_key])
            self.resumed_at = checkpoint["global_step"]

    def device(self) -> str:
        """What `run` will train on."""
        return describe_device(self._root_device, self._settings.trainer.devices)

    def run(self, rank: Rank) -> None:
        """Train what is left, then test: `task` keeps the best weights and what they predicted."""
        task, data = cast(pl.LightningModule, self.task), cast(pl.LightningDataModule, self._data)
        chosen = self._settings.trainer
        with no_exit(), quiet_lightning(), threads(chosen.threads, chosen.devices), tf32(bool(chosen.tf32)):
            trainer = self._trainer(rank)
            if trainer.precision == "64-true":  # Lightning would load the weights first, and round them
                task.double()
            if not self.recorder.done:
                start = None if self.resumed_at is None else self._folder.last_checkpoint
                trainer.fit(task, datamodule=data, ckpt_path=start)
            task.load_state_dict(self.recorder.best_weights)
            trainer.test(task, datamodule=data, verbose=False)

    def _trainer(self, rank: Rank) -> pl.Trainer:
        chosen, callbacks = self._settings.trainer, [*self._callbacks, self.recorder]
        has_bar = any(isinstance(callback, ProgressBar) for callback in callbacks)
        if chosen.enable_progress_bar and rank.index == 0 and not (has_bar or is_silenced()):
            progress = Progress()
            callbacks.insert(0, progress)
            self.listeners.append(progress.show)
        logger = PendingMetrics() if self._callbacks else None
        steps, device = self._schedule.last_step, self._root_device
        return make_trainer(chosen, rank, callbacks, logger, self._folder.path, steps, device)

    @cached_property
    def _root_device(self) -> torch.device:
        with quiet_lightning():
            return make_trainer(self._settings.trainer, Rank()).strategy.root_device
