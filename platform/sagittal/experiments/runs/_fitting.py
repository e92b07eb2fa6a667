"""Fit and test under Lightning. Every rank runs this."""

import inspect
import logging
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pytorch_lightning as pl
import torch
from lightning_fabric.utilities.exceptions import MisconfigurationException
from pytorch_lightning.strategies import DDPStrategy
from pytorch_lightning.utilities.exceptions import SIGTERMException

from sagittal.errors import ConfigError, unknown
from sagittal.experiments.settings import run_path

from ._building import build_task
from ._checkpoints import WholeFileIO, read_checkpoint
from ._console import Progress
from ._folder import RunFolder
from ._ranks import Rank
from ._recorder import Recorder, Row
from ._stopping import Interrupted, StopRequest

_OWN_KEYS = (
    "max_steps",
    "max_epochs",
    "val_check_interval",
    "patience",
    "threads",
    "checkpoint_seconds",
    "enable_progress_bar",
)
# Lightning's other arguments that leave steps, epochs and checkpoints as the recorder expects them.
_PASSED_KEYS = (
    *("accelerator", "devices", "precision", "gradient_clip_val", "log_every_n_steps"),
    *(
        "benchmark",
        "detect_anomaly",
        "deterministic",
        "gradient_clip_algorithm",
        "profiler",
        "sync_batchnorm",
    ),
)


def check_trainer_keys(config: Mapping[str, Any]) -> None:
    for key in config["trainer"].keys() - {*_OWN_KEYS, *_PASSED_KEYS}:
        raise ConfigError(unknown("trainer key", key, sorted(_OWN_KEYS + _PASSED_KEYS)))


def check_machine(config: Mapping[str, Any]) -> None:
    """Refuse `trainer` settings that Lightning cannot honour here."""
    check_trainer_keys(config)
    with _quiet_lightning():
        _make_trainer(config["trainer"], Rank())


class Fitting:
    """A task with its recorder, restored from the run's folder if that holds a checkpoint."""

    def __init__(self, config: Mapping[str, Any], data: Any, stop: StopRequest) -> None:
        self._settings = settings = config["trainer"]
        self._data, self._folder = data, RunFolder(run_path(config))
        torch.manual_seed(config["seed"])
        self.task = build_task(config, data)

        budgets = [settings["max_steps"], (settings["max_epochs"] or 0) * data.steps_per_epoch]
        self.steps = min(filter(None, budgets))
        interval = settings["val_check_interval"] or data.steps_per_epoch
        data.schedule(config["seed"], interval, self.steps)
        self.listeners: list[Callable[[Row], None]] = []
        self.recorder = Recorder(
            self._folder,
            stop,
            self.listeners,
            seed=config["seed"],
            steps_per_epoch=data.steps_per_epoch,
            validate_every=interval,
            log_every=settings["log_every_n_steps"],
            save_seconds=settings["checkpoint_seconds"],
            patience=settings["patience"],
        )
        self.resumed_at: int | None = None
        if self._folder.last_checkpoint.exists():
            checkpoint = read_checkpoint(self._folder.last_checkpoint)
            self.recorder.load_state_dict(checkpoint["callbacks"][self.recorder.state_key])
            self.resumed_at = checkpoint["global_step"]

    def run(self, rank: Rank) -> None:
        """Train what is left, then test: `task` keeps the best weights and what they predicted."""
        with _no_exit(), _quiet_lightning(), _threads(self._settings["threads"], self._settings["devices"]):
            trainer = self._trainer(rank)
            if trainer.precision == "64-true":  # Lightning would load the weights first, and round them
                self.task.double()
            if not self.recorder.done:
                start = None if self.resumed_at is None else self._folder.last_checkpoint
                trainer.fit(self.task, datamodule=self._data, ckpt_path=start)
            self.task.load_state_dict(self.recorder.best_weights)
            trainer.test(self.task, datamodule=self._data, verbose=False)

    def _trainer(self, rank: Rank) -> pl.Trainer:
        settings = self._settings
        callbacks: list[pl.Callback] = [self.recorder]
        if settings["enable_progress_bar"] and rank.index == 0:
            callbacks.insert(0, progress := Progress())
            self.listeners.append(progress.show)
        return _make_trainer(
            settings, rank, callbacks=callbacks, default_root_dir=self._folder.path, max_steps=self.steps
        )


def _make_trainer(settings: Mapping[str, Any], rank: Rank, **arguments: Any) -> pl.Trainer:
    passed = {key: settings[key] for key in _PASSED_KEYS if key in settings}
    try:
        return pl.Trainer(
            **passed,
            **arguments,
            strategy=DDPStrategy(broadcast_buffers=False) if settings["devices"] > 1 else "auto",
            plugins=[rank, WholeFileIO()],
            max_epochs=-1,
            num_sanity_val_steps=0,
            use_distributed_sampler=False,
            logger=False,
            enable_checkpointing=False,
            enable_model_summary=False,
            enable_progress_bar=False,
        )
    except (MisconfigurationException, ValueError) as error:
        shown = passed.keys() - {"gradient_clip_val", "log_every_n_steps"}
        asked = ", ".join(f"trainer.{key}={passed[key]}" for key in sorted(shown))
        raise ConfigError(f"This machine cannot run {asked}: {inspect.cleandoc(str(error))}") from None


@contextmanager
def _no_exit() -> Iterator[None]:
    """Lightning exits on a second Ctrl-C, and with status 0 on a SIGTERM that it sees before the recorder."""
    try:
        yield
    except SystemExit as ending:
        if isinstance(ending, SIGTERMException) or isinstance(ending.__context__, KeyboardInterrupt):
            raise Interrupted("Stopped. Repeat the command to continue from the last checkpoint.") from None
        raise


@contextmanager
def _threads(count: int | None, devices: int) -> Iterator[None]:
    before = torch.get_num_threads()
    shared = before if "OMP_NUM_THREADS" in os.environ else max(1, before // devices)
    torch.set_num_threads(count or shared)
    try:
        yield
    finally:
        torch.set_num_threads(before)


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    """Hide its banners and tips, and its advice on SLURM tasks, which `Rank` makes moot."""
    loggers = [logging.getLogger(name) for name in ("pytorch_lightning", "lightning_fabric")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*`srun` command is available.*")
            warnings.filterwarnings("ignore", "`broadcast_buffers` is deprecated")  # older PyTorch needs it
            warnings.filterwarnings("ignore", ".*LeafSpec.*")  # Lightning's use of a deprecated PyTorch class
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
