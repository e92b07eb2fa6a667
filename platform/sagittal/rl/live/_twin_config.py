"""The config of the twins' environment: the task's own, without anything that is left to chance."""

import copy
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import mujoco
import numpy as np

from sagittal.quantities import Floats
from sagittal.rl._motions import MOTION_KEYS, mirror_motion
from sagittal.rl._recordings import read_arrays
from sagittal.rl._task import Task

from ._managers import library_class

if TYPE_CHECKING:
    from mjlab.envs import ManagerBasedRlEnvCfg

_BUMPS, _FIELD = 40, 2.0  # how many, before they are mirrored, within how many metres of the origin
_BUMP_RADIUS, _BUMP_HEIGHTS = 1.0, (0.02, 0.1)  # m


def twin_config(
    cfg: "ManagerBasedRlEnvCfg", task: Task, count: int, world: Floats, folder: Path
) -> "ManagerBasedRlEnvCfg":
    """For `count` environments at one place, on ground that the rotations `world` keep."""
    cfg = copy.deepcopy(cfg)
    cfg.seed, cfg.scene.num_envs, cfg.scene.env_spacing = None, count, 0.0
    cfg.events = {
        name: event
        for name, event in cfg.events.items()
        if event is not None and event.mode in ("startup", "reset") and not _randomises(event.func)
    }
    scheduled = [v for term in cfg.curriculum.values() if term is not None for v in term.params.values()]
    for name, reward in cfg.rewards.items():
        if (
            reward is not None
            and not reward.weight
            and any(isinstance(v, str) and v == name for v in scheduled)
        ):
            reward.weight = 1.0  # a curriculum turns it on later
    cfg.curriculum, cfg.metrics, cfg.recorders = {}, {}, {}
    for group in filter(None, cfg.observations.values()):
        group.enable_corruption = False
        for term in filter(None, group.terms.values()):
            term.delay_min_lag = term.delay_max_lag = 0
    for entity in cfg.scene.entities.values():
        for actuator in entity.articulation.actuators if entity.articulation else ():
            actuator.delay_min_lag = actuator.delay_max_lag = 0
    if cfg.scene.terrain is not None:
        cfg.scene.terrain.terrain_type, cfg.scene.terrain.terrain_generator = "plane", None
        cfg.scene.spec_fn = _with_bumps(cfg.scene.spec_fn, world)
    for k, command in enumerate(cfg.commands.values()):
        if command is not None and library_class(command) == "MotionCommandCfg":
            command.motion_file = _all_images(task, Path(command.motion_file), folder / f"{k}.npz")
    return cfg


def _randomises(function: object) -> bool:
    """Whether an event gives each environment a model or a terrain of its own."""
    module, name = getattr(function, "__module__", ""), getattr(function, "__name__", "")
    randomiser = hasattr(function, "model_fields") or module.startswith("mjlab.envs.mdp.dr")
    return randomiser or (module.startswith("mjlab.") and name == "randomize_terrain")


def _with_bumps(
    earlier: Callable[[mujoco.MjSpec], None] | None, world: Floats
) -> Callable[[mujoco.MjSpec], None]:
    """Flat ground would tell nothing of a scan. Rays and cameras see the bumps, and feet pass through."""

    def edit(spec: mujoco.MjSpec) -> None:
        if earlier is not None:
            earlier(spec)
        generator = np.random.default_rng(0)
        places = generator.uniform(-_FIELD, _FIELD, (_BUMPS, 2))
        depths = generator.uniform(*_BUMP_HEIGHTS, _BUMPS) - _BUMP_RADIUS
        for centre in (np.column_stack([places, depths]) @ world.mT).reshape(-1, 3):
            spec.worldbody.add_geom(size=[_BUMP_RADIUS, 0, 0], pos=centre, contype=0, conaffinity=0)

    return edit


def _all_images(task: Task, source: Path, target: Path) -> str:
    """A motion file that plays the motion, and then its image under each element."""
    motion = {key: np.asarray(values) for key, values in read_arrays(source, "motion").items()}
    motion = {key: values for key, values in motion.items() if key in MOTION_KEYS or key == "body_names"}
    blocks = [motion, *(mirror_motion(task, motion, element) for element in task.symmetry.group.names[1:])]
    np.savez(
        target, allow_pickle=False, **{key: np.concatenate([b[key] for b in blocks]) for key in MOTION_KEYS}
    )
    return str(target)
