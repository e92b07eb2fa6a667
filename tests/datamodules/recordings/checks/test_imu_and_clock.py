"""Dead IMUs, slow clocks and falls; and alarms that weigh the whole folder."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sagittal.datamodules.recordings.checks import Watch


@pytest.fixture
def both(alarms, read):
    """The alarms of `check`, which must equal those of a model that trained on the log's start."""

    def run(log, robot="go1"):
        collection = read(log, robot)
        recording = collection.entries[0].recording
        start = recording.inputs[:100]
        watch = Watch(collection.schema, start.mean(axis=0), start.std(axis=0))
        list(watch.through([recording]))
        found = [alarm.partition(": ")[2] for alarm in alarms(log, robot)]
        assert watch.alarms() == found
        return found

    return run


@pytest.fixture
def noisy(trot):
    rng = np.random.default_rng(0)
    noise = {"imu_acc": 0.05, "imu_omega": 0.005}
    return trot | {name: trot[name] + rng.normal(0, size, (600, 3)) for name, size in noise.items()}


def tipped(log, angles, axis):
    """The IMU of a robot that turns by `angles` about a horizontal axis."""
    turns = Rotation.from_rotvec(np.outer(angles, axis))
    spin = np.outer(np.gradient(angles, log["time"]), axis)
    return log | {"imu_acc": turns.inv().apply(log["imu_acc"]), "imu_omega": log["imu_omega"] + spin}


def test_a_dead_gyroscope(cases, both):
    (alarm,) = both(cases / "dead_gyro", "go2")
    assert "imu_omega never changes" in alarm


@pytest.mark.parametrize(
    ("name", "place", "value", "words"),
    [
        ("imu_acc", np.s_[:], (0, 0, 9.81), "Dead accelerometer: imu_acc never changes."),
        ("imu_omega", np.s_[:], (0.01, 0, 0.02), "Dead gyroscope: imu_omega never changes."),
        ("imu_omega", np.s_[:, 1], 0, "y of imu_omega never changes"),
        ("imu_omega", np.s_[350:], 0, "imu_omega never changes in rows 350 to 599"),
    ],
)
def test_a_sensor_or_an_axis_that_is_constant(noisy, both, name, place, value, words):
    noisy[name][place] = value
    (alarm,) = both(noisy)
    assert words in alarm


def test_a_slow_clock(cases, both):
    (alarm,) = both(cases / "slow_clock", "go2")
    assert "qd is about 1.37 times the slope of q. The clock may be at fault" in alarm


@pytest.mark.parametrize(("factor", "count"), [(0.8, 1), (0.93, 0), (1.07, 0), (1.2, 1)])
def test_how_wrong_a_real_logs_clock_may_be(sensed, alarms, factor, count):
    log = sensed("a1/roll_0")
    found = alarms(log | {"time": log["time"] * factor}, "a1")
    assert ["clock" in alarm for alarm in found] == [True] * count


def test_a_fall_is_no_rotated_imu(cases, both):
    (alarm,) = both(cases / "fall", "go2")
    assert alarm.startswith("Fall: the robot falls at 2.5 s, and is down in rows 125 to 399.")


def test_a_robot_that_gets_up_again(noisy, both):
    angles = np.interp(noisy["time"], [2, 2.4, 3.4, 4], [0, 1.5, 1.5, 0])
    (alarm,) = both(tipped(noisy, angles, (0, 1, 0)))
    first, last = (int(word) for word in alarm.partition("rows ")[2].partition(".")[0].split(" to "))
    assert (first, last) == pytest.approx((200, 400), abs=20)


def test_a_rotated_imu_is_no_fall(noisy, alarms):
    (alarm,) = alarms(tipped(noisy, np.full(600, np.pi / 2), (1, 0, 0)))
    assert "Rotated IMU" in alarm


@pytest.mark.parametrize("fault", ["lying", "folded"])
def test_one_odd_recording_is_not_blamed_on_the_mapping(noisy, alarms, tmp_path, fault):
    odd = tipped(noisy, np.full(600, np.pi / 2), (1, 0, 0))
    if fault == "folded":
        odd = noisy | {"q": noisy["q"] + np.eye(12)[1] * 1.5}
    for name, log in {"a": noisy, "b": noisy, "odd": odd}.items():
        np.savez(tmp_path / name, **log)
    found = alarms(tmp_path)
    assert found
    for alarm in found:
        assert alarm.startswith("odd.npz: Unlike the others")
        assert "2 other recordings pass. Leave the mapping" in alarm
        assert "`" not in alarm


def test_most_recordings_outweigh_one(noisy, alarms, tmp_path):
    odd = tipped(noisy, np.full(600, np.pi), (1, 0, 0))
    for name, log in {"a": odd, "b": odd, "upright": noisy}.items():
        np.savez(tmp_path / name, **log)
    (alarm,) = alarms(tmp_path)
    assert alarm.startswith("a.npz, b.npz: Rotated IMU")
    assert "mend only the files named" in alarm
