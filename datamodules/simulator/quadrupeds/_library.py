"""A robot's set of recordings, made once and cached."""

import hashlib
import shutil
from collections import Counter
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path

import numpy as np

from sagittal.cache import cached_folder
from sagittal.errors import ConfigError, RobotError
from sagittal.progress import is_silenced
from sagittal.robots import Robot

from ._body import Quadruped
from ._plan import BEATS, PLAN, SECONDS, draw_episode

TEST_PREFIX = "sim_test_"
_SIDE_BY_SIDE = 80  # episodes
_FEWEST_UPRIGHT = 0.4  # of the episodes of standing and of trotting


def quadruped_recordings(robot: Robot, seed: int = 0, rate: float | None = None) -> Path:
    """The cached folder of a quadruped's simulated `.npz` recordings, one for each episode.

    Args:
        seed: Fixes the commands, controllers, grounds and noise.
        rate: Rows a second. By default each recording has its own, from 50 to 1000.

    Raises:
        RobotError: The robot is no quadruped with three hinges a leg, or it cannot stand or trot.
    """
    if rate is not None and not 20 <= rate <= 2000:
        raise ConfigError(f"The rate must be from 20 to 2000 rows a second, not {rate:g}.")
    quadruped = Quadruped.of(robot)
    _ = quadruped.stance
    sources = sorted(Path(__file__).parent.glob("_*.py"))
    key = {
        "robot": [robot.digest, robot.joints, list(robot.feet.items()), round(quadruped.mass, 6)],
        "feet": (np.round(quadruped.standing_feet, 6) + 0.0).tolist(),
        "seed": seed,
        "rate": rate and float(rate),
        "plan": [PLAN, BEATS, SECONDS],
        "code": hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest(),
        "versions": {package: version(package) for package in ("mujoco", "numpy", "scipy")},
    }
    return cached_folder("quadrupeds", key, lambda folder: _fill(folder, quadruped, seed, rate))


def survivors(folder: Path) -> Mapping[str, tuple[int, int]]:
    """For each activity: the episodes that a folder holds, and those that were tried."""
    counts = Counter(file.stem.split("_")[-2] for file in folder.glob("sim_*.npz"))
    return {activity: (counts[activity], tried) for activity, (tried, _) in PLAN.items()}


def _fill(folder: Path, robot: Quadruped, seed: int, rate: float | None) -> None:
    from tqdm import tqdm

    from ._logging import LOG_RATES, write_log
    from ._physics import control_times, physics_rate, run_episodes

    steps = physics_rate(robot)
    times = control_times(robot, steps, max(BEATS, SECONDS / robot.beat))
    planned = [(activity, n) for activity, (count, _) in PLAN.items() for n in range(count)]
    kept: Counter[str] = Counter()
    title = f"Simulating {robot.robot.name} (once)"
    with tqdm(desc=title, total=len(planned), unit=" episodes", disable=is_silenced()) as bar:
        for first in range(0, len(planned), _SIDE_BY_SIDE):
            batch, rng = planned[first : first + _SIDE_BY_SIDE], np.random.default_rng([seed, first])
            episodes = [draw_episode(activity, times, rng) for activity, _ in batch]
            results = run_episodes(robot, episodes, steps, rng)
            for k, ((activity, number), signals) in enumerate(zip(batch, results, strict=True)):
                tried, tested = PLAN[activity]
                if signals is not None:
                    kept[activity] += 1
                    noise = np.random.default_rng([seed, first, k + 1])
                    drawn = noise.choice(LOG_RATES)
                    log = write_log(robot, signals, steps, rate or drawn, noise)
                    prefix = TEST_PREFIX if kept[activity] <= tested else "sim_"
                    log["label_source"] = np.array("simulated")
                    np.savez(folder / f"{prefix}{activity}_{number:03}.npz", allow_pickle=False, **log)
                if number == tried - 1 and activity in ("stand", "trot"):
                    _require(folder, robot, activity, kept[activity], tried)
            bar.update(len(batch))


def _require(folder: Path, robot: Quadruped, activity: str, upright: int, tried: int) -> None:
    if upright < _FEWEST_UPRIGHT * tried:
        shutil.rmtree(folder)
        raise RobotError(
            f"{robot.robot.name} cannot be made to {activity}: it fell or dragged a foot in "
            f"{tried - upright} of {tried} episodes, so no recordings were kept. Its description gives "
            f"{robot.mass:.3g} kg, legs of {robot.length:.3g} m and motors from {robot.efforts.min():.3g} "
            f"N m, where about {0.25 * robot.torque:.3g} N m are needed. Check its masses, its joint and "
            "effort limits and its feet, or give recordings with data.path."
        )
