"""Checks every run of a sweep before any starts, and names their folders."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict

import torch

from sagittal.experiments.runs import (
    RunFolder,
    build_data,
    build_robot,
    build_task,
    check_gpus,
    check_machine,
    check_trainer_keys,
    with_fingerprint,
)
from sagittal.experiments.settings import digest

from ._grid import Run


def check_runs(runs: Sequence[Run], *, here: bool) -> list[Run]:
    """The distinct runs, fingerprinted. With `here`, this machine must be able to train them.

    Each robot, data set and model is built once, which also fills the cache before jobs compete for it.
    """
    by_trainer = {repr((run.settings.trainer, run.settings.callbacks)): run.settings for run in runs}
    for settings in by_trainer.values():
        if not here:
            check_trainer_keys(settings)
            continue
        if not torch.cuda.is_available():  # otherwise each run tries its own GPU, and this process none
            check_gpus(settings.trainer.accelerator)
        check_machine(settings)
    by_data = defaultdict(list)
    for index, run in enumerate(runs):
        robot_key = digest([asdict(run.settings.robot), run.settings.group])
        by_data[robot_key, digest(asdict(run.settings.data))].append(index)

    robots, models, checked = {}, set(), list(runs)
    for (robot_key, _), indices in by_data.items():
        first = runs[indices[0]].settings
        if robot_key not in robots:
            robots[robot_key] = build_robot(first)
        data = build_data(first, robots[robot_key])
        shapes = digest([robot_key, first.data.target, {**first.data.arguments, "train_fraction": None}])
        for index in indices:
            settings = runs[index].settings
            model_key = (shapes, digest(asdict(settings.model)), settings.init_from)
            if model_key not in models:
                models.add(model_key)
                build_task(settings, data)
            checked[index] = Run(
                with_fingerprint(settings, robots[robot_key], data).config, runs[index].label
            )

    distinct = {run.path: run for run in checked}
    for path, run in distinct.items():
        RunFolder(path).check_owner(run.settings)
    return list(distinct.values())
