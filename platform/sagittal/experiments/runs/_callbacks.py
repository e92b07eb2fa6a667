"""A user's Lightning callbacks, from `callbacks.NAME._target_`."""

import inspect
import io
import pickle
from argparse import Namespace
from collections.abc import Collection, Mapping
from typing import Any

import hydra.utils
import pytorch_lightning as pl
import torch
from hydra.errors import InstantiationException
from lightning_fabric.utilities.exceptions import MisconfigurationException
from pytorch_lightning import callbacks as built_in
from pytorch_lightning.loggers import Logger
from torch.optim.swa_utils import AveragedModel

from sagittal.errors import ConfigError, unknown
from sagittal.experiments.settings import Settings
from sagittal.locating import check_arguments, locate_class

_REFUSED = {
    built_in.Timer: "ends a run by the clock, so a resumed run would differ. Set trainer.max_steps",
    built_in.GradientAccumulationScheduler: "breaks the rule of one batch a step, on which exact "
    "resuming rests. Raise data.batch_size",
    built_in.LearningRateFinder: "would search again on resuming. Sweep with -m experiment=lr_search",
    built_in.BatchSizeFinder: "would search again on resuming. Set data.batch_size",
    built_in.StochasticWeightAveraging: "counts on a number of epochs, and does not resume exactly. "
    "Use callbacks=ema, or WeightAveraging",
    built_in.ModelPruning: "renames the weights, so the run could be neither resumed nor loaded",
}


def build_callbacks(settings: Settings) -> list[pl.Callback]:
    """In the config's order. Arguments with a `_target_` of their own are built too, as in Hydra."""
    callbacks = []
    for name, chosen in settings.callbacks.items():
        key = f"callbacks.{name}"
        kind = locate_class(chosen.target, pl.Callback, f"{key}._target_")
        for refused, reason in _REFUSED.items():
            if issubclass(kind, refused):
                raise ConfigError(f"{key}: {kind.__name__} {reason}. It works under a Trainer of your own.")
        check_arguments(kind, chosen.arguments, key)
        if kind in (built_in.WeightAveraging, built_in.EMAWeightAveraging):
            _check_averaging(kind, chosen.arguments, key)
        arguments = dict(chosen.arguments)
        if issubclass(kind, built_in.ModelCheckpoint) and not arguments.get("dirpath"):
            arguments["dirpath"] = settings.path / "checkpoints" / name
        try:
            callback = kind(**{argument: _built(value) for argument, value in arguments.items()})
        except (
            TypeError,
            ValueError,
            ImportError,
            InstantiationException,
            MisconfigurationException,
        ) as error:
            raise ConfigError(f"{key}: {' '.join(str(error).split())}") from None
        check_state(callback)
        callbacks.append(callback)
    return callbacks


def check_state(callback: pl.Callback) -> None:
    """Checkpoints are opened without running code, so a callback's state must be plain."""
    buffer = io.BytesIO()
    try:
        torch.save(callback.state_dict(), buffer)
        torch.load(io.BytesIO(buffer.getvalue()), weights_only=True)
    except (pickle.PickleError, AttributeError, TypeError):
        raise ConfigError(
            f"The run could not be resumed with the callback {type(callback).__name__}: "
            "its state_dict must hold only tensors, numbers, text, lists and dictionaries."
        ) from None


def check_monitor(callback: pl.Callback, logged: Collection[str]) -> None:
    """After a validation, the validation metric that a callback monitors must be there."""
    monitor = getattr(callback, "monitor", None)
    if isinstance(monitor, str) and monitor.startswith("val") and monitor not in logged:
        raise ConfigError(f"The callback {type(callback).__name__}: {unknown('monitor', monitor, logged)}")


def _check_averaging(kind: type, arguments: Collection[str], key: str) -> None:
    """These callbacks take any argument, and pass it on only when training starts."""
    known = [name for taker in (kind, AveragedModel) for name in inspect.signature(taker).parameters]
    strays = [name for name in arguments if name not in known]
    if strays:
        raise ConfigError(unknown("key", f"{key}.{strays[0]}", [f"{key}.{name}" for name in known]))


def _built(value: object) -> object:
    is_class = isinstance(value, Mapping) and "_target_" in value
    return hydra.utils.instantiate(value, _convert_="all") if is_class else value


class PendingMetrics(Logger):
    """What callbacks send to `trainer.logger`, kept for the next row of `metrics.csv`."""

    def __init__(self) -> None:
        super().__init__()
        self.values: dict[str, float] = {}

    @property
    def name(self) -> str:
        return "sagittal"

    @property
    def version(self) -> int:
        return 0

    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        self.values |= {name: float(value) for name, value in metrics.items()}

    def log_hyperparams(self, params: dict[str, Any] | Namespace, *args: object, **kwargs: object) -> None:
        """`config.yaml` has them."""
