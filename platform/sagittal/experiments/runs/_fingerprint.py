"""What a run's files hold, which with its settings names its folder."""

from typing import cast

import numpy as np
import torch

from sagittal.errors import RunError
from sagittal.experiments.settings import Config, Settings, digest
from sagittal.locating import import_classes
from sagittal.protocols import Data
from sagittal.robots import Robot

from ._building import build_task
from ._checkpoints import read_checkpoint
from ._code_changes import Weights, with_user_code
from ._content import as_json, content, description
from ._folder import RunFolder
from ._warm_start import WarmStart

_TELLING = ("inputs", "outputs", "mean", "scale", "output_mean", "output_scale")  # of a signature


def with_fingerprint(settings: Settings, robot: Robot, data: Data) -> Settings:
    """`settings` with a hash of what its files hold, the robot that it really loads, and its user's code.

    Settings that have been through here before, as in a sweep's plan, must come out the same.
    """
    symmetry, described = robot.symmetry, description(data)
    action = [
        (np.round(table, 6) + 0.0).tolist()
        for table in (symmetry.rotations, symmetry.permutations, symmetry.signs)
    ]
    held = [robot.digest, action, described["data_source"], described["split"]]
    if "feet" in settings.robot.options:  # the identity sorts a mapping's keys, and their order is the legs'
        held.append(list(robot.feet))
    if settings.init_from:
        held.append(WarmStart(settings.init_from).digest)
    found = settings.with_fingerprint(digest(held), robot.name)
    hashes = content(data)
    if hashes is not None:
        with_samples = settings.with_fingerprint(digest([*held, hashes]), robot.name)
        if _holds(with_samples) or settings.on_code_change == "new" or not _is_older_run(found, data):
            found = with_samples
    if settings.fingerprint not in (None, found.fingerprint):
        raise RunError("The data or the robot's files changed after this run was planned. Launch it again.")

    def fresh_weights() -> Weights:
        return cast(torch.nn.Module, build_task(settings, data)).state_dict()

    callbacks = [callback.target for callback in settings.callbacks.values()]
    import_classes([settings.model.target, str(settings.model.arguments.get("network")), *callbacks])
    return with_user_code(found, fresh_weights)


def fingerprinted(config: Config, robot: Robot, data: Data) -> Config:
    """`with_fingerprint`, for a plain config. An earlier fingerprint is replaced."""
    unplanned = {key: value for key, value in config.items() if key not in ("fingerprint", "user_code")}
    return with_fingerprint(Settings.of(unplanned), robot, data).config


def _holds(settings: Settings) -> bool:
    folder = RunFolder(settings.path)
    return folder.status() != "missing" and folder.config().get("fingerprint") == settings.fingerprint


def _is_older_run(settings: Settings, data: Data) -> bool:
    """Whether a release that hashed no samples trained on these, as far as their statistics can say."""
    saved = RunFolder(settings.path).any_checkpoint()
    if saved is None or not _holds(settings):
        return False
    earlier = read_checkpoint(saved).get("hyper_parameters", {}).get("signature", {})
    now = data.signature()
    if settings.init_from:
        now = WarmStart(settings.init_from).adapt(now)
    return all(as_json(earlier.get(key)) == as_json(now.get(key)) for key in _TELLING)
