"""The callback that keeps a run's record: curves, best weights and the checkpoint to resume from."""

import csv
import io
import math
import time
from collections.abc import Callable, Mapping, Sequence
from importlib.metadata import version
from typing import Any, cast

import pytorch_lightning as pl
import torch
from pytorch_lightning.callbacks import Checkpoint
from torch import Tensor

from sagittal.errors import RunError
from sagittal.experiments.settings import Settings
from sagittal.files import write_text
from sagittal.protocols import Model

from ._callbacks import PendingMetrics, check_monitor, check_state
from ._checkpoints import write_checkpoint
from ._folder import RunFolder
from ._schedule import Schedule
from ._stopping import Interrupted, StopRequest

Row = dict[str, float]


class Recorder(Checkpoint):
    """All its state, the best weights included, goes into `last.ckpt`; the other files derive from that.

    Each step reseeds PyTorch from the seed, step and rank, so a resumed run repeats the dropout
    and augmentation of an uninterrupted one. As a `Checkpoint`, it runs after all other callbacks.
    """

    def __init__(
        self,
        folder: RunFolder,
        stop: StopRequest,
        listeners: list[Callable[[Row], None]],
        settings: Settings,
        schedule: Schedule,
        others: Sequence[pl.Callback] = (),
    ) -> None:
        self._folder, self._stop, self._listeners, self._others = folder, stop, listeners, others
        self._seed, self._settings, self._schedule = settings.seed, settings.trainer, schedule
        self.rows: list[Row] = []
        self.best: Row = {}
        self.best_weights: dict[str, Tensor] = {}
        self.train_seconds = 0.0
        self.done = False
        self._losses: list[Tensor] = []
        self._clock = self._saved_at = time.perf_counter()
        self._best_written: Row = {}
        self._validated: dict[str, Tensor] = {}
        self._first_step = 0

    def state_dict(self) -> dict[str, Any]:
        kept = {
            name: getattr(self, name) for name in ("rows", "best", "best_weights", "train_seconds", "done")
        }
        return kept | {"losses": [loss.item() for loss in self._losses]}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        vars(self).update({name: value for name, value in state_dict.items() if name != "losses"})
        self._losses = [torch.tensor(loss, dtype=torch.float64) for loss in state_dict["losses"]]

    def on_train_start(self, trainer: pl.Trainer, pl_module: pl.LightningModule) -> None:
        self._stop.listen()
        self._losses = [
            loss.to(pl_module.device, cast(torch.dtype, pl_module.dtype)) for loss in self._losses
        ]
        self._first_step, self._clock = trainer.global_step, time.perf_counter()

    def on_train_batch_start(self, trainer: pl.Trainer, pl_module: pl.LightningModule, *_: object) -> None:
        seed_step(self._seed, trainer.global_step, trainer.global_rank, pl_module.device)

    def on_train_batch_end(
        self, trainer: pl.Trainer, pl_module: pl.LightningModule, outputs: Any, *_: object
    ) -> None:
        self._losses.append(outputs["loss"])
        step = trainer.global_step
        if self._schedule.validates(step) or trainer.should_stop:
            self._stop_clock(pl_module)
            return  # the validation that follows writes this step's row
        if step % self._settings.log_every_n_steps == 0:
            self._record(trainer, {})
        if trainer.world_size == 1 or step % 10 == 0:
            self._save_when_due(trainer)

    def on_validation_batch_start(
        self, trainer: pl.Trainer, pl_module: pl.LightningModule, *_: object
    ) -> None:
        if not self._validated:  # only now, since a callback may swap in averaged weights for the validation
            self._validated = {k: v.to("cpu", copy=True) for k, v in pl_module.state_dict().items()}

    def on_validation_end(self, trainer: pl.Trainer, pl_module: pl.LightningModule) -> None:
        if self._losses:  # Lightning may repeat a validation on resuming
            row = self._record(trainer, {f"val/{k}": v for k, v in cast(Model, pl_module).metrics().items()})
            for callback in self._others:
                check_monitor(callback, trainer.callback_metrics.keys())
            if row["val/loss"] < self.best.get("val/loss", math.inf):
                self.best, self.best_weights = row, self._validated
            waited = (row["step"] - self.best["step"]) / self._schedule.interval
            if row["step"] == trainer.max_steps or waited >= (self._settings.patience or math.inf):
                trainer.should_stop = True
        self._validated, self._clock = {}, time.perf_counter()

    def on_train_epoch_end(self, trainer: pl.Trainer, pl_module: pl.LightningModule) -> None:
        if trainer.global_step > self._first_step:  # on resuming, Lightning may end the saved epoch again
            self.done = trainer.should_stop
            self._save_when_due(trainer)

    def on_save_checkpoint(
        self, trainer: pl.Trainer, pl_module: pl.LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        """Mark an epoch that has ended as complete, or callbacks would see it end twice, without metrics."""
        loop = checkpoint.get("loops", {}).get("fit_loop")
        if not loop:
            return
        epochs = loop["epoch_progress"]
        if epochs["total"]["processed"] > epochs["total"]["completed"]:
            for counts in epochs.values():
                counts["completed"] = counts["processed"]
            batches = loop["epoch_loop.batch_progress"]
            batches.update(current=dict.fromkeys(batches["current"], 0), is_last_batch=False)

    def on_test_start(self, trainer: pl.Trainer, pl_module: pl.LightningModule) -> None:
        self._stop.listen()

    def on_test_batch_end(self, trainer: pl.Trainer, *_: object) -> None:
        if self._anywhere(trainer, self._stop.received is not None)[0]:
            raise Interrupted("Stopped while testing. Repeat the command to finish the run.")

    def write_files(self, task: pl.LightningModule | Model) -> None:
        """`metrics.csv` and `best.ckpt`."""
        table = io.StringIO()
        writer = csv.DictWriter(
            table, list({key: 0 for row in self.rows for key in row}), lineterminator="\n"
        )
        writer.writeheader()
        writer.writerows(self.rows)
        write_text(self._folder.path / "metrics.csv", table.getvalue())
        if self.best is not self._best_written and self.best:
            best = {
                "pytorch-lightning_version": version("pytorch-lightning"),
                "global_step": self.best["step"],
                "task": f"{type(task).__module__}.{type(task).__qualname__}",
                "hyper_parameters": dict(task.hparams),
                "state_dict": self.best_weights,
            }
            write_checkpoint(best, self._folder.best_checkpoint)
            self._best_written = self.best

    def _record(self, trainer: pl.Trainer, metrics: Mapping[str, float]) -> Row:
        step, loss = trainer.global_step, trainer.strategy.reduce(torch.stack(self._losses)).mean()
        row: Row = {"step": step, "epoch": step / self._schedule.steps_per_epoch}
        row |= {"lr": trainer.optimizers[0].param_groups[0]["lr"], "train/loss": float(loss), **metrics}
        logged = {name: float(value) for name, value in trainer.callback_metrics.items()}  # by `self.log`
        if isinstance(trainer.logger, PendingMetrics):
            logged, trainer.logger.values = trainer.logger.values | logged, {}
        # Lightning keeps a metric until it is logged again, and a row shows only its own step's validation.
        row |= {k: v for k, v in logged.items() if k not in row and (metrics or not k.startswith("val/"))}
        for name in ("train/loss", "val/loss"):
            _refuse_divergence(name, row.get(name, 0), step)
        self._losses = []
        self.rows.append(row)
        for listener in self._listeners:
            listener(row)
        return row

    def _save_when_due(self, trainer: pl.Trainer) -> None:
        due = self.done or time.perf_counter() - self._saved_at >= self._settings.checkpoint_seconds
        due, stopping = self._anywhere(trainer, due, self._stop.received is not None)
        if due or stopping:
            self._stop_clock(trainer.lightning_module)
            if self._losses:  # averaged over the ranks, since only the first one's state is saved
                losses = trainer.strategy.reduce(torch.stack(self._losses))
                _refuse_divergence("train/loss", float(losses.mean()), trainer.global_step)
                self._losses = list(losses)
            for callback in self._others:
                check_state(callback)
            trainer.save_checkpoint(self._folder.last_checkpoint, weights_only=False)
            if trainer.is_global_zero:
                self.write_files(trainer.lightning_module)
            self._clock = self._saved_at = time.perf_counter()
        if stopping:
            raise Interrupted(
                f"Saved and stopped at step {trainer.global_step}. Repeat the command to continue."
            )

    def _stop_clock(self, task: pl.LightningModule) -> None:
        if task.device.type != "cpu":
            torch.accelerator.synchronize(task.device)
        now = time.perf_counter()
        self.train_seconds += now - self._clock
        self._clock = now

    @staticmethod
    def _anywhere(trainer: pl.Trainer, *flags: bool) -> list[bool]:
        """Each flag, true if it is on any rank, so that all ranks act at the same step."""
        if trainer.world_size == 1:
            return list(flags)
        votes = torch.tensor(flags, dtype=torch.float32, device=trainer.strategy.root_device)
        return [count > 0 for count in trainer.strategy.reduce(votes, reduce_op="sum").tolist()]


def seed_step(seed: int, step: int, rank: int, device: torch.device) -> None:
    """Seed the CPU and `device`. `torch.manual_seed` would format a stack trace for each other back end."""
    mixed = hash((seed, step, rank)) % 2**63
    torch.default_generator.manual_seed(mixed)
    if device.type != "cpu":
        torch.get_device_module(device).manual_seed(mixed)


def _refuse_divergence(name: str, loss: float, step: int) -> None:
    if not math.isfinite(loss):
        raise RunError(
            f"{name} is {loss} at step {step}: the training diverged. "
            "Lower model.lr, or set trainer.gradient_clip_val."
        )
