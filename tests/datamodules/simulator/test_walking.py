"""The robot really walks, and its recordings follow physics and the official conventions."""

import functools

import mujoco
import numpy as np
import pytest
from scipy.io import loadmat
from scipy.spatial.transform import Rotation

from sagittal.datamodules.simulator._rollout import roll_out
from sagittal.datamodules.simulator._scenarios import BOUND, PRONK, RATE, TROT, Scenario
from sagittal.datamodules.simulator._sensors import record
from sagittal.datamodules.simulator._world import build_world

WEIGHT = 9.81 * (3.3 + 4 * (0.54 + 0.634 + 0.064) + 12 * 0.055)
SCENARIOS = {
    scenario.name: scenario
    for scenario in (
        Scenario("trot", TROT, 0, 2.5, speed=(0.8, 0.8), turn=(0.7, 0.7)),
        Scenario("pronk", PRONK, 0, 2.5, speed=(0.4, 0.4), turn=(-0.3, -0.3), height=0.27),
        Scenario("bound", BOUND, 0, 2.5, speed=(0.6, 0.6), turn=(0.4, 0.4), height=0.27),
        Scenario("rough", TROT, 0, 2.5, speed=(-0.4, -0.4), turn=(-0.6, -0.6), friction=0.4, roughness=0.02),
        Scenario("air", TROT, 0, 1, speed=(0.4, 0.4), hanging=True),
    )
}
WALKS = ["trot", "pronk", "bound", "rough"]


@functools.cache
def walk(name):
    rng = np.random.default_rng(0)
    truth = roll_out(SCENARIOS[name], rng)
    return truth, record(truth, rng), Rotation.from_quat(truth.orientation, scalar_first=True)


def repeats(signal):
    return (np.diff(signal, axis=0) == 0).all(axis=1).mean()


@pytest.mark.parametrize("name", WALKS)
def test_follows_the_commands_and_stays_upright(name):
    truth, _, rotation = walk(name)
    yaw, pitch, roll = rotation.as_euler("ZYX").T
    yaw = np.unwrap(yaw)
    forwards = np.cos(yaw) * np.gradient(truth.position[:, 0]) + np.sin(yaw) * np.gradient(
        truth.position[:, 1]
    )
    assert forwards.mean() * RATE == pytest.approx(SCENARIOS[name].speed[0], rel=0.15)
    assert (yaw[-1] - yaw[0]) / SCENARIOS[name].seconds == pytest.approx(SCENARIOS[name].turn[0], rel=0.2)
    assert np.abs([pitch, roll]).max() < 0.45
    assert truth.tilt == pytest.approx(np.arccos(np.cos(pitch) * np.cos(roll)), abs=1e-6)
    assert truth.position[:, 2].min() > 0.2


@pytest.mark.parametrize(
    ("name", "signs"), [("trot", [1, -1, -1, 1]), ("pronk", [1, 1, 1, 1]), ("bound", [1, 1, -1, -1])]
)
def test_contact_pattern(name, signs):
    contacts = walk(name)[1]["contacts"]
    assert (np.corrcoef(contacts.T) * np.outer(signs, signs)).min() > 0.55
    assert np.abs(contacts.mean(axis=0) - 0.45).max() < 0.12
    assert name == "trot" or (contacts.sum(axis=1) == 0).mean() > 0.05


@pytest.mark.parametrize("name", ["trot", "pronk", "bound"])
def test_the_ground_carries_the_weight(name):
    truth, _, _ = walk(name)
    over_many_strides = np.hanning(len(truth.force))
    assert np.average(truth.force.sum(axis=1), weights=over_many_strides) == pytest.approx(WEIGHT, rel=0.01)


def test_hanging_legs_swing_and_touch_nothing():
    truth, recording, _ = walk("air")
    assert not recording["contacts"].any()
    assert np.ptp(recording["p"][:, 2::3], axis=0).min() > 0.05
    assert np.ptp(truth.position, axis=0).max() < 0.05
    assert recording["imu_acc"].mean(axis=0) == pytest.approx([0, 0, 9.81], abs=0.5)


