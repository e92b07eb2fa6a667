"""Checks every run of a sweep before any starts, and names their folders."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sagittal.experiments.runs import (
    RunFolder,
    build_data,
    build_robot,
    build_task,
    check_machine,
    check_trainer_keys,
    fingerprinted,
)
from sagittal.experiments.settings import digest, run_path

from ._grid import Run


def check_runs(runs: Sequence[Run], *, here: bool) -> list[Run]:
    """The distinct runs, fingerprinted. With `here`, this machine must be able to train them.

    Each robot, data set and model is built once, which also fills the cache before jobs compete for it.
    """
    for config in {digest(run.config["trainer"]): run.config for run in runs}.values():
        (check_machine if here else check_trainer_keys)(config)
    by_data = defaultdict(list)
    for index, run in enumerate(runs):
        by_data[_key(run.config, "robot", "group", "data")].append(index)

    robots, models, checked = {}, set(), list(runs)
    for indices in by_data.values():
        first = runs[indices[0]].config
        if (robot_key := _key(first, "robot", "group")) not in robots:
            robots[robot_key] = build_robot(first)
        data = build_data(first, robots[robot_key])
        shapes = digest([robot_key, first["data"] | {"train_fraction": None}])
        for index in indices:
            config = runs[index].config
            if (model_key := (shapes, _key(config, "model"))) not in models:
                models.add(model_key)
                build_task(config, data)
            checked[index] = replace(runs[index], config=fingerprinted(config, robots[robot_key], data))

    distinct = {run_path(run.config): run for run in checked}
    for path, run in distinct.items():
        RunFolder(path).check_owner(run.config)
    return list(distinct.values())


def _key(config: Mapping[str, Any], *sections: str) -> str:
    return digest([config[section] for section in sections])
