"""The LightningModule that every task extends."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import torch
from pytorch_lightning import LightningModule
from torch import Tensor, nn

from sagittal.errors import ConfigError, DataError, unknown
from sagittal.locating import locate_class
from sagittal.nn import Augmentation, equivariance_error

from ._problem import Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Batch = tuple[Tensor, Tensor]
_WARMUP_SHARE = 0.03


class Task(LightningModule, ABC):
    """Trains one network with Adam. `forward` takes raw inputs to physical outputs.

    Args:
        signature: What the data module's `signature()` gave.
        network: The import path of a class built as `network(problem, **options)`.
        schedule: `constant`, or `cosine` with a short warm-up.
        augment: Move each training sample by a random group element.

    Attributes:
        evaluated: Predictions, targets and losses of the last split evaluated, whole and in order.
    """

    name: ClassVar[str]

    def __init__(
        self,
        signature: Mapping[str, Any],
        network: str,
        lr: float = 1e-3,
        schedule: str = "constant",
        weight_decay: float = 0.0,
        augment: bool = False,
        **options: Any,
    ) -> None:
        super().__init__()
        settings = {"lr": lr, "schedule": schedule, "weight_decay": weight_decay, "augment": augment}
        self.save_hyperparameters(
            {"signature": signature, "network": network, **settings, **options}, logger=False
        )
        self.problem = Problem.from_signature(signature)
        self.lr, self.schedule, self.weight_decay = lr, schedule, weight_decay
        self.network = _build(network, self.problem, options)
        self.augmentation = Augmentation(self.problem.inputs, self.problem.outputs) if augment else None
        self.evaluated: tuple[Tensor, ...] = ()
        self._batches: list[tuple[Tensor, ...]] = []

    @abstractmethod
    def to_physical(self, output: Tensor) -> Tensor:
        """The network's output as the channels of `problem.outputs`."""

    @abstractmethod
    def loss(self, output: Tensor, targets: Tensor, reduction: str = "mean") -> Tensor:
        """With `reduction="none"`, terms that average to the loss, with samples on the first axis."""

    @abstractmethod
    def tally(self, predictions: Tensor, targets: Tensor) -> Tensor:
        """Float64 sums over samples, which add up across batches."""

    @abstractmethod
    def score(self, means: Tensor) -> dict[str, float]:
        """The metrics, from a whole split's tally divided by its number of samples."""

    def columns(self, predictions: Tensor) -> dict[str, Tensor]:
        """What `predict.py` writes, by column name."""
        return dict(zip(self.problem.outputs.channels, predictions.T, strict=True))

    def figures(
        self, predictions: Tensor, targets: Tensor, parts: Mapping[str, slice]
    ) -> dict[str, "Figure"]:
        """Pictures of the test split, by file name."""
        return {}

    def forward(self, x: Tensor) -> Tensor:
        if tuple(x.shape[1:]) != self.problem.shape:
            sizes = ", ".join(map(str, self.problem.shape))
            raise DataError(f"The model takes inputs [batch, {sizes}], not {list(x.shape)}.")
        return self.to_physical(self.network(x))

    def metrics(self, part: slice = slice(None)) -> dict[str, float]:
        """The loss and scores of the last split evaluated, or of a stretch of it."""
        predictions, targets, losses = (values[part] for values in self.evaluated)
        scores = self.score(self.tally(predictions, targets) / len(targets))
        return {"loss": losses.double().mean().item(), **scores}

    def equivariance_error(self, x: Tensor) -> float:
        """Relative, on raw inputs `x` and physical outputs."""
        return equivariance_error(self, x, self.problem.inputs, self.problem.outputs)

    def training_step(self, batch: Batch, index: int) -> Tensor:
        x, y = batch if self.augmentation is None else self.augmentation(*batch)
        return self.loss(self.network(x), y)

    def validation_step(self, batch: Batch, index: int) -> None:
        x, y = batch
        output = self.network(x).to(y.dtype)
        losses = self.loss(output, y, "none").unsqueeze(-1).flatten(1).mean(dim=1)
        self._batches.append((self.to_physical(output).cpu(), y.cpu(), losses.cpu()))

    def test_step(self, batch: Batch, index: int) -> None:
        self.validation_step(batch, index)

    def on_validation_epoch_end(self) -> None:
        self._gather()

    def on_test_epoch_end(self) -> None:
        self._gather()

    def configure_optimizers(self) -> torch.optim.Optimizer:
        # Lightning cannot clip gradients that a fused optimiser unscales by itself.
        fused = not (self.trainer.gradient_clip_val and self.trainer.precision == "16-mixed")
        return torch.optim.AdamW(self.parameters(), self.lr, weight_decay=self.weight_decay, fused=fused)

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        if self.schedule == "cosine":
            done = (self.trainer.global_step + 0.5) / self.trainer.max_steps
            factor = min(1, done / _WARMUP_SHARE) * (1 + math.cos(math.pi * done)) / 2
            optimizer.param_groups[0]["lr"] = self.lr * factor

    def optimizer_zero_grad(self, epoch: int, batch_idx: int, optimizer: torch.optim.Optimizer) -> None:
        for group in optimizer.param_groups:  # `zero_grad` without its profiler and compiler wrappers
            for parameter in group["params"]:
                parameter.grad = None

    def __setattr__(self, name: str, value: Any) -> None:
        # Lightning notes the running hook forty times a step, which need not pass `nn.Module`'s checks.
        if name == "_current_fx_name":
            vars(self)[name] = value
        else:
            super().__setattr__(name, value)

    def _gather(self) -> None:
        shares: list[Any] = [[torch.cat(column) for column in zip(*self._batches, strict=True)]]
        self._batches = []
        if self.trainer.world_size > 1:
            own, shares = shares[0], [None] * self.trainer.world_size
            with torch.inference_mode(False):
                torch.distributed.all_gather_object(shares, own)
        self.evaluated = tuple(torch.cat(column) for column in zip(*shares, strict=True))


def _build(path: str, problem: Problem, options: Mapping[str, Any]) -> nn.Module:
    network = locate_class(path, nn.Module, "model.network")
    accepted = list(inspect.signature(network).parameters.values())[1:]
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted):
        for key in options.keys() - (names := [parameter.name for parameter in accepted]):
            raise ConfigError(f"model.{key}: {unknown(f'argument of {path}', key, names)}")
    return network(problem, **options)
