"""Joints in another order are found without labels or foot sensors, or else said to be unverified."""

import re

import numpy as np
import pytest

from sagittal.datamodules.recordings import Schema
from sagittal.datamodules.recordings.checks import Watch, examine

UNITREE = [f"{leg}_{part}_joint" for leg in ("FR", "FL", "RR", "RL") for part in ("hip", "thigh", "calf")]
LINE = f"`joints: [{', '.join(UNITREE)}]`"
SIGNALS = ("time", "q", "qd", "imu_acc", "imu_omega")


def arrays(path, *names):
    with np.load(path) as log:
        return {name: log[name] for name in names or log}


def crossed(log, order=(1, 0, 3, 2)):
    return log | {name: log[name].reshape(-1, 4, 3)[:, order].reshape(-1, 12) for name in ("q", "qd")}


def watched(collection, robot=None, **changes):
    """What predict.py says of a log that comes in three chunks."""
    recording = collection.entries[0].recording
    schema = Schema(**vars(collection.schema) | changes)
    watch = Watch(schema, recording.inputs.mean(axis=0), recording.inputs.std(axis=0), robot)
    size = len(recording) // 3 + 1
    list(watch.through(recording.rows(start, start + size) for start in range(0, len(recording), size)))
    return watch.alarms(), watch.notes()


def test_unitrees_order_is_named_and_its_line_mends_the_log(cases, check, read, robot_named):
    status, text = check(cases / "unitree_order", "--robot", "go2")
    assert status == 1
    assert "in the order FR, FL, RR, RL" in text
    assert LINE in text
    mended = read(cases / "unitree_order", "go2", LINE.strip("`"))
    verdict = examine(mended, robot_named("go2"))
    assert (verdict.alarms, verdict.notes) == ([], [])
    np.testing.assert_allclose(
        mended.entries[0].recording["q"], arrays(cases / "dead_gyro/trot.npz")["q"], atol=1e-6
    )


def test_a_streamed_log_takes_the_feet_from_its_run_or_else_from_the_robot(cases, read):
    collection = read(cases / "unitree_order", "go2")
    for (alarm,), notes in (watched(collection), watched(collection, "go2", feet=None)):
        assert LINE in alarm
        assert notes == []
    alarms, (note,) = watched(collection, feet=None)
    assert alarms == []
    assert "unverified" in note
    assert "--robot" in note


def test_a_motion_that_cannot_tell_is_unverified_unless_the_joints_are_named(cases, check, read):
    standing = arrays(cases / "held_foot/stand.npz", *SIGNALS)
    collection = read(standing, "go2")
    status, text = check(collection.entries[0].recording.path, "--robot", "go2")
    assert status == 0
    assert "Note: The order of the joints is unverified" in text
    assert "unverified" in watched(collection)[1][0]
    assert watched(read(standing, "go2", LINE.strip("`"))) == ([], [])


def test_what_one_walk_shows_holds_for_its_folder(cases, alarms, tmp_path):
    np.savez(tmp_path / "a.npz", **arrays(cases / "unitree_order/trot.npz"))
    np.savez(tmp_path / "b.npz", **crossed(arrays(cases / "held_foot/stand.npz", *SIGNALS)))
    (alarm,) = alarms(tmp_path, "go2")
    assert alarm.startswith("a.npz, b.npz: Swapped legs")


@pytest.fixture
def go2_walk(reference):
    """A real walk, in Unitree's order."""
    return lambda k, *names: arrays(reference / "data" / "go2" / f"walk_{k}.npz", *SIGNALS, *names)


@pytest.mark.parametrize("k", [0, 1])
def test_a_real_go2_without_names_mapping_or_sensors(go2_walk, alarms, read, k):
    (alarm,) = alarms(go2_walk(k), "go2")
    assert re.findall("`.*?`", alarm) == [LINE]
    assert LINE in watched(read(go2_walk(k), "go2"))[0][0]
    assert watched(read(crossed(go2_walk(k)), "go2")) == ([], [])


def test_right_labels_are_not_blamed_for_the_joints(go2_walk, alarms):
    (alarm,) = alarms(go2_walk(1, "contacts"), "go2")
    assert re.findall("`.*?`", alarm) == [LINE]


def test_another_order_of_a_real_walk_is_mended_too(go2_walk, alarms, read):
    right = crossed(go2_walk(0))
    by_sides = crossed(right, (0, 2, 1, 3))
    (alarm,) = alarms(by_sides, "go2")
    mended = read(by_sides, "go2", re.findall("`(.*?)`", alarm)[0])
    np.testing.assert_allclose(mended.entries[0].recording["q"], right["q"], atol=1e-6)


def test_one_file_in_another_order_does_not_advise_a_change_for_all(go2_walk, alarms, tmp_path):
    np.savez(tmp_path / "odd.npz", **go2_walk(0))
    np.savez(tmp_path / "right.npz", **crossed(go2_walk(1)))
    (alarm,) = alarms(tmp_path, "go2")
    assert alarm.startswith("odd.npz: Swapped legs")
    assert "another recording passes with the present mapping" in alarm


@pytest.mark.parametrize(
    ("path", "robot"),
    [
        ("smooth_trot", "go2"),
        ("sensor_labels/a1/trot_0.npz", "a1"),
        ("sensor_labels/a1/roll_0.npz", "a1"),
        ("mini_cheetah_excerpt/air_jumping_gait.mat", "mini_cheetah"),
    ],
)
def test_clean_logs_that_stream_raise_no_alarm(reference, read, path, robot):
    assert watched(read(reference / "data" / path, robot), robot)[0] == []


@pytest.mark.parametrize("named", [True, False])
def test_columns_that_hold_the_joints_names_verify_the_order(
    cases, read, as_table, robot_named, tmp_path, named
):
    robot, table = robot_named("go2"), as_table(arrays(cases / "held_foot/stand.npz", *SIGNALS))
    columns = [f"pos_{joint if named else k}" for k, joint in enumerate(robot.joints)]
    table.rename(columns={f"q_{k}": name for k, name in enumerate(columns)}).to_csv(
        tmp_path / "a.csv", index=False
    )
    entry = "pos_{joint}" if named else columns
    collection = read(tmp_path / "a.csv", "go2", f"fields: {{q: {entry!r}}}")
    assert bool(examine(collection, robot).notes) != named
    assert bool(watched(collection)[1]) != named
