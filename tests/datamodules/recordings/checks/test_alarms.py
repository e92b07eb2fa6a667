"""Stuck labels, dead sensors and rows that hold no measurement; and silence on clean logs."""

import numpy as np
import pytest

from sagittal.cli.data._main import main
from sagittal.datamodules.recordings.checks import _conventions

SIGNALS = ("q", "qd", "imu_acc", "imu_omega")


def held(log, start, stop, *names):
    """The row before `start` is repeated."""
    rows = np.arange(len(log["q"]))
    rows[start:stop] = start - 1
    return log | {name: log[name][rows] for name in names}


def written(log, rows, value, *names):
    changed = {name: log[name].copy() for name in names}
    for values in changed.values():
        values[rows] = value
    return log | changed


@pytest.mark.parametrize("case", ["00_good", "02_mixed_rates", "04_force_offsets", "05_height_short_stance"])
def test_clean_cases(cases, alarms, case):
    assert alarms(cases / case) == []


@pytest.mark.parametrize(
    ("path", "robot"),
    [
        ("mini_cheetah_excerpt", "mini_cheetah"),
        ("sensor_labels/a1", "a1"),
        ("sensor_labels/go1", "go1"),
        ("bags/a1_trot.bag", "a1"),
    ],
)
def test_clean_real_logs_that_walk_stand_sway_and_hang(reference, alarms, path, robot):
    assert alarms(reference / "data" / path, robot) == []


def test_stuck_labels_name_the_file_and_the_leg(cases, alarms, check):
    everything, one = alarms(cases / "03_stuck_labels")
    assert everything.startswith("all_one.npz: Stuck labels: those of RF, LF, RH, LH stay at 1 throughout")
    assert one.startswith("one_dead_sensor.npz: Stuck labels: those of RF stay at 0 throughout")
    assert check(cases / "03_stuck_labels", "--robot", "go1")[0] == 1


@pytest.mark.parametrize("value", [0, 1])
def test_a_sensor_that_dies_on_the_way(trot, alarms, value):
    (alarm,) = alarms(written(trot, (slice(200, None), 3), value, "contacts"))
    assert f"those of LH stay at {value} in rows {'1' if value else '200'}" in alarm


def test_labels_that_freeze_while_the_rest_goes_on(trot, alarms):
    assert ["Stuck labels" in alarm for alarm in alarms(held(trot, 210, 600, "contacts"))] == [True, True]


def test_the_noise_of_a_dead_sensor(trot, alarms):
    noise = np.random.default_rng(0).integers(0, 2, 600)
    (alarm,) = alarms(written(trot, (slice(None), 1), noise, "contacts"))
    assert "those of LF do not follow" in alarm


def test_no_contact_is_a_fault_only_if_something_shows_the_ground(trot, alarms, check, tmp_path):
    hanging = trot | {"contacts": 0 * trot["contacts"]}
    assert alarms(hanging) == []
    assert "only if the robot hangs" in check(tmp_path / "walk.npz", "--robot", "go1")[1]
    assert "stay at 0" in alarms(hanging | {"force": 300.0 * trot["contacts"]})[0]


@pytest.mark.parametrize("value", [0, 1])
def test_a_real_trot_with_all_labels_stuck(sensed, alarms, value):
    (alarm,) = alarms(written(sensed("a1/trot_0"), slice(None), value, "contacts", "force"), "a1")
    assert f"RF, LF, RH, LH stay at {value}" in alarm


def test_a_dead_sensor_in_a_bag_and_in_its_labelled_copy(reference, check, tmp_path, capsys):
    bag, copy = reference / "data" / "bags" / "a1_dead_sensor.bag", tmp_path / "walk.npz"
    main(["label", str(bag), "--robot", "a1", "--force", "auto", "--out", str(copy)])
    assert "Dead sensor: the force of RH" in capsys.readouterr().out
    for path, alarm in ((bag, "the force of RH is stuck"), (copy, "those of RH stay at 0")):
        status, text = check(path, "--robot", "a1")
        assert (status, text.count("ALARM")) == (1, 1)
        assert alarm in text


