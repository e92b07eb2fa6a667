"""The LightningModule that every task extends."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, cast

import torch
from pytorch_lightning import LightningModule
from pytorch_lightning.utilities.types import STEP_OUTPUT
from torch import Tensor, nn

from sagittal.errors import ConfigError, DataError, unknown
from sagittal.nn import Augmentation, Constant, equivariance_error, parameter_groups, soft_parameters
from sagittal.precision import full_precision
from sagittal.protocols import Batch, Signature, TestSplit

from ._asymmetry import LearnedAsymmetry, measure_asymmetry
from ._changes import change_problem
from ._networks import NetworkRecipe, is_meant_equivariant
from ._problem import Problem
from ._schedule import SCHEDULES, cosine_factor
from ._signature import plain_signature, require
from ._soft import softened

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_log = logging.getLogger(__name__)

Scored = dict[str, Tensor]
_EVALUATED = ("predictions", "targets", "loss")
_EQUIVARIANCE_SAMPLES = 256
_BY_TASK: dict[str, type["Task"]] = {}


class Task(LightningModule, ABC):
    """Trains one network with Adam, under any Trainer. `forward` takes raw inputs to physical outputs.

    It logs `train/loss`, and its metrics as `val/NAME` and `test/NAME`. They are computed in float32
    or better, whatever the precision of training.

    Args:
        signature: What the data module's `signature()` gave. Arrays and layouts become plain values.
        network: The import path of a class built as `network(problem, **options)`.
        schedule: `constant`, or `cosine` with a short warm-up.
        augment: Move each training sample by a random group element.
        soft: Let an equivariant network learn the robot's asymmetry too; see `sagittal.nn.soften`.
        softness: How far it may depart from its symmetry. None is 1.
        symmetrise: Average a plain network over the group; see `sagittal.nn.Symmetrised`.

    Attributes:
        needs: The keys that the signature must have.
        evaluated: Predictions, targets and losses of the last split evaluated, whole and in order.
        test_scores: The metrics of the last test.
        logs_steps: Whether each step logs `train/loss`, which a tiny network's speed notices.
    """

    name: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ("inputs", "mean", "scale")
    logs_steps = True

    def __init__(
        self,
        signature: Signature,
        network: str,
        lr: float = 1e-3,
        schedule: str = "constant",
        weight_decay: float = 0.0,
        augment: bool = False,
        *,
        symmetrise: bool = False,
        soft: bool = False,
        softness: float | None = None,
        **options: Any,
    ) -> None:
        super().__init__()
        if schedule not in SCHEDULES:
            raise ConfigError(unknown("schedule", schedule, SCHEDULES))
        signature = plain_signature(signature)
        require(signature, self.needs)
        settings = {"lr": lr, "schedule": schedule, "weight_decay": weight_decay, "augment": augment}
        if symmetrise:
            settings["symmetrise"] = True
        if soft:
            settings |= {"soft": soft, "softness": softness}
        self.save_hyperparameters(
            {"signature": signature, "network": network, **settings, **options}, logger=False
        )
        self.problem = Problem.from_signature(signature)
        self.lr, self.schedule, self.weight_decay = lr, schedule, weight_decay
        self.network = self._network(NetworkRecipe(network, options, symmetrise))
        if soft or softness is not None:
            self.network = softened(self.network, soft, softness, augment)
        self._asymmetry: LearnedAsymmetry | None = None
        self.augmentation = Augmentation(self.problem.inputs, self.problem.outputs) if augment else None
        self.evaluated: tuple[Tensor, ...] = ()
        self._sample_scores: Scored = {}
        self._baseline = torch.empty(0)
        self.test_scores: dict[str, float] = {}
        self._batches: list[Scored] = []

    def __init_subclass__(cls, follows_data: bool = False) -> None:
        """A class with `follows_data` is the project's own for its task, and gives way to the data's."""
        super().__init_subclass__()
        if follows_data:
            _BY_TASK[cls.name] = cls

    @classmethod
    def suited_to(cls, signature: Signature) -> type["Task"]:
        """The class that `train.py` builds for this data. A class of your own is never replaced."""
        if cls not in _BY_TASK.values():
            return cls
        problem = Problem.from_signature(signature)
        if problem.task == "contact" and cls.name != "contact" and signature.get("task") != "contact":
            if "outputs" in signature:  # one number a leg may as well be a force
                return _BY_TASK["regression"]
            if problem.window is None:  # `outputs` was forgotten, as the class will say
                return cls
        return _BY_TASK[problem.task]

    @property
    def meant_equivariant(self) -> bool:
        """Whether an equivariance error above rounding is a fault.

        It is if the network is symmetrised or has equivariant layers, unless it is soft. A network
        can also say so itself, with an attribute `meant_equivariant`.
        """
        return is_meant_equivariant(self.network) and not soft_parameters(self.network)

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

    def sample_scores(self, output: Tensor, targets: Tensor) -> dict[str, Tensor]:
        """Further metrics that are means over samples and need the network's own output: `[B]` each."""
        return {}

    def part_scores(self, parts: Mapping[str, slice]) -> dict[str, float]:
        """Further test metrics, from the named stretches of the split that `evaluated` holds."""
        return {}

    def columns(self, predictions: Tensor) -> dict[str, Tensor]:
        """What `predict.py` writes, by column name."""
        return dict(zip(self.problem.outputs.channels, predictions.T, strict=True))

    def figures(
        self, predictions: Tensor, targets: Tensor, parts: Mapping[str, slice]
    ) -> dict[str, "Figure"]:
        """Pictures of the test split, by file name. A subclass adds its own to these."""
        if self._asymmetry is None:
            return {}
        from ._asymmetry_figure import asymmetry_figure

        return {"asymmetry": asymmetry_figure(self._asymmetry)}

    def asymmetry(self, samples: Batch) -> LearnedAsymmetry | None:
        """What a soft network has learned, judged on held-out inputs and targets; None for any other."""
        if soft_parameters(self.network):
            problem, scale = self.problem, change_problem(self.problem).output_scale
            self._asymmetry = measure_asymmetry(self, problem.inputs, problem.outputs, samples, scale)
        return self._asymmetry

    def forward(self, x: Tensor) -> Tensor:
        if tuple(x.shape[1:]) != self.problem.shape:
            sizes = ", ".join(map(str, self.problem.shape))
            raise DataError(f"The model takes inputs [batch, {sizes}], not {list(x.shape)}.")
        return self.to_physical(self.network(x))

    def metrics(self, part: slice | Tensor = slice(None)) -> dict[str, float]:
        """The loss and scores of the last split evaluated, or of some of its samples."""
        predictions, targets, losses = (values[part] for values in self.evaluated)
        scores = self.score(self.tally(predictions, targets) / len(targets))
        means = {name: values[part].double().mean().item() for name, values in self._sample_scores.items()}
        return {"loss": losses.double().mean().item(), **means, **scores}

    def equivariance_error(self, x: Tensor) -> float:
        """Relative, on raw inputs `x` and physical outputs."""
        return equivariance_error(self, x, self.problem.inputs, self.problem.outputs)

    def training_step(self, batch: Batch, index: int) -> Tensor:
        x, y = batch if self.augmentation is None else self.augmentation(*batch)
        return self.loss(self.network(x), y)

    def validation_step(self, batch: Batch, index: int) -> Scored | None:
        x, y = batch
        with full_precision(x.device):
            output = _widened(self.network(x))
            y = y.to(output.dtype)
            losses = self.loss(output, y, "none").unsqueeze(-1).flatten(1).mean(dim=1)
            scored = {"predictions": self.to_physical(output), "targets": y, "loss": losses}
            scored |= self.sample_scores(output, y)
            baseline = self._baseline_of(x)
            if baseline is not None:
                scored["_baseline"] = baseline
        if torch.compiler.is_compiling():  # a growing list would be compiled anew for each batch
            return scored
        self._keep(scored)
        return None

    def test_step(self, batch: Batch, index: int) -> Scored | None:
        return self.validation_step(batch, index)

    def predict_step(self, batch: Batch | Tensor, index: int = 0, dataloader_idx: int = 0) -> Tensor:
        """Physical outputs, of a batch with or without its targets."""
        x = batch if isinstance(batch, Tensor) else batch[0]
        with full_precision(x.device):
            return _widened(self.forward(x))

    def on_fit_start(self) -> None:
        suited = self.suited_to(self.problem.signature)
        if suited is not type(self) and self.name != "regression":  # which can score anything
            targets = ", ".join(self.problem.outputs.slices)
            raise ConfigError(f"{type(self).__name__} cannot score {targets}. Use {suited.__name__}.")
        lopsided = self.problem.lopsided_statistics() if self.meant_equivariant else []
        if lopsided:
            _log.warning(
                f"warning: the signature's {' and '.join(lopsided)} differ between the robot's sides, "
                "which breaks equivariance. Take them from Layout.standardisation."
            )
        for logger in self.loggers:
            logger.log_hyperparams({key: value for key, value in self.hparams.items() if key != "signature"})

    def on_before_backward(self, loss: Tensor) -> None:
        if self.logs_steps:  # Lightning has divided the loss among the batches that it accumulates
            self.log("train/loss", loss.detach() * self.trainer.accumulate_grad_batches, prog_bar=True)

    def on_train_end(self) -> None:
        self._restore_constants()

    def on_validation_epoch_start(self) -> None:
        self._batches = []
        self._restore_constants()

    def on_validation_batch_end(self, outputs: STEP_OUTPUT, *_: object, **__: object) -> None:
        if isinstance(outputs, dict) and "predictions" in outputs:
            self._keep(outputs)

    on_test_epoch_start, on_test_batch_end = on_validation_epoch_start, on_validation_batch_end

    def on_validation_epoch_end(self) -> None:
        self._gather()
        self._log_scores("val", self.metrics())

    def on_test_epoch_end(self) -> None:
        self._gather()
        self.test_scores = self.metrics()
        data = getattr(self.trainer, "datamodule", None)
        if isinstance(data, TestSplit):
            if len(data.test) == len(self.evaluated[0]):
                self.test_scores |= self.part_scores(data.test_parts())
            spread = torch.linspace(0, len(data.test) - 1, _EQUIVARIANCE_SAMPLES, dtype=torch.float64).long()
            inputs = data.test.take(spread)[0].to(self.device, cast(torch.dtype, self.dtype))
            with full_precision(inputs.device):
                self.test_scores["equivariance_error"] = self.equivariance_error(inputs)
        self._log_scores("test", self.test_scores)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        # Lightning cannot clip gradients that a fused optimiser unscales by itself.
        fused = not (self.trainer.gradient_clip_val and self.trainer.precision == "16-mixed")
        return torch.optim.AdamW(parameter_groups(self), self.lr, weight_decay=self.weight_decay, fused=fused)

    def on_train_start(self) -> None:
        self._follow_schedule(self.trainer.optimizers[0])

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        self._follow_schedule(optimizer)

    def optimizer_zero_grad(self, epoch: int, batch_idx: int, optimizer: torch.optim.Optimizer) -> None:
        for group in optimizer.param_groups:  # `zero_grad` without its profiler and compiler wrappers
            for parameter in group["params"]:
                parameter.grad = None

    def _follow_schedule(self, optimizer: torch.optim.Optimizer) -> None:
        """A scheduler of Lightning's, such as the learning-rate finder's, has the last word."""
        if self.schedule == "cosine" and not self.trainer.lr_scheduler_configs:
            rate = self.lr * cosine_factor(self.trainer)
            for group in optimizer.param_groups:
                group["lr"] = rate * group.get("lr_share", 1.0)

    def _network(self, recipe: NetworkRecipe) -> nn.Module:
        return recipe.build(self.problem)

    def _baseline_of(self, x: Tensor) -> Tensor | None:
        """Predictions that need no network, if the task has any. `_baseline` holds a whole split's."""
        return None

    def _restore_constants(self) -> None:
        for module in self.modules():
            if isinstance(module, Constant):
                module.restore()

    def _keep(self, scored: Scored) -> None:
        self._batches.append({name: values.detach().cpu() for name, values in scored.items()})

    def _gather(self) -> None:
        shares = [self._batches]
        if self.trainer.world_size > 1:
            shares = [[] for _ in range(self.trainer.world_size)]
            with torch.inference_mode(False):
                torch.distributed.all_gather_object(shares, self._batches)
        batches, self._batches = [batch for share in shares for batch in share], []
        whole = {name: torch.cat([batch[name] for batch in batches]) for name in batches[0]}
        self.evaluated = tuple(whole.pop(name) for name in _EVALUATED)
        self._baseline = whole.pop("_baseline", self._baseline)
        self._sample_scores = whole

    def _log_scores(self, stage: str, scores: Mapping[str, float]) -> None:
        for name, value in scores.items():  # every rank has the whole split's
            self.log(f"{stage}/{name}", value, prog_bar=name == "loss", sync_dist=True)


def _widened(values: Tensor) -> Tensor:
    return values.to(torch.promote_types(values.dtype, torch.float32))
