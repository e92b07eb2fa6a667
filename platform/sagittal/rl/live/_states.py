"""Mirror images of MuJoCo's state, and states to start from."""

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from sagittal.errors import ConfigError
from sagittal.quantities import Floats
from sagittal.rl._task import Task

from ._mjlab import MjlabManagers

_UP = np.array([0.0, 0.0, 1.0])


class StateMirror:
    """Moves `qpos` and `qvel` of the robot, and of loose objects, which must be symmetric themselves.

    Attributes:
        world: `[order, 3, 3]`: how each element turns the world.
        velocities: Where the task's joints stand in `qvel`.
    """

    def __init__(self, managers: MjlabManagers, task: Task) -> None:
        model, symmetry = managers.model, task.symmetry
        self._model, self._symmetry = model, symmetry.with_joints(task.joints)
        strangers = sorted(set(task.joints) ^ set(managers.joints))
        if strangers:
            raise ConfigError(
                f"{task.path} and the environment differ in their joints: {', '.join(strangers)}."
            )
        self._joints = [model.joint(f"{managers.entity}/{name}").id for name in task.joints]
        self._positions, self.velocities = model.jnt_qposadr[self._joints], model.jnt_dofadr[self._joints]
        self._free = [j for j in range(model.njnt) if j not in self._joints]
        jointed = [j for j in self._free if model.jnt_type[j] != mujoco.mjtJoint.mjJNT_FREE]
        if jointed:
            raise ConfigError(
                f"Twins cannot mirror {model.joint(jointed[0]).name}, which is not the robot's."
            )
        root = model.body(f"{managers.entity}/{managers.links[0]}").id
        self._base = next((j for j in self._free if model.jnt_bodyid[j] == root), None)
        start = managers.env.scene[managers.entity].cfg.init_state
        axes = Rotation.from_quat(start.rot, scalar_first=True).as_matrix()
        upright = self._base is not None and np.allclose(symmetry.rotations @ _UP, _UP)
        self.world: Floats = symmetry.rotations if upright else axes @ symmetry.rotations @ axes.T
        self._pivot = np.zeros(3) if self._base is not None else start.pos + axes @ symmetry.centre

    def image(self, g: int, qpos: Floats, qvel: Floats) -> tuple[Floats, Floats]:
        """Of `[environments, nq]` and `[environments, nv]`."""
        symmetry, world = self._symmetry, self.world[g]
        new_qpos, new_qvel = qpos.copy(), qvel.copy()
        sources, signs = symmetry.permutations[g], symmetry.signs[g]
        new_qpos[:, self._positions] = signs * qpos[:, self._positions[sources]] + symmetry.offsets[g]
        new_qvel[:, self.velocities] = signs * qvel[:, self.velocities[sources]]
        for joint in self._free:
            p, v = self._model.jnt_qposadr[joint], self._model.jnt_dofadr[joint]
            own, centre = (
                (symmetry.rotations[g], symmetry.centre) if joint == self._base else (world, np.zeros(3))
            )
            turn = Rotation.from_quat(qpos[:, p + 3 : p + 7], scalar_first=True)
            new_turn = Rotation.from_matrix(world @ turn.as_matrix() @ own.T)
            spin = qvel[:, v + 3 : v + 6]  # in the body's axes, while its velocity is in the world's
            new_spin = np.linalg.det(own) * spin @ own.T
            point = qpos[:, p : p + 3] + turn.apply(centre.copy()) - self._pivot
            velocity = qvel[:, v : v + 3] + turn.apply(np.cross(spin, centre))
            quaternion = new_turn.as_quat(scalar_first=True)
            quaternion *= np.where(quaternion[:, :1] * qpos[:, p + 3 : p + 4] < 0, -1, 1)
            new_qpos[:, p : p + 3] = point @ world.T + self._pivot - new_turn.apply(centre.copy())
            new_qpos[:, p + 3 : p + 7] = quaternion
            new_qvel[:, v : v + 3] = velocity @ world.T - new_turn.apply(np.cross(new_spin, centre))
            new_qvel[:, v + 3 : v + 6] = new_spin
        return new_qpos, new_qvel

    def shaken(
        self, qpos: Floats, qvel: Floats, strength: float, generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """States near the given ones. At strength 1 the robot flies, with joints anywhere in range."""
        qpos, count = qpos.copy(), len(qpos)
        limited = self._model.jnt_limited[self._joints].astype(bool)[:, None]
        low, high = np.where(limited, self._model.jnt_range[self._joints], [-1, 1]).T
        anywhere = generator.uniform(low, high, (count, len(low)))
        qpos[:, self._positions] += strength * (anywhere - qpos[:, self._positions])
        if self._base is not None:
            p = self._model.jnt_qposadr[self._base]
            turn = Rotation.from_quat(qpos[:, p + 3 : p + 7], scalar_first=True)
            tilt = Rotation.from_rotvec(generator.normal(0, 0.8 * strength, (count, 3)))
            qpos[:, p + 3 : p + 7] = (turn * tilt).as_quat(scalar_first=True)
            qpos[:, p + 2] += strength**2
        return qpos, qvel + generator.normal(0, 0.3 + strength, qvel.shape)
