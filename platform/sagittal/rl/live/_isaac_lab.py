"""Isaac Lab's robot and sensors. This follows its source, and has not been run inside it."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sagittal.errors import ConfigError
from sagittal.robots import Robot

from ._managers import Declaration, LiveTerm, Managers, by_pattern, library_class, short

if TYPE_CHECKING:
    from mjlab.envs import ManagerBasedRlEnv
    from mjlab.managers import ActionTerm, ObservationTermCfg


class IsaacLabManagers(Managers):
    def __init__(self, env: "ManagerBasedRlEnv") -> None:
        first = env.action_manager.get_term(env.action_manager.active_terms[0])
        super().__init__(env, first.cfg.asset_name)

    def robot_file(self) -> str:
        path = Path(getattr(self.env.scene[self.entity].cfg.spawn, "asset_path", ""))
        if not path.is_file():
            raise ConfigError(
                "The robot is a USD file, which cannot be read. Give task_from_env its URDF or its name in "
                "the catalogue, as in robot='anymal_c'."
            )
        return str(path.resolve())

    def default_pose(self) -> list[float]:
        """From the config, since events may randomise the one in the robot's data."""
        return short(by_pattern(self.env.scene[self.entity].cfg.init_state.joint_pos, self.joints, 0.0))

    def term_cfg(self, group: str, name: str) -> "ObservationTermCfg":
        manager = self.env.observation_manager  # it has no public way to the configs with resolved joints
        return manager._group_obs_term_cfgs[group][manager.active_terms[group].index(name)]

    def action_joints(self, action: "ActionTerm") -> list[str] | None:
        if action.cfg.asset_name != self.entity:
            return None
        robot = self.env.scene[self.entity]
        return list(robot.find_joints(action.cfg.joint_names, preserve_order=action.cfg.preserve_order)[1])

    def sensor_term(self, term: LiveTerm, robot: Robot) -> Declaration | None:
        if term.function != "height_scan":
            return None
        cfg = self.env.scene.sensors[term.cfg.params["sensor_cfg"].name].cfg
        pattern = cfg.pattern_cfg
        base = robot.tree.placed.get(cfg.prim_path.rpartition("/")[2])
        on_base = base is not None and base[0] == 0 and np.allclose(base[1][:2], np.eye(4)[:2], atol=1e-4)
        if library_class(pattern) != "GridPatternCfg" or not on_base or any(pattern.direction[:2]):
            return None
        if tuple(cfg.offset.rot) != tuple(type(cfg.offset)().rot):  # the order of a quaternion varies
            return None
        size, step = np.array(pattern.size, dtype=float), float(pattern.resolution)
        counts = np.floor(size / step + 1e-6).astype(int) + 1
        middle = ((counts - 1) * step - size) / 2 + cfg.offset.pos[:2]
        return {
            "type": "height_map",
            "shape": counts.tolist(),
            "spacing": [step, step],
            "middle": short(middle.round(5)),
            "x_fastest": pattern.ordering == "xy",
        }
