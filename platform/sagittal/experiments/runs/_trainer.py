"""Lightning's Trainer as a run needs it: quiet, on the right threads, and never ending the process."""

import inspect
import logging
import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pytorch_lightning as pl
import torch
from lightning_fabric.utilities.exceptions import MisconfigurationException
from pytorch_lightning.callbacks import Checkpoint, ProgressBar
from pytorch_lightning.loggers import Logger
from pytorch_lightning.strategies import DDPStrategy, Strategy
from pytorch_lightning.utilities.exceptions import SIGTERMException

from sagittal.errors import ConfigError
from sagittal.experiments.settings import TrainerSettings

from ._checkpoints import WholeFileIO
from ._overhead import DirectTransfer, NoProfiler
from ._ranks import Rank
from ._stopping import Interrupted


def make_trainer(
    settings: TrainerSettings,
    rank: Rank,
    callbacks: Sequence[pl.Callback] = (),
    logger: Logger | None = None,
    root: Path | None = None,
    max_steps: int = -1,
    device: torch.device | None = None,
) -> pl.Trainer:
    """`device` is the one that a trainer with these settings chose before."""
    machine: dict[str, Any] = {
        "accelerator": settings.accelerator,
        "devices": settings.devices,
        "precision": settings.precision,
        **settings.extras,
    }
    strategy: Strategy | str = DirectTransfer(device) if device else "auto"
    if settings.devices > 1:
        strategy = DDPStrategy(broadcast_buffers=False)
    try:
        return pl.Trainer(
            **{"profiler": NoProfiler(), **machine},
            strategy=strategy,
            plugins=[rank, WholeFileIO()],
            callbacks=list(callbacks),
            logger=logger or False,
            default_root_dir=root,
            max_steps=max_steps,
            max_epochs=-1,
            gradient_clip_val=settings.gradient_clip_val,
            log_every_n_steps=settings.log_every_n_steps,
            num_sanity_val_steps=0,
            use_distributed_sampler=False,
            enable_checkpointing=any(isinstance(callback, Checkpoint) for callback in callbacks),
            enable_model_summary=False,
            enable_progress_bar=any(isinstance(callback, ProgressBar) for callback in callbacks),
        )
    except (MisconfigurationException, ValueError) as error:
        asked = ", ".join(f"trainer.{key}={machine[key]}" for key in sorted(machine))
        raise ConfigError(f"This machine cannot run {asked}: {inspect.cleandoc(str(error))}") from None


@contextmanager
def no_exit() -> Iterator[None]:
    """Lightning exits on a second Ctrl-C, and with status 0 on a SIGTERM that it sees before the recorder."""
    try:
        yield
    except SystemExit as ending:
        if isinstance(ending, SIGTERMException) or isinstance(ending.__context__, KeyboardInterrupt):
            raise Interrupted("Stopped. Repeat the command to continue from the last checkpoint.") from None
        raise


@contextmanager
def threads(count: int | None, devices: int) -> Iterator[None]:
    before = torch.get_num_threads()
    shared = before if "OMP_NUM_THREADS" in os.environ else max(1, before // devices)
    torch.set_num_threads(count or shared)
    try:
        yield
    finally:
        torch.set_num_threads(before)


@contextmanager
def quiet_lightning() -> Iterator[None]:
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
            warnings.filterwarnings("ignore", "Checkpoint directory .* is not empty")  # on resuming
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
