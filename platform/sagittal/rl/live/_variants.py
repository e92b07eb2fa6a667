"""A registered mjlab task again, trained with its symmetry."""

import logging
import os
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from sagittal import rl
from sagittal.errors import ConfigError, SymmetryError, unknown
from sagittal.files import write_text

from ._registry import load_registry

if TYPE_CHECKING:
    from mjlab.rl import RslRlOnPolicyRunnerCfg

_LOG = logging.getLogger(__name__)
_METHODS = ("equivariant", "augmented")
_MODELS = {"actor": "sagittal.rl:EquivariantActor", "critic": "sagittal.rl:InvariantCritic"}


def register_variant(
    task_id: str,
    method: str = "equivariant",
    *,
    name: str | None = None,
    task: str | os.PathLike[str] | None = None,
    types: Mapping[str, str | Mapping[str, object]] | None = None,
    verify: bool = True,
) -> str:
    """Register a copy of an mjlab task that differs only in using its symmetry. Returns the new id.

    Nothing is simulated until a runner is built. It reads the task from the environment that it is given,
    so changes on mjlab's command line count, and saves `task.yaml` and `mirror.py` in the run's `params/`.

    Args:
        method: `equivariant` replaces the actor and the critic; `augmented` gives PPO the mirror.
        name: The new id; by default the old one with `-Equivariant` or `-Augmented`.
        task: A task file to use, instead of reading one.
        types: As for `task_from_env`.
        verify: Whether twins check the mirror before training. A wrong one stops the run, and a lopsided
            reward or termination gets a warning.
    """
    if method not in _METHODS:
        raise ConfigError(unknown("method", method, _METHODS))
    registry = load_registry(task_id)
    name = name or f"{task_id}-{method.capitalize()}"
    if name in registry.list_tasks():
        raise ConfigError(f"The mjlab task {name!r} exists already. Give another `name`.")
    agent = registry.load_rl_cfg(task_id)
    _adapt(agent, method)
    base = registry.load_runner_cls(task_id) or import_module("mjlab.rl").MjlabOnPolicyRunner

    class SymmetricRunner(base):  # type: ignore[misc, valid-type]
        def __init__(
            self,
            env: object,
            train_cfg: dict[str, dict[str, object]],
            log_dir: str | None = None,
            *args: object,
            **kwargs: object,
        ) -> None:
            found = rl.task_from_env(env, types=types) if task is None else rl.load_task(task)
            _LOG.info("%s", "\n".join([found.summary(), *found.notices]))
            if log_dir is not None:  # without one, the runner only plays
                if verify:
                    _verify(env, found)
                write_text(Path(log_dir, "params", "task.yaml"), found.path.read_text(encoding="utf-8"))
                rl.write_mirror(found, Path(log_dir, "params", "mirror.py"))
            _configure(train_cfg, method, found)
            super().__init__(env, train_cfg, log_dir, *args, **kwargs)

    configs = registry.load_env_cfg(task_id), registry.load_env_cfg(task_id, play=True)
    registry.register_mjlab_task(name, *configs, agent, SymmetricRunner)
    return name


def _adapt(agent: "RslRlOnPolicyRunnerCfg", method: str) -> None:
    for role, class_name in _MODELS.items():
        model = getattr(agent, role, None)
        if model is None:
            raise ConfigError(f"The task's runner config has no {role}.")
        if method == "augmented":
            if model.rnn_type:
                raise ConfigError("rsl_rl refuses a mirror for recurrent models. Use the method equivariant.")
            continue
        if model.class_name not in ("MLPModel", "RNNModel") or model.cnn_cfg:
            raise ConfigError(f"The {role}, a {model.class_name}, has no equivariant form. Use augmented.")
        if model.rnn_type not in (None, "gru"):
            raise ConfigError(f"The {role}'s rnn_type is {model.rnn_type}, and only gru can be equivariant.")
        model.class_name = class_name


def _verify(env: object, task: "rl.Task") -> None:
    report = rl.verify_mirror(env, task)
    if not report.mirror_ok:
        raise SymmetryError(f"{report}\nMend the task, or train all the same with verify=False.")
    _LOG.log(logging.INFO if report.ok else logging.WARNING, "%s", report)


def _configure(train_cfg: dict[str, dict[str, object]], method: str, task: "rl.Task") -> None:
    if method == "equivariant":
        for role in _MODELS:
            train_cfg[role]["task"] = str(task.path)
        return
    earlier = train_cfg["algorithm"].get("symmetry_cfg")
    mirror = {"use_data_augmentation": True, "data_augmentation_func": rl.mirror_function(task)}
    train_cfg["algorithm"]["symmetry_cfg"] = (earlier if isinstance(earlier, dict) else {}) | mirror
