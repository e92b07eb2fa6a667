"""The robot, data module and LightningModule that a run's settings name."""

from collections.abc import Mapping
from typing import Any, cast

from pytorch_lightning import LightningDataModule, LightningModule

from sagittal.experiments.settings import Config, Settings
from sagittal.locating import check_arguments, locate_class
from sagittal.protocols import Data, Model
from sagittal.robots import Robot, load_robot, spelled_as

from ._content import fixed_chance
from ._warm_start import WarmStart


def build_robot(config: Settings | Config) -> Robot:
    settings = Settings.of(config)
    options: Mapping[str, Any] = settings.robot.options
    with spelled_as("overrides"):
        return load_robot(settings.robot.urdf or settings.robot.name, group=settings.group, **options)


def build_data(config: Settings | Config, robot: Robot) -> Data:
    """With its splits filled."""
    chosen = Settings.of(config).data
    kind = locate_class(chosen.target, LightningDataModule, "data._target_")
    check_arguments(kind, chosen.arguments, "data", given=("robot",))
    with fixed_chance():  # data that is drawn without a seed of its own is the same in every process
        data = kind(**chosen.arguments, **{"robot": robot})
        data.prepare_data()
        data.setup("fit")
    return cast(Data, data)


def build_task(config: Settings | Config, data: Data) -> Model:
    """With the weights of `init_from`, or else fresh ones from PyTorch's global generator."""
    settings, signature = Settings.of(config), data.signature()
    kind = locate_class(settings.model.target, LightningModule, "model._target_")
    if hasattr(kind, "suited_to"):
        kind = kind.suited_to(signature)
    check_arguments(kind, settings.model.arguments, "model", given=("signature",))
    start = WarmStart(settings.init_from) if settings.init_from else None
    task = kind(**settings.model.arguments, **{"signature": start.adapt(signature) if start else signature})
    if start:
        start.fill(task)
    return cast(Model, task)
