"""The robot, data module and LightningModule that a config names."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np
from pytorch_lightning import LightningDataModule, LightningModule

from sagittal.errors import ConfigError, unknown
from sagittal.experiments.settings import Config, digest
from sagittal.locating import locate_class
from sagittal.robots import Robot, load_robot


def build_robot(config: Mapping[str, Any]) -> Robot:
    robot = config["robot"]
    return load_robot(
        robot["urdf"] or robot["name"],
        group=config["group"],
        symmetry=robot["symmetry"],
        tolerance=robot["tolerance"],
        fixed_base=robot["fixed_base"],
    )


def build_data(config: Mapping[str, Any], robot: Robot) -> Any:
    """A `TaskData` with its splits filled."""
    settings = dict(config["data"])
    kind = locate_class(settings.pop("_target_"), LightningDataModule, "data._target_")
    accepted = inspect.signature(kind).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values()):
        for key in settings.keys() - accepted.keys():
            raise ConfigError(
                unknown("key", f"data.{key}", [f"data.{name}" for name in accepted if name != "robot"])
            )
    data = kind(**settings, **{"robot": robot})
    data.prepare_data()
    data.setup("fit")
    return data


def build_task(config: Mapping[str, Any], data: Any) -> Any:
    """A `Task` with fresh weights, drawn from PyTorch's global generator."""
    settings = {key: value for key, value in config["model"].items() if key != "name"}
    kind = locate_class(settings.pop("_target_"), LightningModule, "model._target_")
    return kind(**settings, **{"signature": data.signature()})


def fingerprinted(config: Config, robot: Robot, data: Any) -> Config:
    """`config` with a hash of what its files hold, and with the name of the robot that it really loads."""
    symmetry, described = robot.symmetry, data.describe()
    action = [
        (np.round(table, 6) + 0.0).tolist()
        for table in (symmetry.rotations, symmetry.permutations, symmetry.signs)
    ]
    content = [robot.digest, action, described["data_source"], described["split"]]
    return config | {"robot": config["robot"] | {"name": robot.name}, "fingerprint": digest(content)}
