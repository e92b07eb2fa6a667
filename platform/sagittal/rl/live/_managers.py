"""What the managers of mjlab and of Isaac Lab have in common."""

import inspect
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import torch

from sagittal.errors import ConfigError
from sagittal.quantities import Floats
from sagittal.robots import Robot

if TYPE_CHECKING:
    from mjlab.envs import ManagerBasedRlEnv
    from mjlab.managers import ActionTerm, ObservationTermCfg

T = TypeVar("T")
Declaration = dict[str, object]  # a term of a task file
_LIBRARIES = ("mjlab", "isaaclab")


@dataclass(frozen=True)
class LiveTerm:
    """An observation term of a running environment.

    Attributes:
        function: The name of the simulator's own function behind it; empty for anyone else's.
        shape: Of one frame.
        frames: Those that are flattened into the row.
    """

    group: str
    name: str
    cfg: "ObservationTermCfg"
    function: str
    shape: tuple[int, ...]
    frames: int

    @property
    def key(self) -> str:
        return f"{self.group}.{self.name}"

    @property
    def size(self) -> int:
        return math.prod(self.shape)


class Managers(ABC):
    """A running environment, in the terms that a task file needs.

    Attributes:
        entity: The robot's name in the scene.
        joints: In the simulator's order.
    """

    def __init__(self, env: "ManagerBasedRlEnv", entity: str) -> None:
        self.env, self.entity = env, entity
        self.joints: list[str] = list(env.scene[entity].joint_names)

    @abstractmethod
    def robot_file(self) -> str:
        """A description of the robot that `load_robot` reads."""

    @abstractmethod
    def default_pose(self) -> list[float]: ...

    @abstractmethod
    def term_cfg(self, group: str, name: str) -> "ObservationTermCfg": ...

    @abstractmethod
    def action_joints(self, action: "ActionTerm") -> list[str] | None:
        """Those that a joint action drives; None if they are another entity's."""

    @abstractmethod
    def sensor_term(self, term: LiveTerm, robot: Robot) -> Declaration | None:
        """The type of a term that only this simulator has; None if it is not known."""

    def terms(self) -> Iterator[LiveTerm]:
        manager = self.env.observation_manager
        for group, names in manager.active_terms.items():
            if not manager.group_obs_concatenate[group]:
                raise ConfigError(f"Observation group {group!r} needs concatenate_terms=True for rsl_rl.")
            for name, dims in zip(names, manager.group_obs_term_dim[group], strict=True):
                cfg = self.term_cfg(group, name)
                shape, frames = tuple(map(int, dims)), 1
                if cfg.history_length and cfg.flatten_history_dim:
                    shape, frames = (shape[0] // cfg.history_length,), cfg.history_length
                elif cfg.history_length and len(shape) == 2:  # a mirror takes each frame as a row
                    shape = shape[1:]
                own = inspect.isfunction(cfg.func) and _from_library(cfg.func)
                function = cfg.func.__name__ if own and not getattr(cfg, "modifiers", None) else ""
                yield LiveTerm(group, name, cfg, function, shape, frames)

    def selected_joints(self, term: LiveTerm) -> list[str] | None:
        """Those that the term's `asset_cfg` picks; None if it names another entity."""
        selection = term.cfg.params.get("asset_cfg")
        if (selection.name if selection else "robot") != self.entity:
            return None
        if selection is None or isinstance(selection.joint_ids, slice):
            return self.joints[selection.joint_ids if selection else slice(None)]
        return [self.joints[int(k)] for k in selection.joint_ids]


def unwrapped(env: object) -> "ManagerBasedRlEnv":
    """The environment inside any wrappers, such as rsl_rl's."""
    inner = getattr(env, "unwrapped", env)
    actions = getattr(inner, "action_manager", None)
    if not hasattr(inner, "observation_manager") or actions is None or not actions.active_terms:
        raise ConfigError(
            f"Expected a manager-based environment of mjlab or Isaac Lab, not a {type(inner).__name__}. "
            "Any other needs a task file."
        )
    return inner


def library_class(instance: object) -> str:
    """The name of the nearest of the simulator's own classes that this one extends."""
    return next((kind.__name__ for kind in type(instance).__mro__ if _from_library(kind)), "")


def by_pattern(setting: T | Mapping[str, T], names: Sequence[str], default: T) -> list[T]:
    """A value for each name, from one for all or from a config's table of regular expressions."""
    if not isinstance(setting, Mapping):
        return [setting] * len(names)
    return [next((v for key, v in setting.items() if re.fullmatch(key, name)), default) for name in names]


def as_array(values: torch.Tensor) -> Floats:
    """A copy, on the CPU."""
    return np.array(values.detach().cpu().numpy(), dtype=np.float64)


def short(values: Sequence[float] | Floats) -> list[float]:
    """Without the digits that single precision has made up."""
    return [float(f"{value:.7g}") + 0.0 for value in values]


def _from_library(thing: object) -> bool:
    return thing.__module__.partition(".")[0] in _LIBRARIES
