"""A made-up reference motion, for a tracking task that was registered without one."""

import hashlib
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

import mujoco
import numpy as np

from sagittal.files import atomic_path
from sagittal.quantities import Floats

from ._managers import by_pattern

if TYPE_CHECKING:
    from mjlab.entity import EntityCfg

_FRAMES, _RATE = 200, 50  # Hz
_SPEED = 0.5  # the amplitude of each velocity, in m/s or rad/s
_FREQUENCIES = (2.0, 5.0)  # rad/s


def write_wandering_motion(entity: "EntityCfg", folder: Path) -> Path:
    """Every coordinate swings about the entity's start, each at its own pace. Returns the file."""
    model = entity.spec_fn().compile()
    data = mujoco.MjData(model)
    floating = int(model.jnt_type[0] == mujoco.mjtJoint.mjJNT_FREE)
    names = [model.joint(j).name for j in range(floating, model.njnt)]
    data.qpos[7 * floating :] = by_pattern(entity.init_state.joint_pos or {}, names, 0.0)
    if floating:
        data.qpos[:7] = [*entity.init_state.pos, *entity.init_state.rot]
    generator = np.random.default_rng(0)
    paces, phases = generator.uniform(*_FREQUENCIES, model.nv), generator.uniform(0, 2 * np.pi, model.nv)
    amplitudes = np.full(model.nv, _SPEED)
    amplitudes[2 * floating] *= 0.1 if floating else 1  # the feet stay near the ground
    frames: dict[str, list[Floats]] = defaultdict(list)
    for frame in range(_FRAMES):
        data.qvel[:] = amplitudes * np.cos(paces * frame / _RATE + phases)
        mujoco.mj_forward(model, data)
        twists = np.zeros((model.nbody, 6))
        for body in range(1, model.nbody):
            mujoco.mj_objectVelocity(model, data, mujoco.mjtObj.mjOBJ_XBODY, body, twists[body], 0)
        arrays = {
            "joint_pos": data.qpos[7 * floating :],
            "joint_vel": data.qvel[6 * floating :],
            "body_pos_w": data.xpos[1:],
            "body_quat_w": data.xquat[1:],
            "body_lin_vel_w": twists[1:, 3:],
            "body_ang_vel_w": twists[1:, :3],
        }
        for key, values in arrays.items():
            frames[key].append(values.copy())
        mujoco.mj_integratePos(model, data.qpos, data.qvel, 1 / _RATE)
    motion = {key: np.array(values, dtype=np.float32) for key, values in frames.items()}
    path = folder / f"motion-{hashlib.sha256(motion['body_pos_w'].tobytes()).hexdigest()[:12]}.npz"
    with atomic_path(path) as partial:
        np.savez(partial, allow_pickle=False, fps=[_RATE], **motion)
    return path
