import argparse
import re
from dataclasses import replace

import mujoco
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sagittal.cli.data import _simulate
from sagittal.datamodules.simulator.quadrupeds import (
    Quadruped,
    Series,
    _library,
    quadruped_recordings,
    survivors,
)
from sagittal.datamodules.simulator.quadrupeds._episodes import Quirks
from sagittal.datamodules.simulator.quadrupeds._gaits import GAITS
from sagittal.datamodules.simulator.quadrupeds._logging import write_log
from sagittal.datamodules.simulator.quadrupeds._physics import contacts, control_times, run_episodes
from sagittal.datamodules.simulator.quadrupeds._plan import draw_episode
from sagittal.datamodules.simulator.quadrupeds._scene import ANGLES, AXES, FORCES, IMU, POSITION
from sagittal.datamodules.simulator.quadrupeds._strides import Strides
from sagittal.errors import ConfigError, RobotError
from sagittal.robots import load_robot, mini_cheetah

CALM = {"slope": np.zeros(2), "steps": 0.0, "friction": 0.9, "payload": 0.0, "lift": 0.2, "misstep": 0.0}
CALM |= {"stiffness": 1.0, "damping": 0.12, "rigidity": 0.15, "agility": 2.5, "softness": 0.06, "reach": 0.01}
CALM |= {"skew": 1.0, "roundness": 1.5, "ramp": 0.05, "armature": 0.003, "width": 0.9}


def simulate(robot, activities, beats=6.0, speed=0.0):
    """Ordinary episodes on level ground, at a steady command."""
    rng, episodes = np.random.default_rng(0), []
    times = control_times(robot, 500, beats)
    for activity in activities:
        episode = draw_episode(activity, times, rng)
        gait = episode.gait
        middle = {
            "duty": np.mean(gait.duty),
            "period": gait.period[0] * 1.2,
            "offsets": np.array(gait.offsets),
        }
        episode = type(episode)(**vars(episode) | CALM | middle)
        if activity != "stand":
            episode.commands[:] = [0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1]
            episode.commands[:, 0] = speed * (times / 2).clip(max=1)
        episodes.append(episode)
    return run_episodes(robot, episodes, 500, rng)


def turned_cheetah(tmp_path):
    """Its base frame lies on its side and off the trunk, and its joints and legs are in reverse order."""
    turn = '<link name="base"/><joint name="mount" type="fixed"><parent link="base"/><child link="trunk"/>'
    turn += '<origin xyz="0.1 0 0.2" rpy="1.5707963267949 0 0"/></joint></robot>'
    (tmp_path / "turned.urdf").write_text(mini_cheetah.urdf().replace("</robot>", turn))
    robot = load_robot(tmp_path / "turned.urdf", fixed_base=False, joint_order=mini_cheetah.JOINTS[::-1])
    return robot.with_feet(dict(reversed(robot.feet.items())))


def cheetah_with(tmp_path, old, new):
    (file := tmp_path / "robot.urdf").write_text(re.sub(old, new, mini_cheetah.urdf()))
    return load_robot(file)


