"""Mirrored twins: robots in one simulator that are mirror images of each other, and act so.

The twins are put back to exact mirror images after every step of the physics. What is computed from
positions and velocities then agrees to rounding, however lopsided the robot's masses are, and only forces
show the robot's own asymmetry. A last block of plain copies shows what depends on chance or on the time.
"""

import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import torch

from sagittal.errors import ConfigError
from sagittal.quantities import Floats
from sagittal.rl._task import Task

from ._commands import CommandMirror, clock_shifts, spread
from ._managers import LiveTerm, as_array
from ._mjlab import MjlabManagers
from ._registry import quietly
from ._states import StateMirror
from ._twin_config import twin_config

if TYPE_CHECKING:
    from mjlab.envs import ManagerBasedRlEnv

PAIRS = 16
_EPISODES = ((0.02, 14), (0.1, 14), (0.3, 4), (1.0, 4))  # how hard the start is shaken, and the steps
_LATER = 7  # steps by which the clock leads in the second half of the copies
_IMAGE_EVERY = 9  # steps


@dataclass(frozen=True)
class TwinRecord:
    """Arrays `[order + 1, steps, PAIRS, ...]`: the originals, their image under each element, and the copies.

    Attributes:
        accelerations: Of the task's joints in one step of the physics, before the twins are put back.
        clock_mirrored: False if the task has a gait clock that the twins could not shift.
    """

    observations: Mapping[str, Floats]
    rewards: Mapping[str, Floats]
    terminations: Mapping[str, Floats]
    accelerations: Floats
    clock_mirrored: bool


def run_twins(
    env: "ManagerBasedRlEnv", task: Task, seed: int, unknown: Sequence[LiveTerm] = ()
) -> TwinRecord:
    """Build a small copy of `env`, and step it with random actions. `unknown` terms have no type yet."""
    width = env.action_manager.total_action_dim
    if task.actions.dim != width:
        raise ConfigError(f"{task.path} has {task.actions.dim} actions, and the environment {width}.")
    device = torch.device(env.device)
    gpus = [device] if device.type == "cuda" else []
    count, world = (task.symmetry.group.order + 1) * PAIRS, StateMirror(MjlabManagers(env), task).world
    with tempfile.TemporaryDirectory() as folder, torch.random.fork_rng(gpus), quietly():
        torch.default_generator.manual_seed(seed)
        small = type(env)(twin_config(env.cfg, task, count, world, Path(folder)), env.device)
        try:
            with torch.no_grad():
                return _Twins(MjlabManagers(small), task, unknown, seed).run()
        finally:
            small.close()


class _Twins:
    def __init__(self, managers: MjlabManagers, task: Task, unknown: Sequence[LiveTerm], seed: int) -> None:
        self._managers, self._env, self._task = managers, managers.env, task
        self._elements = [*task.symmetry.group.elements, 0]
        self._states = StateMirror(managers, task)
        self._commands = CommandMirror(managers, task, self._elements, unknown)
        self._generator = np.random.default_rng(seed)
        self._rows: dict[tuple[str, str], list[Floats]] = defaultdict(list)
        sim, endings = self._env.sim, self._env.termination_manager
        self._step_physics, self._find_endings = sim.step, endings.compute
        sim.step, endings.compute = self._step_together, self._end_nothing

    def run(self) -> TwinRecord:
        env = self._env
        env.reset()
        shifts = clock_shifts(self._managers, self._task)
        for strength, steps in _EPISODES:
            self._start(strength, shifts or [0] * self._task.symmetry.group.order)
            for step in range(steps):
                self._commands.apply()
                actions = torch.zeros(env.num_envs, self._task.actions.dim, device=env.device)
                actions[:PAIRS] = torch.as_tensor(self._generator.normal(0, 0.7, actions[:PAIRS].shape))
                spread(actions, self._elements, self._task.action_moves)
                self._record(env.step(actions)[0], with_images=step % _IMAGE_EVERY == 0)
        found: dict[str, dict[str, Floats]] = defaultdict(dict)
        for (kind, name), rows in self._rows.items():
            steps_first = np.array(rows).reshape(len(rows), len(self._elements), PAIRS, *rows[0].shape[1:])
            found[kind][name] = steps_first.swapaxes(0, 1)
        accelerations = found["physics"]["accelerations"]
        return TwinRecord(found["group"], found["reward"], found["ending"], accelerations, shifts is not None)

    def _start(self, strength: float, shifts: Sequence[int]) -> None:
        env, data = self._env, self._env.sim.data
        env.reset()
        self._commands.apply()
        qpos, qvel = as_array(data.qpos[:PAIRS]), as_array(data.qvel[:PAIRS])
        self._place(*self._states.shaken(qpos, qvel, strength, self._generator))
        clocks = self._generator.integers(0, 100, PAIRS) + np.array([*shifts, 0])[:, None]
        clocks[-1, PAIRS // 2 :] += _LATER
        env.episode_length_buf[:] = torch.as_tensor(clocks.ravel())
        env.sim.forward()
        env.sim.sense()
        everyone = torch.arange(env.num_envs, device=env.device)
        env.observation_manager.reset(everyone)  # histories hold the state that was just replaced
        env.reward_manager.reset(everyone)
        self._commands.apply()
        for name in env.command_manager.active_terms:  # what a command derives from the robot's pose
            env.command_manager.get_term(name).compute(0.0)

    def _place(self, qpos: Floats, qvel: Floats) -> None:
        """Give the originals this state, and the other blocks its images."""
        data = self._env.sim.data
        images = [self._states.image(g, qpos, qvel) for g in self._elements]
        for target, blocks in zip((data.qpos, data.qvel), zip(*images, strict=True), strict=True):
            target[:] = torch.as_tensor(np.concatenate(blocks), dtype=torch.float32, device=self._env.device)
        data.qacc_warmstart[:] = 0

    def _step_together(self) -> None:
        data = self._env.sim.data
        before = as_array(data.qvel[:])
        self._step_physics()
        qpos, qvel = as_array(data.qpos[:]), as_array(data.qvel[:])
        if not (np.isfinite(qpos).all() and np.isfinite(qvel).all()):
            raise ConfigError("The simulation of the twins blew up under random actions.")
        change = (qvel - before)[:, self._states.velocities]
        self._rows["physics", "accelerations"].append(change / self._env.physics_dt)
        self._place(qpos[:PAIRS], qvel[:PAIRS])

    def _end_nothing(self) -> torch.Tensor:
        """The terminations are computed, and compared later, but a reset would part the twins."""
        return torch.zeros_like(self._find_endings())

    def _record(self, observations: Mapping[str, torch.Tensor], with_images: bool) -> None:
        env = self._env
        for group, values in observations.items():
            if with_images or group not in self._task.images:
                self._rows["group", group].append(as_array(values))
        rewards = [dict(env.reward_manager.get_active_iterable_terms(k)) for k in range(env.num_envs)]
        for name in env.reward_manager.active_terms:
            if env.reward_manager.get_term_cfg(name).weight:
                self._rows["reward", name].append(np.array([row[name] for row in rewards], dtype=float))
        for name in env.termination_manager.active_terms:
            if not env.termination_manager.get_term_cfg(name).time_out:
                self._rows["ending", name].append(as_array(env.termination_manager.get_term(name))[:, None])