def feet_in_the_world(name):
    """Heights by MuJoCo's kinematics `[N, 4]`, and positions from the abduction joints `[N, 12]`."""
    truth, recording, _ = walk(name)
    model = build_world(SCENARIOS[name], np.random.default_rng(0))
    data = mujoco.MjData(model)
    heights, positions = [], []
    for row in range(len(truth.q)):
        data.qpos = np.r_[truth.position[row], truth.orientation[row], truth.q[row]]
        mujoco.mj_kinematics(model, data)
        heights.append(data.site_xpos[1:, 2].copy())
        data.qpos = np.r_[0, 0, 0, 1, 0, 0, 0, recording["q"][row]]
        mujoco.mj_kinematics(model, data)
        positions.append((data.site_xpos[1:] - data.xanchor[1::3]).ravel())
    return np.array(heights), np.array(positions)


def test_labelled_feet_are_on_the_ground_and_p_is_their_position():
    _, recording, _ = walk("bound")
    heights, positions = feet_in_the_world("bound")
    assert np.abs(heights[recording["contacts"] == 1]).max() < 0.006
    assert heights[recording["contacts"] == 0].min() > -0.003
    assert recording["p"] == pytest.approx(positions, abs=1e-6)


def test_rough_ground_is_rough():
    standing = feet_in_the_world("rough")[0][walk("rough")[1]["contacts"] == 1]
    assert 0.015 < np.ptp(standing) < 0.05


def test_p_and_v_follow_the_official_formula():
    def feet(q):
        a, b, c = (q[:, k::3] for k in range(3))
        s, h = np.array([-1, 1, -1, 1]), 0.209 * np.cos(b) + 0.195 * np.cos(b + c)
        x = 0.209 * np.sin(b) + 0.195 * np.sin(b + c)
        y, z = 0.066 * s * np.cos(a) + h * np.sin(a), 0.066 * s * np.sin(a) - h * np.cos(a)
        return np.dstack([x, y, z]).reshape(-1, 12)

    _, recording, _ = walk("trot")
    q, qd = recording["q"].astype(float), recording["qd"].astype(float)
    np.testing.assert_allclose(recording["p"], feet(q), atol=1e-6)
    np.testing.assert_allclose(recording["v"], (feet(q + 1e-7 * qd) - feet(q)) / 1e-7, atol=1e-4)


def test_the_imu_measures_the_trunks_motion():
    truth, _, rotation = walk("bound")
    omega = (rotation[:-1].inv() * rotation[1:]).as_rotvec() * RATE
    np.testing.assert_allclose(truth.imu_omega[2:], omega[:-1], atol=1e-6)
    acceleration = np.diff(truth.position, 2, axis=0) * RATE**2 + [0, 0, 9.81]
    assert np.abs(rotation[2:].inv().apply(acceleration) - truth.imu_acc[2:]).mean() < 0.1


def test_motors_saturate():
    model = build_world(SCENARIOS["air"], np.random.default_rng(0))
    data = mujoco.MjData(model)
    data.ctrl = 100
    mujoco.mj_forward(model, data)
    assert data.qfrc_actuator[6:].tolist() == [18, 18, 28] * 4


def test_looks_like_a_real_left_circle(excerpt):
    real, simulated = loadmat(excerpt / "concrete_left_circle.mat"), walk("trot")[1]
    for key in ("q", "qd", "p", "v", "imu_acc", "imu_omega", "tau_est", "contacts"):
        assert (simulated[key].dtype, simulated[key].shape[1]) == (real[key].dtype, real[key].shape[1])
        assert repeats(simulated[key]) == pytest.approx(repeats(real[key]), abs=0.08)
    for recording in (real, simulated):
        assert recording["imu_acc"][:, 2].mean() == pytest.approx(9.8, abs=0.3)
        assert recording["imu_acc"][:, 1].mean() > 0  # centripetal
        assert recording["imu_omega"][:, 2].mean() > 0.1
        assert np.sign(recording["q"].mean(axis=0).reshape(4, 3)[:, 1:]).tolist() == [[-1, 1]] * 4
        assert np.sign(recording["p"][:, 1::3].mean(axis=0)).tolist() == [-1, 1, -1, 1]
        standing = recording["contacts"] == 1
        assert recording["v"][:, 0::3][standing].mean() < 0
        assert recording["tau_est"][:, 2::3][standing].mean() < -2
