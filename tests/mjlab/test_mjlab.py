"""In a live mjlab, on the CPU: `make test-mjlab`. Skipped anywhere else."""

import gc
import sys
from importlib.metadata import version
from importlib.util import find_spec

import numpy as np
import pytest
import torch

from sagittal import rl
from sagittal.cli.mirror import main

pytestmark = [
    pytest.mark.skipif(find_spec("mjlab") is None, reason="mjlab is not installed: make test-mjlab"),
    pytest.mark.filterwarnings("ignore"),  # those of mjlab and its libraries
]
GO1, G1 = "Mjlab-Velocity-Flat-Unitree-Go1", "Mjlab-Velocity-Flat-Unitree-G1"


@pytest.fixture(autouse=True)
def earlier_environments_freed():
    gc.collect()


@pytest.fixture
def registry():
    import mjlab.tasks.registry

    return mjlab.tasks.registry


def test_installing_left_mjlabs_libraries_in_place():
    assert (version("mujoco")[:4], version("rsl-rl-lib")) == ("3.11", "5.4.2")


@pytest.mark.parametrize("task_id", [G1, "Mjlab-Tracking-Flat-Unitree-G1"])
def test_one_command_gives_a_verified_mirror(task_id, tmp_path, capsys):
    main(["--mjlab", task_id, "--out", str(tmp_path / "mirror.py")])
    output = capsys.readouterr().out
    assert "The twins verify the mirror and the rewards" in output
    assert "(fitted)" not in output
    assert all(line.endswith("agrees") for line in output.splitlines() if line.startswith("  observation"))
    assert (tmp_path / "mirror.py").is_file()


def test_the_rough_go1_is_the_shipped_task_and_samples_the_ground_unevenly(monkeypatch):
    from mjlab.tasks.velocity.mdp.terrain_utils import terrain_normal_from_sensors

    env = rl.mjlab_env("Mjlab-Velocity-Rough-Unitree-Go1")
    found, shipped = rl.task_from_env(env), rl.load_task("mjlab_go1")
    for group, moves in shipped.observation_moves.items():
        np.testing.assert_allclose(found.observation_moves[group].matrices, moves.matrices, atol=1e-6)
    np.testing.assert_array_equal(found.action_moves.matrices, shipped.action_moves.matrices)
    assert [verdict.name for verdict in rl.verify_mirror(env, shipped).wrong] == ["upright"]
    monkeypatch.setattr(terrain_normal_from_sensors, "__defaults__", (187,))  # all rays, and not 32 of them
    report = rl.verify_mirror(env, shipped)
    assert report.ok, str(report)


def test_custom_terms_are_fitted_and_a_lopsided_reward_is_named(registry):
    from mjlab.managers import ObservationTermCfg, RewardTermCfg

    def foot_velocities(env):
        robot = env.scene["robot"]
        return robot.data.site_lin_vel_w[
            :, robot.find_sites(["FR", "RL", "FL", "RR"], preserve_order=True)[0]
        ].flatten(1)

    def own_speed(env):
        return env.scene["robot/imu_lin_vel"].data

    def front_left_calf(env):
        return env.scene["robot"].data.joint_vel[:, 5].square()

    cfg = registry.load_env_cfg(GO1)
    cfg.observations["critic"].terms |= {
        "feet": ObservationTermCfg(func=foot_velocities, history_length=2),
        "speed": ObservationTermCfg(func=own_speed),
    }
    del cfg.observations["critic"].terms["base_lin_vel"]
    cfg.rewards["calf"] = RewardTermCfg(func=front_left_calf, weight=-1e-4)
    cfg.rewards["pose"].params["std_walking"] = {".*(hip|thigh).*": 0.3, ".R_calf.*": 0.6, ".L_calf.*": 0.4}
    registry.register_mjlab_task("Custom", cfg, cfg, registry.load_rl_cfg(GO1))
    env = rl.mjlab_env("Custom")
    task = rl.task_from_env(env)
    space, matrix = task.observations["critic"], task.observation_moves["critic"].matrices[1]
    assert [term.name for term in space.terms if term.fitted] == ["feet", "speed"]
    feet, speed, spin = (space.columns[name][0, 0] for name in ("feet", "speed", "base_ang_vel"))
    np.testing.assert_array_equal(
        matrix[np.ix_(feet, feet)], np.kron(np.eye(4)[[2, 3, 0, 1]], np.diag([1, -1, 1]))
    )
    assert matrix[speed[0], spin[2]] == pytest.approx(
        -2 * 0.06659, abs=2e-4
    )  # the site is 67 mm off the plane
    report = rl.verify_mirror(env, task)
    assert [(v.kind, v.name) for v in report.wrong] == [("reward", "pose"), ("reward", "calf")], str(report)


def test_cameras_on_the_plane_and_in_a_pair(registry):
    from mjlab.managers import ObservationGroupCfg, ObservationTermCfg
    from mjlab.sensor import CameraSensorCfg
    from mjlab.tasks.manipulation.mdp import camera_depth

    cfg, terms = registry.load_env_cfg(GO1), {}
    ahead_and_down = (0.612372, 0.353553, -0.353553, -0.612372)
    for name, y in {"middle": 0, "one": 0.1, "two": -0.1}.items():
        place = {"parent_body": "robot/trunk", "pos": (0.35, y, 0), "quat": ahead_and_down}
        picture = {"width": 8, "height": 6, "data_types": ("depth",), "enabled_geom_groups": (0,)}
        cfg.scene.sensors += (CameraSensorCfg(name=name, **place, **picture),)
        terms[name] = ObservationTermCfg(
            func=camera_depth, params={"sensor_name": name, "cutoff_distance": 3}
        )
    cfg.observations["depth"] = ObservationGroupCfg(terms=terms, concatenate_dim=0)
    registry.register_mjlab_task("Cameras", cfg, cfg, registry.load_rl_cfg(GO1))
    env = rl.mjlab_env("Cameras")
    task = rl.task_from_env(env)
    assert [camera.source for camera in task.images["depth"].cameras] == [0, 2, 1]
    report = rl.verify_mirror(env, task)
    assert [v.outcome for v in report.verdicts if v.name == "depth"] == ["agrees"], str(report)


@pytest.mark.parametrize(("method", "rnn_type"), [("augmented", None), ("equivariant", "gru")])
def test_a_variant_trains_resumes_and_exports_by_mjlabs_own_command(
    registry, method, rnn_type, tmp_path, monkeypatch
):
    from mjlab.scripts import train

    agent = registry.load_rl_cfg(GO1)
    agent.actor.rnn_type, agent.num_steps_per_env = rnn_type, 4
    registry.register_mjlab_task(
        method, registry.load_env_cfg(GO1), None, agent, registry.load_runner_cls(GO1)
    )
    name = rl.register_variant(method, method, verify=method == "augmented")
    flags = "--gpu-ids None --env.scene.num-envs 8 --agent.max-iterations 2 --agent.logger tensorboard"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    for resume in ("False", "True"):
        monkeypatch.setattr(sys, "argv", ["train", name, *flags.split(), "--agent.resume", resume])
        train.main()
    first, second = sorted(tmp_path.glob("logs/rsl_rl/*/*"))
    assert torch.load(second / "model_2.pt", weights_only=False)["iter"] == 2
    assert list(second.glob("*.onnx"))
    assert rl.load_task(first / "params/task.yaml").observations["actor"].dim == 48
