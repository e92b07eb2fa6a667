"""An environment of a task that is registered with mjlab."""

import contextlib
import io
import os
import sys
from collections.abc import Iterator, Sequence
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from sagittal.errors import ConfigError, DataError, unknown
from sagittal.files import cache_dir
from sagittal.rl._motions import MOTION_KEYS
from sagittal.rl._recordings import read_arrays

from ._managers import library_class
from ._wandering import write_wandering_motion

if TYPE_CHECKING:
    from mjlab.envs import ManagerBasedRlEnv


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """mjlab prints a table for each manager, and Warp a line for each kernel."""
    with contextlib.redirect_stdout(io.StringIO()):
        yield


def load_registry(task_id: str, modules: Sequence[str] = ()) -> ModuleType:
    """mjlab's registry, which must have this task once `modules` are imported."""
    with quietly():
        try:
            import_module("mjlab.tasks")
        except ModuleNotFoundError as error:
            raise ConfigError(
                f"This needs mjlab 1.6, in the same environment as sagittal ({error})."
            ) from None
        for module in modules:
            _import(module)
    registry = import_module("mjlab.tasks.registry")
    if task_id not in registry.list_tasks():
        advice = "A task of your own is known once the module that registers it is imported (--import)."
        raise ConfigError(f"{unknown('mjlab task', task_id, registry.list_tasks())} {advice}")
    return registry


def mjlab_env(
    task_id: str,
    *,
    modules: Sequence[str] = (),
    motion: str | os.PathLike[str] | None = None,
    device: str = "cpu",
) -> "ManagerBasedRlEnv":
    """A small environment of a registered task, on level ground, for `task_from_env` and `verify_mirror`.

    Args:
        modules: Names or `.py` files to import first, which register tasks of your own.
        motion: The file of a tracking task. If neither this nor the task gives one, a motion is made up.
    """
    cfg = load_registry(task_id, modules).load_env_cfg(task_id)
    cfg.scene.num_envs = 2
    if cfg.scene.terrain is not None:
        cfg.scene.terrain.terrain_type, cfg.scene.terrain.terrain_generator = "plane", None
        cfg.curriculum.pop("terrain_levels", None)
    for command in cfg.commands.values():
        if command is None or library_class(command) != "MotionCommandCfg":
            continue
        if motion is not None:
            command.motion_file = str(Path(motion).expanduser())
        if not command.motion_file:
            entity = cfg.scene.entities[command.entity_name]
            command.motion_file = str(write_wandering_motion(entity, cache_dir() / "rl"))
        missing = [key for key in MOTION_KEYS if key not in read_arrays(Path(command.motion_file), "motion")]
        if missing:
            raise DataError(f"{command.motion_file}: The motion lacks {', '.join(missing)}.")
    with quietly():
        return import_module("mjlab.envs").ManagerBasedRlEnv(cfg, device)


def _import(module: str) -> None:
    path = Path(module).expanduser() if module.endswith(".py") else None
    folder = str(path.resolve().parent if path else Path.cwd())
    sys.path.insert(0, folder)  # as for a script
    try:
        import_module(path.stem if path else module)
    except Exception as error:  # the user's module may raise anything
        raise ConfigError(f"{module}: cannot be imported ({type(error).__name__}: {error}).") from error
    finally:
        sys.path.remove(folder)
