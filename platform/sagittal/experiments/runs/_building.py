"""The robot, data module and LightningModule that a run's settings name."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from pytorch_lightning import LightningDataModule, LightningModule

from sagittal.experiments.settings import Config, Settings, digest
from sagittal.locating import check_arguments, locate_class
from sagittal.protocols import Data, Model
from sagittal.robots import Robot, load_robot

from ._warm_start import WarmStart


def build_robot(config: Settings | Config) -> Robot:
    settings = Settings.of(config)
    options: Mapping[str, Any] = settings.robot.options
    return load_robot(settings.robot.urdf or settings.robot.name, group=settings.group, **options)


def build_data(config: Settings | Config, robot: Robot) -> Data:
    """With its splits filled."""
    chosen = Settings.of(config).data
    kind = locate_class(chosen.target, LightningDataModule, "data._target_")
    check_arguments(kind, chosen.arguments, "data", given=("robot",))
    data = kind(**chosen.arguments, **{"robot": robot})
    data.prepare_data()
    data.setup("fit")
    return cast(Data, data)


def build_task(config: Settings | Config, data: Data) -> Model:
    """With the weights of `init_from`, or else fresh ones from PyTorch's global generator."""
    settings, signature = Settings.of(config), data.signature()
    kind = locate_class(settings.model.target, LightningModule, "model._target_")
    check_arguments(kind, settings.model.arguments, "model", given=("signature",))
    start = WarmStart(settings.init_from) if settings.init_from else None
    task = kind(**settings.model.arguments, **{"signature": start.adapt(signature) if start else signature})
    if start:
        start.fill(task)
    return cast(Model, task)


def with_fingerprint(settings: Settings, robot: Robot, data: Data) -> Settings:
    """`settings` with a hash of what its files hold, and with the name of the robot that it really loads."""
    symmetry, described = robot.symmetry, data.describe()
    action = [
        (np.round(table, 6) + 0.0).tolist()
        for table in (symmetry.rotations, symmetry.permutations, symmetry.signs)
    ]
    content = [robot.digest, action, described["data_source"], described["split"]]
    if "feet" in settings.robot.options:  # the identity sorts a mapping's keys, and their order is the legs'
        content.append(list(robot.feet))
    if settings.init_from:
        content.append(WarmStart(settings.init_from).digest)
    return settings.with_fingerprint(digest(content), robot.name)


def fingerprinted(config: Config, robot: Robot, data: Data) -> Config:
    """`with_fingerprint`, for a plain config."""
    return with_fingerprint(Settings.of(config), robot, data).config
