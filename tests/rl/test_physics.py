"""MuJoCo as the judge. States are mirrored here by hand, without the library's tables."""

import mujoco
import numpy as np
import pytest
import torch

from sagittal.rl.example import VelocityTracking, score
from sagittal.rl.example.__main__ import main

# The signs of x, y and z; the leg that each of RF, LF, RH and LH becomes; the signs of a leg's joints.
MIRRORS = [
    ([1, 1, 1], [0, 1, 2, 3], [1, 1, 1]),
    ([1, -1, 1], [1, 0, 3, 2], [-1, 1, 1]),
    ([-1, 1, 1], [2, 3, 0, 1], [1, -1, -1]),
    ([-1, -1, 1], [3, 2, 1, 0], [-1, -1, -1]),
]


def mirrored(env, space, legs, signs):
    def joints(values):
        return (values.reshape(-1, 4, 3)[:, legs] * signs).reshape(-1, 12)

    axial, q, v = np.prod(space) * np.array(space), env.qpos, env.qvel
    qpos = np.hstack([q[:, :3] * space, q[:, 3:4], q[:, 4:7] * axial, joints(q[:, 7:])])
    qvel = np.hstack([v[:, :3] * space, v[:, 3:6] * axial, joints(v[:, 6:])])
    clock = env.clock + 0.5 * (legs[0] in (1, 2))  # RF trots with LH, half a stride from the other two
    return qpos, qvel, env.commands * [*space[:2], axial[2]], joints(env.last_actions), clock


def stepping_gaps(augment):
    """The largest differences in observation and reward, over ten steps of robots and their images."""
    env, images = VelocityTracking(8, seed=1), VelocityTracking(32)
    for _ in range(15):
        env.step(0.5 * torch.randn(8, 12))
    states = zip(*(mirrored(env, *mirror) for mirror in MIRRORS), strict=True)
    images.qpos, images.qvel, images.commands, images.last_actions, images.clock = map(np.concatenate, states)
    gaps = []
    for actions in 0.5 * torch.randn(10, 8, 12):
        obs, reward, done, _ = env.step(actions)
        expected, moved = augment(env=env, obs=obs, actions=actions)
        found, rewards, *_ = images.step(moved)
        assert not done.any()
        assert reward.max() > 0.01
        gaps.append(
            [(found["policy"] - expected["policy"]).abs().max(), (rewards - reward.repeat(4)).abs().max()]
        )
    return np.max(gaps, axis=0)


def test_mirrored_states_and_actions_give_mirrored_observations_and_the_same_reward(cheetah, augment_of):
    observation, reward = stepping_gaps(augment_of(cheetah))
    assert observation < 1e-4
    assert reward < 1e-6


def test_the_physics_rejects_actions_without_signs(task_file, augment_of):
    observation, reward = stepping_gaps(augment_of(task_file(actions="joint_magnitudes")))
    assert observation > 1
    assert reward > 1e-3


def test_a_velocimeter_off_both_mirror_planes(task_file, augment_of):
    model = mujoco.MjModel.from_xml_string(
        '<mujoco><worldbody><body><freejoint/><geom size="1"/><site name="imu" pos="0.1 -0.067 0.03"/></body>'
        '</worldbody><sensor><velocimeter site="imu"/><gyro site="imu"/></sensor></mujoco>'
    )
    data, random, readings = mujoco.MjData(model), np.random.default_rng(0), []
    quaternion, velocity = random.normal(size=4), random.normal(size=6)
    for space, *_ in MIRRORS:
        axial = np.prod(space) * np.array(space)
        data.qpos[3:], data.qvel[:] = quaternion * [1, *axial], velocity * [*space, *axial]
        mujoco.mj_forward(model, data)
        readings.append(data.sensordata * np.repeat([2, 0.25], 3))
    terms = {
        "v": {
            "type": "sensor_velocity",
            "position": [0.1, -0.067, 0.03],
            "angular_velocity": "w",
            "scale": 2,
        },
        "w": {"type": "pseudovector", "scale": 0.25},
    }
    found = augment_of(task_file(observations={"policy": terms}))(obs=torch.tensor(readings[0][None]))[0]
    np.testing.assert_allclose(found, readings, atol=1e-12)


def test_the_example_trains_three_ways_draws_and_resumes(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sagittal.rl.example._training.ENVIRONMENTS", 4)
    arguments = ["--iterations", "1", "--out", str(tmp_path)]
    main(arguments)
    first = capsys.readouterr().out
    main(arguments)
    second = capsys.readouterr().out
    assert first.count("after 96 steps") == 3
    assert "steps" not in second.partition("Scores")[0]
    assert first.endswith(second)
    assert (tmp_path / "1_iterations/curves.png").stat().st_size > 10_000


def test_trotting_on_the_spot_scores_the_mean_command():
    """The mean length of a vector that is uniform on +-1 by +-0.5 is 0.593."""
    found = score(lambda obs: torch.zeros(len(obs), 12), seed=0)
    assert (found.velocity_error, found.yaw_error) == pytest.approx((0.593, 0.5), abs=0.1)
    assert found.falls == 0
