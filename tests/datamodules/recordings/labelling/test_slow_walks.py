"""Bipeds that shift their weight slowly, and step low."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation
from sklearn.metrics import f1_score

from sagittal.cli.data._main import main
from sagittal.datamodules.recordings.labelling import contacts_with_imu, read_sensors

RATE = 100
SIGNALS = ("time", "q", "qd", "imu_acc", "imu_omega")


def slow_walk(step, bob, roll):
    """A base that crouches, then bobs, rolls and sways over twelve steps: feet, IMU and true contacts."""
    time = np.arange(0, 8 + 12 * step, 1 / RATE)
    steps = ((time - 4) / step).clip(0, 12)
    walking = gaussian_filter1d(((steps > 0) & (steps < 12)) * 1.0, 0.3 * RATE)
    swing = (((steps[:, None] - [0, 1]) % 2 - 0.2) / 0.6).clip(0, 1) * (steps[:, None] >= [0, 1])
    feet = np.zeros((len(time), 2, 3))
    feet[..., 1], feet[..., 2] = (-0.07, 0.07), 0.025 * np.sin(np.pi * swing) ** 2
    crouch = 0.03 * gaussian_filter1d(((time > 1) & (time < 3)) * 1.0, 0.3 * RATE)
    sway = np.sin(np.pi * steps) * walking
    height = 0.55 - crouch + bob * np.cos(2 * np.pi * steps) * walking
    base = gaussian_filter1d(np.column_stack([0 * time, 0.06 * sway, height]), 0.08 * RATE, axis=0)
    angles = np.outer(roll * sway, [1, 0, 0])
    turns, rng = Rotation.from_rotvec(angles), np.random.default_rng(0)
    felt = np.gradient(np.gradient(base, axis=0), axis=0) * RATE**2 + [0, 0, 9.81]
    acc = turns.inv().apply(felt) + rng.normal(0, 0.15, base.shape)
    omega = np.gradient(angles, axis=0) * RATE + rng.normal(0, 0.01, base.shape)
    return (feet - base[:, None]) @ turns.as_matrix(), acc, omega, (swing == 0) | (swing == 1)


@pytest.mark.parametrize(("step", "bob", "roll"), [(1, 0.01, 0), (2, 0.01, 0.05), (2.5, -0.01, -0.05)])
def test_a_foot_that_carries_a_bobbing_base_stands(step, bob, roll):
    feet, acc, omega, standing = slow_walk(step, bob, roll)
    contacts = contacts_with_imu(feet, acc, omega, RATE)[0]
    assert contacts[standing].mean() > 0.995
    assert f1_score(standing, contacts, average="macro") > 0.94


def test_a_slow_biped_is_labelled_by_its_sensors(log_cases, tmp_path, capsys, kept_robots):
    copy = tmp_path / "walk.npz"
    main(
        ["label", str(log_cases / "slow_biped"), "--robot", "bolt", "--force", "auto", "--out", str(tmp_path)]
    )
    labelled = dict(np.load(copy))
    right = np.loadtxt(log_cases / "slow_biped_right_contacts.txt")
    assert f1_score(right, labelled["contacts"], average="macro") > 0.98
    assert not labelled["contacts"][right == 0].any()
    main(["check", str(copy), "--robot", "bolt"])

    half = labelled["contacts"] * (np.abs(labelled["force"] - 165) > 20)
    for wrong, words in ((0 * half, "stay at 0 throughout"), (half, "the foot's sensor is loaded")):
        np.savez(copy, **labelled | {"contacts": wrong.astype(np.uint8)})
        with pytest.raises(SystemExit):
            main(["check", str(copy), "--robot", "bolt"])
        assert words in capsys.readouterr().out


def test_sensors_that_come_back_to_zero_need_no_steps(log_cases):
    force = np.load(log_cases / "slow_biped/walk.npz")["force"][400:1200].astype(np.float64)
    right = np.loadtxt(log_cases / "slow_biped_right_contacts.txt")[400:1200]
    assert f1_score(right, read_sensors(force).contacts, average="macro") > 0.93


def test_labels_from_height_are_held_against_the_logs_sensors(log_cases, tmp_path, capsys, kept_robots):
    log = dict(np.load(log_cases / "slow_biped/walk.npz"))
    for name, force in (("right", log["force"]), ("crossed", log["force"][:, ::-1])):
        np.savez(tmp_path / name, **log | {"force": force[:1200]} | {k: log[k][:1200] for k in SIGNALS})
        copy = tmp_path / f"{name}_copy.npz"
        main(["label", str(tmp_path / f"{name}.npz"), "--robot", "bolt", "--out", str(copy)])
        assert ("shows it loaded" in capsys.readouterr().out) == (name == "crossed")
        assert "force" not in np.load(copy)
