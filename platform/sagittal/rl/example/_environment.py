"""Velocity tracking as an rsl_rl environment, stepped on the CPU by `mujoco.rollout`."""

import mujoco
import numpy as np
import torch
from mujoco import rollout
from numpy.typing import NDArray
from rsl_rl.env import VecEnv
from scipy.spatial.transform import Rotation
from tensordict import TensorDict

from sagittal.quantities import Floats

from ._world import HEIGHT, POSE, build_model

SUBSTEPS = 2  # so the policy runs at 50 Hz
ACTION_SCALE = 0.25  # rad
COMMAND_LIMITS = np.array([1.0, 0.5, 1.0])  # m/s forwards and sideways, rad/s of yaw
PERIOD = 16  # steps of one stride
PHASES = np.repeat([0, 0.5, 0.5, 0], 3)  # a trot: each joint's lead on the clock, in strides
LIFT = 0.3  # how much further than its default pose a leg folds in mid-swing
REWARD_SCALE = 0.05  # keeps returns near 1, which a clipped value loss can follow
START_NOISE = 0.05  # rad


class VelocityTracking(VecEnv):  # type: ignore[misc]
    """A clock lifts the legs in a trot on the spot, and the policy's offsets make the robot follow a command.

    Each episode has one random command, and ends after five seconds or a fall.

    Attributes:
        qpos, qvel: MuJoCo's state of each robot. With `commands`, `last_actions` and `clock`, in strides,
            it is the whole state.
    """

    def __init__(self, num_envs: int = 128, seed: int = 0) -> None:
        self.num_envs, self.num_actions, self.max_episode_length = num_envs, len(POSE), 250
        self.device = "cpu"
        self.cfg: dict[str, object] = {}
        self.episode_length_buf = torch.zeros(num_envs, dtype=torch.long)
        self._model, self._random = build_model(), np.random.default_rng(seed)
        self._data = mujoco.MjData(self._model)
        self.qpos, self.qvel = np.zeros((num_envs, self._model.nq)), np.zeros((num_envs, self._model.nv))
        self.commands, self.last_actions = np.zeros((num_envs, 3)), np.zeros((num_envs, len(POSE)))
        self.clock = np.zeros(num_envs)
        self._reset(np.ones(num_envs, dtype=bool))

    def get_observations(self) -> TensorDict:
        terms = [
            *self.base_motion(),
            self.commands,
            self.qpos[:, 7:] - POSE,
            self.qvel[:, 6:],
            self.last_actions,
            np.sin(2 * np.pi * (self.clock[:, None] + np.array([0, 0.25]))),  # its sine and cosine
        ]
        return TensorDict({"policy": torch.from_numpy(np.hstack(terms)).float()}, batch_size=[self.num_envs])

    def base_motion(self) -> tuple[Floats, Floats, Floats]:
        """The linear velocity, the angular velocity and the direction of gravity, in the base frame."""
        axes = Rotation.from_quat(self.qpos[:, 3:7], scalar_first=True).as_matrix()
        return np.einsum("ni,nij->nj", self.qvel[:, :3], axes), self.qvel[:, 3:6], -axes[:, 2]

    def step(self, actions: torch.Tensor) -> tuple[TensorDict, torch.Tensor, torch.Tensor, dict[str, object]]:
        chosen = actions.detach().double().numpy().copy()
        swing = np.sin(2 * np.pi * (self.clock[:, None] + PHASES)).clip(min=0)
        targets = np.repeat((POSE * (1 + LIFT * swing) + ACTION_SCALE * chosen)[:, None], SUBSTEPS, axis=1)
        start = np.hstack([np.zeros((self.num_envs, 1)), self.qpos, self.qvel])
        states = rollout.rollout(self._model, self._data, start, targets)[0]
        self.qpos, self.qvel = np.hsplit(states[:, -1, 1:], [self._model.nq])

        v, w, gravity = self.base_motion()
        fallen = (self.qpos[:, 2] < 0.15) | (gravity[:, 2] > -0.5)
        reward = (
            np.exp(-_squared(v[:, :2] - self.commands[:, :2]) / 0.25)
            + 0.5 * np.exp(-((w[:, 2] - self.commands[:, 2]) ** 2) / 0.25)
            - 0.5 * v[:, 2] ** 2
            - 0.01 * _squared(w[:, :2])
            - 2.0 * _squared(gravity[:, :2])
            - 0.002 * _squared(chosen - self.last_actions)
        )
        reward = REWARD_SCALE * np.where(fallen, -1.0, reward.clip(min=0))
        self.last_actions, self.clock = chosen, (self.clock + 1 / PERIOD) % 1
        self.episode_length_buf += 1
        late = (self.episode_length_buf >= self.max_episode_length).numpy() & ~fallen
        self._reset(fallen | late)
        extras: dict[str, object] = {"time_outs": torch.from_numpy(late)}
        return (
            self.get_observations(),
            torch.from_numpy(reward).float(),
            torch.from_numpy(fallen | late),
            extras,
        )

    def _reset(self, chosen: NDArray[np.bool_]) -> None:
        count = int(chosen.sum())
        self.qpos[chosen, :7] = (0, 0, HEIGHT, 1, 0, 0, 0)
        self.qpos[chosen, 7:] = POSE + self._random.uniform(-START_NOISE, START_NOISE, (count, len(POSE)))
        self.qvel[chosen] = self.last_actions[chosen] = 0
        self.commands[chosen] = self._random.uniform(-COMMAND_LIMITS, COMMAND_LIMITS, (count, 3))
        self.clock[chosen] = self._random.uniform(size=count)
        self.episode_length_buf[torch.from_numpy(chosen)] = 0


def _squared(rows: Floats) -> Floats:
    norms: Floats = np.einsum("ni,ni->n", rows, rows)
    return norms