def test_start_up_rows_are_named(cases, alarms):
    zeros, speed = alarms(cases / "10_startup_rows")
    assert "q and the IMU is 0 in rows 0 to 11" in zeros
    assert "204 rad/s (RL_calf_joint) in row 12" in speed


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda log: written(log, slice(1), 0, "q", "qd"), "value of q is 0 in row 0,"),
        (lambda log: written(log, slice(5), 0, "imu_acc", "imu_omega"), "of the IMU is 0 in rows 0 to 4"),
        (lambda log: written(log, slice(300, 340), 0, *SIGNALS), "is 0 in rows 300 to 339"),
        (lambda log: written(log, slice(None), 0, "imu_acc", "imu_omega"), "the IMU reads 0 in all rows"),
        (lambda log: written(log, (77, 4), -90, "qd"), "90 rad/s (FR_thigh_joint) in row 77"),
        (lambda log: written(log, (77, 4), 3, "q"), "(FR_thigh_joint) in rows 77 to 78"),
        (lambda log: written(log, slice(None), 0, "qd"), "`qd: computed`"),
        (lambda log: written(log, (slice(None), 2), -1.7, "q"), "Dead encoder: q of FL_calf_joint"),
        (
            lambda log: held(log, 200, 290, *SIGNALS, "contacts"),
            "joints and the IMU is repeated in rows 200 to 289",
        ),
        (lambda log: held(log, 200, 215, "q", "qd"), "of the joints is repeated in rows 200 to 214"),
        (
            lambda log: held(log, 400, 600, "imu_acc", "imu_omega"),
            "of the IMU is repeated in rows 400 to 599",
        ),
    ],
)
def test_one_fault_gives_one_alarm(trot, alarms, fault, words):
    (alarm,) = alarms(fault(trot))
    assert words in alarm


def test_a_frozen_link_without_velocities(trot, alarms):
    log = held(trot, 200, 262, "q", "contacts") | {"qd": None}
    assert "repeated in rows 200 to 261" in alarms(log, mapping="fields: {qd: computed}")[0]


def test_slow_sensors_and_a_noiseless_rest_are_not_frozen(trot, alarms):
    slow = {name: np.repeat(values, 20, axis=0) for name, values in trot.items()}
    assert alarms(slow | {"time": np.arange(12000) / 2000}) == []
    rest = written(held(trot, 300, 600, "q", "imu_acc"), slice(299, None), 0, "qd", "imu_omega")
    assert alarms(written(rest, slice(299, None), 1, "contacts")) == []


def test_a_jump_across_a_gap_is_no_velocity(trot, alarms):
    rows = np.r_[:140, 213:600]
    assert alarms({name: values[rows] for name, values in trot.items()}) == []


def test_the_ratio_is_given_in_full(cases, alarms):
    (alarm,) = alarms(cases / "13_ratio_wording")
    assert "qd is about 1.45 times the slope of q" in alarm


def test_a_large_set_is_sampled_and_its_rows_are_all_tested(trot, alarms, monkeypatch):
    monkeypatch.setattr(_conventions, "SECONDS", 1)
    log = {name: np.concatenate([values] * 20) for name, values in trot.items()} | {
        "time": np.arange(12000) / 100
    }
    speed, stuck = alarms(written(written(log, (11990, 0), 99, "qd"), (slice(None), 0), 1, "contacts"))
    assert "in row 11990" in speed
    assert "those of RF stay at 1" in stuck


def test_one_dead_sensor_among_many_recordings(trot, alarms, monkeypatch, tmp_path):
    monkeypatch.setattr(_conventions, "WALKS", 1)
    for k in range(5):
        np.savez(tmp_path / f"{k}.npz", **written(trot, (slice(600 * (k == 4)), 1), 0, "contacts"))
    (alarm,) = alarms(tmp_path)
    assert alarm.startswith("4.npz: Stuck labels: those of LF")


def test_a_hanging_robot_that_its_legs_shake(trot, alarms, read):
    height = read(trot).entries[0].recording["p"][:, 2::3].mean(axis=1)
    recoil = np.gradient(np.gradient(height))
    shaken = trot["imu_acc"] - np.outer(6 * recoil / recoil.std(), [0, 0, 1])
    assert alarms(trot | {"imu_acc": shaken, "contacts": 0 * trot["contacts"]}) == []


@pytest.mark.parametrize("seed", range(24))
def test_odd_but_readable_data_never_crashes(trot, alarms, seed):
    rng = np.random.default_rng(seed)
    rows = rng.choice([1, 2, 3, 9, 10, 11, 40, 101, 600, 600])
    log = {name: values[:rows] for name, values in trot.items()} | {"force": 100.0 * trot["contacts"][:rows]}
    log |= {"p": log["q"], "v": log["qd"]} if seed % 4 == 0 else {}
    for name in set(log) - {"time", "contacts"} & set(rng.choice(sorted(log), 3)):
        noise = np.random.default_rng(seed).normal(size=log[name].shape)
        log[name] = [0 * noise, 0 * noise + 1, noise, 1e17 * noise, 1e-30 * noise, -log[name]][seed % 6]
    log["contacts"] = [log["contacts"], None, 0 * log["contacts"], rng.integers(0, 2, (rows, 4))][
        rng.integers(4)
    ]
    steps = [0.01, 1e-5, 0.15, rng.choice([0.01, 0.01, 0.01, 0.01, 5], rows)][rng.integers(4)]
    log["time"] = np.cumsum(np.broadcast_to(steps, rows)) if seed % 5 else None
    assert all(alarm.startswith("walk.npz: ") for alarm in alarms(log))
