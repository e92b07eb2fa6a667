"""One training run by rsl_rl's own runner, scored as it goes."""

import contextlib
import io
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from rsl_rl.runners import OnPolicyRunner
from tensordict import TensorDict

from sagittal.rl import load_function, load_task, write_mirror

from ._environment import VelocityTracking

TASK = "mini_cheetah"
ENVIRONMENTS, STEPS = 128, 24
_SCORING_SEED = 1_000_000  # added to a run's seed, so that no training draws these commands
_SETTLING, _SCORED = 25, 175  # steps


@dataclass(frozen=True)
class Score:
    """Mean errors in m/s and rad/s, and the share of robots that fell."""

    velocity_error: float
    yaw_error: float
    falls: float


def runner_config(method: str, mirror: str | Callable[..., object] = "mirror:augment") -> dict[str, object]:
    """The config of `plain`, `augmented` or `equivariant` training, `plain_gru` or `equivariant_gru`."""
    model = {
        "class_name": "MLPModel",
        "hidden_dims": [128, 64],
        "activation": "elu",
        "obs_normalization": True,
    }
    if method in ("plain_gru", "equivariant_gru"):
        model |= {"class_name": "RNNModel", "rnn_type": "gru", "rnn_hidden_dim": 64, "hidden_dims": [64]}
        method = method.removesuffix("_gru")
    actor = model | {"distribution_cfg": {"class_name": "GaussianDistribution", "init_std": 0.6}}
    critic = dict(model)
    algorithm: dict[str, object] = {
        "class_name": "PPO",
        "num_learning_epochs": 4,
        "num_mini_batches": 4,
        "gamma": 0.97,
        "entropy_coef": 0.003,
    }
    if method == "augmented":
        algorithm["symmetry_cfg"] = {"use_data_augmentation": True, "data_augmentation_func": mirror}
    elif method == "equivariant":
        actor |= {"class_name": "sagittal.rl:EquivariantActor", "mirror": mirror}
        critic |= {"class_name": "sagittal.rl:InvariantCritic", "mirror": mirror}
    elif method != "plain":
        choices = "plain, augmented, equivariant, plain_gru, equivariant_gru"
        raise ValueError(f"Unknown method {method!r}. Choose from: {choices}.")
    return {
        "num_steps_per_env": STEPS,
        "save_interval": 1000,
        "obs_groups": {"actor": ["policy"], "critic": ["policy"]},
        "algorithm": algorithm,
        "actor": actor,
        "critic": critic,
    }


@torch.inference_mode()
def score(policy: Callable[[TensorDict], torch.Tensor], seed: int) -> Score:
    """Follow fresh commands for four seconds with the mean action. A fallen robot counts as at rest."""
    env = VelocityTracking(ENVIRONMENTS, _SCORING_SEED + seed)
    commands, obs = env.commands.copy(), env.get_observations()
    fallen, errors = np.zeros(env.num_envs, dtype=bool), []
    for _ in range(_SETTLING + _SCORED):
        obs, _, done, _ = env.step(policy(obs))
        fallen |= done.numpy()
        v, w, _ = env.base_motion()
        errors.append(commands - np.where(fallen[:, None], 0, np.column_stack([v[:, :2], w[:, 2]])))
    gaps = np.array(errors[_SETTLING:])
    planar = np.linalg.norm(gaps[..., :2], axis=2)
    return Score(float(planar.mean()), float(np.abs(gaps[..., 2]).mean()), float(fallen.mean()))


def train(
    method: str, seed: int, iterations: int, every: int, folder: Path
) -> Iterator[tuple[int, float, Score]]:
    """Yield the steps so far, their CPU seconds and the score, `every` iterations; then save the model.

    The seconds are those of building the runner and of training, without scoring.
    """
    write_mirror(load_task(TASK), folder / "mirror.py")
    config = runner_config(method, load_function(f"{folder / 'mirror.py'}:augment"))
    torch.manual_seed(seed)
    torch.optim.Adam([torch.zeros(1)])  # the first optimiser imports for seconds, which is no run's cost
    env, start = VelocityTracking(ENVIRONMENTS, seed), time.process_time()
    with contextlib.redirect_stdout(io.StringIO()):  # rsl_rl prints its models
        runner = OnPolicyRunner(env, config)
    seconds, done = time.process_time() - start, 0
    while True:
        policy = runner.get_inference_policy()
        memory = policy.get_hidden_state()  # of the robots in training
        policy.reset()
        result = score(policy, seed)
        policy.reset(hidden_state=memory)
        yield done * ENVIRONMENTS * STEPS, seconds, result
        if done == iterations:
            break
        count, start = min(every, iterations - done), time.process_time()
        runner.learn(count, init_at_random_ep_len=not done)
        seconds, done = seconds + time.process_time() - start, done + count
    runner.save(str(folder / f"{method}_{seed}.pt"))