@pytest.fixture
def tiny(monkeypatch, tmp_path):
    monkeypatch.setenv("SAGITTAL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(_library, "PLAN", {"stand": (2, 1), "trot": (3, 1)})
    monkeypatch.setattr(_library, "BEATS", 3.0)
    monkeypatch.setattr(_library, "SECONDS", 0.0)


@pytest.mark.parametrize("name", ["mini_cheetah", "a1", "go1", "go2", "solo", "anymal_c", "hyq"])
def test_each_robot_trots_forwards_on_feet_that_carry_its_weight(name):
    robot = Quadruped.of(load_robot(name))
    (trot,) = simulate(robot, ["trot"], beats=4.5, speed=0.25)
    down = contacts(robot, trot) > 0
    assert np.ptp(trot[:, POSITION][:, 0]) == pytest.approx(0.25 * 4.5 * robot.length, rel=0.35)
    assert trot[:, FORCES].sum(axis=1).mean() == pytest.approx(9.81 * robot.mass, rel=0.08)
    assert (down[:, 0] == down[:, 3]).mean() > 0.85
    assert (down[:, 0] != down[:, 1]).mean() > 0.55
    # By the robot's own kinematics, a foot in contact is at the ground and the others rise well above it.
    q = np.zeros((len(trot), 12))
    q[:, robot.joints.ravel()] = trot[:, ANGLES]
    feet = robot.place(robot.robot.foot_kinematics(q, q)[0] + robot.robot.leg_origins)[:, robot.legs]
    heights = (trot[:, None, POSITION] + feet @ trot[:, AXES].reshape(-1, 3, 3))[..., 2] / robot.length
    assert heights[down].max() < 0.005
    assert heights.max(axis=0).min() > 0.08


def test_each_gait_keeps_its_own_rhythm_and_hanging_touches_nothing():
    robot = Quadruped.of(load_robot("go1"))
    *gaits, stand, hang = simulate(robot, [*GAITS, "stand", "hang"], beats=8.0)
    for (name, gait), signals in zip(GAITS.items(), gaits, strict=True):
        down = contacts(robot, signals)
        beats = np.arange(len(down)) / 500 / robot.beat
        phases = np.exp(2j * np.pi * beats / (gait.period[0] * 1.2)) @ (down - down.mean(axis=0))
        phases *= np.exp(2j * np.pi * np.array(gait.offsets))
        assert np.abs(np.angle(phases / phases[0])).max() < 2 * np.pi / 6, name  # a sixth of a stride
    assert contacts(robot, stand).mean() > 0.9
    assert not contacts(robot, hang).any()
    assert np.ptp(hang[:, ANGLES], axis=0).max() > 0.3
    assert hang[:, IMU][:, 2].mean() == pytest.approx(9.81, abs=0.5)


@pytest.mark.parametrize("name", ["anymal_b", "hyq"])
def test_the_series_is_the_robots_kinematics(name):
    robot, rng = load_robot(name), np.random.default_rng(0)
    q, rates = rng.uniform(-3, 3, (2, 20, 12))
    joints = np.array(list(robot.symmetry.legs.values()))
    feet, jacobians = Series.of(robot)(q[:, joints])
    p, v = robot.foot_kinematics(q, rates)
    np.testing.assert_allclose(feet, p, atol=1e-12)
    np.testing.assert_allclose((jacobians @ rates[:, joints, None])[..., 0], v, atol=1e-12)


def test_a_log_is_in_the_robots_own_frame_and_orders(tmp_path):
    robot = turned_cheetah(tmp_path)
    quadruped = Quadruped.of(robot)
    (signals,) = simulate(quadruped, ["trot"], beats=4.0)
    log = write_log(quadruped, signals, 500, 100, np.random.default_rng(0))
    up = Rotation.from_euler("x", np.pi / 2).apply([0, 0, 1])
    assert np.diff(log["time"]) == pytest.approx(0.01)
    assert log["imu_acc"].mean(axis=0) == pytest.approx(9.81 * up, abs=1.5)
    heights = robot.foot_kinematics(log["q"], log["qd"])[0] @ up
    for leg in range(4):
        assert np.corrcoef(heights[:, leg], log["contacts"][:, leg])[0, 1] < -0.6
        assert np.corrcoef(log["force"][:, leg], log["contacts"][:, leg])[0, 1] > 0.6


def test_velocity_forces_and_targets_are_mujocos_own_in_the_robots_frame(tmp_path, monkeypatch):
    robot, step, rows = turned_cheetah(tmp_path), mujoco.mj_step, []
    quadruped = Quadruped.of(robot)

    def watched_step(model, state):
        mujoco.mj_forward(model, state)
        base = state.body(1).xmat.reshape(3, 3) @ quadruped.axes  # from the base's axes to the world's
        velocity = state.qvel[:3] @ base + np.cross(state.qvel[3:6] @ quadruped.axes, -quadruped.centre)
        forces, wrench = np.zeros((4, 3)), np.zeros(6)
        for k, contact in enumerate(state.contact):
            mujoco.mj_contactForce(model, state, k, wrench)
            leg = quadruped.legs[int(model.geom(contact.geom2).name[-1])]
            forces[leg] += wrench[:3] @ contact.frame.reshape(3, 3) @ base
        rows.append((velocity, forces.ravel(), -model.actuator_biasprm[0, 1:3]))
        step(model, state)

    monkeypatch.setattr(mujoco, "mj_step", watched_step)
    (signals,) = simulate(quadruped, ["trot"], beats=4.0, speed=0.4)
    log = write_log(quadruped, signals, 500, 500, np.random.default_rng(0))
    velocity, forces, gains = map(np.array, zip(*rows[-len(signals) : -1], strict=True))
    np.testing.assert_allclose(log["base_velocity"], velocity, atol=1e-5)
    np.testing.assert_allclose(log["foot_forces"], forces, atol=0.05)

    # The forces are what accelerates the robot, and a foot that stands does not move over the ground.
    push = log["foot_forces"].reshape(-1, 4, 3).sum(axis=1).mean(axis=0)
    assert push / quadruped.mass == pytest.approx(log["imu_acc"].mean(axis=0), abs=0.7)
    p, v = robot.foot_kinematics(log["q"], log["qd"])
    odometry = -v - np.cross(log["imu_omega"][:, None], p + robot.leg_origins)
    errors = (odometry - log["base_velocity"][:, None])[log["contacts"] > 0]
    assert np.linalg.norm(np.median(errors, axis=0)) < 0.2 * np.linalg.norm(velocity.mean(axis=0))
    servo = gains[0, 0] * (log["q_target"] - log["q"]) - gains[0, 1] * log["qd"]
    assert np.median(np.abs(servo - log["tau_est"])) < 0.1 * log["tau_est"].std()


@pytest.mark.parametrize(("name", "cause"), [("bolt", "has 2 legs"), ("solo8", "has 2 joints")])
def test_other_robots_are_refused(name, cause):
    with pytest.raises(RobotError, match=cause):
        quadruped_recordings(load_robot(name))


def test_a_robot_that_cannot_stand_or_walk_gets_an_error_and_no_recordings(tiny, tmp_path):
    with pytest.raises(RobotError, match="cannot stand: within its joint limits"):
        quadruped_recordings(cheetah_with(tmp_path, 'lower="-2.8" upper="2.8"', 'lower="-0.2" upper="0.2"'))
    with pytest.raises(RobotError, match=r"cannot be made to stand.*motors from 0\.5 N m"):
        quadruped_recordings(cheetah_with(tmp_path, r'effort="\d+"', 'effort="0.5"'))
    assert not list(tmp_path.rglob("*.npz"))


def test_the_command_copies_a_set_that_the_seed_and_the_rate_determine(tiny, tmp_path, monkeypatch, capsys):
    def command(*words):
        parser = argparse.ArgumentParser()
        _simulate.add_arguments(parser)
        _simulate.run(parser.parse_args(words))

    command("--robot", "a1", "--rate", "200", "--out", str(tmp_path / "out"))
    assert "model=stance robot=a1 data.path=" in capsys.readouterr().out
    assert survivors(tmp_path / "out") == {"stand": (2, 2), "trot": (3, 3)}
    assert len(list((tmp_path / "out").glob("sim_test_*"))) == 2
    first = np.load(min((tmp_path / "out").glob("sim_test_trot_*")))
    assert np.diff(first["time"]) == pytest.approx(0.005)
    monkeypatch.setenv("SAGITTAL_CACHE", str(tmp_path / "elsewhere"))
    folders = [quadruped_recordings(load_robot("a1"), seed, 200) for seed in (0, 1)]
    again, other = (np.load(min(folder.glob("sim_test_trot_*"))) for folder in folders)
    assert np.array_equal(again["q"], first["q"])
    assert not np.array_equal(other["q"], first["q"])
    with pytest.raises(ConfigError, match="need --robot"):
        command("--rate", "200")
    with pytest.raises(ConfigError, match="from 20 to 2000"):
        command("--robot", "a1", "--rate", "nan")


def test_a_held_foot_is_off_the_ground_while_the_others_carry_the_robot():
    robot, rng = Quadruped.of(load_robot("go2")), np.random.default_rng(0)
    times = control_times(robot, 500, 10.0)
    episodes = [replace(draw_episode("hold", times, rng), **CALM) for _ in range(3)]
    results = zip(episodes, run_episodes(robot, episodes, 500, rng), strict=True)
    upright = [(episode, signals) for episode, signals in results if signals is not None]
    assert len(upright) >= 2
    for episode, signals in upright:
        held = np.repeat(episode.holds[..., 2] > 0.06, 2, axis=0)[-len(signals) :]
        assert held.sum() > 100
        assert contacts(robot, signals)[held].mean() < 0.05
        weight = signals[held.any(axis=1)][:, FORCES].sum(axis=1).mean()
        assert weight == pytest.approx(9.81 * robot.mass, rel=0.1)


@pytest.mark.parametrize("hesitation", [0.0, 1.0])
def test_a_hesitant_swing_still_starts_and_ends_on_the_ground(hesitation):
    robot, rng = Quadruped.of(load_robot("go2")), np.random.default_rng(0)
    episode = draw_episode("pronk", control_times(robot, 500, 1.0), rng)
    episode = replace(episode, **CALM | {"reach": 0.0, "quirks": Quirks(hesitation=hesitation)})
    strides, ground, heights = Strides(robot, [episode], 0.001, rng), np.zeros((1, 4, 3)), []
    for _ in range(1500):
        strides.advance(np.ones(1), np.ones(1), ground, np.zeros((1, 4), bool))
        heights.append(strides.swing(ground)[0][0, 0, 2] * strides.swinging[0, 0])
    lift = CALM["lift"] * robot.length
    assert max(heights) == pytest.approx(lift, rel=0.01)
    assert np.abs(np.diff(heights)).max() < 0.08 * lift  # no jump at either end
    swings = np.flatnonzero(np.diff(np.array(heights) > 0))[:4]
    first, second = (np.array(heights[start:stop]) for start, stop in swings.reshape(2, 2))
    differences = np.abs(first[:100] - second[:100])
    assert (differences.max() > 0.04 * lift) == bool(hesitation)  # each swing has a pace of its own
