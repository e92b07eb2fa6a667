"""A log's own joint names, and the logs that were once refused."""

import shutil

import h5py
import numpy as np
import pytest
import yaml
from scipy.io import savemat

from sagittal.cli.data import main
from sagittal.datamodules.recordings import (
    draft_mapping,
    find_recordings,
    load_mapping,
    make_schema,
    read_recording,
    write_recording,
)
from sagittal.errors import DataError

ORDER = [3, 4, 5, 0, 1, 2, 9, 10, 11, 6, 7, 8]


@pytest.fixture
def log(make_log):
    return make_log(30, widths={"q": 12, "qd": 12, "imu_acc": 3, "imu_omega": 3})


def shuffled(log, order=ORDER):
    return log | {name: log[name][:, order] for name in ("q", "qd")}


@pytest.mark.parametrize("name", ["a.npz", "a.mat", "cell.mat", "a.h5", "attribute.h5", "a.csv", "a.parquet"])
def test_a_files_names_give_the_order(name, log, go1, read_go1, save_log, tmp_path):
    path, order = tmp_path / name, np.roll(range(12), 5)
    names, values = [go1.joints[k] for k in order], shuffled(log, order)
    if name == "cell.mat":
        savemat(path, values | {"joint_names": np.array(names, object)})
    elif name.endswith(".h5"):
        with h5py.File(path, "w") as file:
            file.update(values)
            (file if name == "a.h5" else file.attrs)["joint_names"] = names
    else:
        save_log(path, values | {"joint_names": names if name in ("a.npz", "a.mat") else ",".join(names)})
    recording = read_go1(path)
    np.testing.assert_allclose(recording["q"], log["q"], atol=1e-6)
    np.testing.assert_allclose(recording["qd"], log["qd"], atol=1e-6)
    assert recording.named_joints
    assert "order of the file's joint_names" in recording.notes[0]


def test_names_and_a_mapping(log, go1, read_go1, save_log, tmp_path):
    names = [go1.joints[k].removesuffix("_joint") for k in ORDER]
    path = save_log(tmp_path / "a.npz", shuffled(log) | {"joint_names": names})
    for joints in ([go1.joints[k] for k in ORDER], list(go1.joints)):
        recording = read_go1(path, yaml.safe_dump({"joints": joints, "signs": {go1.joints[0]: -1}}))
        np.testing.assert_array_equal(recording["q"], log["q"] * [-1, *[1] * 11])
    assert "not of the mapping's `joints`" in recording.notes[0]
    by_hand = read_go1(path, yaml.safe_dump({"fields": {"q": [f"q_{k}" for k in ORDER], "qd": "qd_{i}"}}))
    np.testing.assert_array_equal(by_hand.inputs[:, :24], np.hstack([log["q"], log["qd"]]))
    ignored = read_go1(path, "fields: {joint_names: omit}")
    np.testing.assert_array_equal(ignored["q"], log["q"][:, ORDER])
    assert not ignored.named_joints


def test_names_that_are_not_all_the_robots(log, go1, read_go1, save_log, tmp_path):
    names = [go1.joints[k] for k in ORDER]
    wider = {name: np.hstack([log["imu_acc"][:, :1], log[name][:, ORDER]]) for name in ("q", "qd")}
    for values in (log | wider, shuffled(log)):
        path = save_log(tmp_path / "a.npz", values | {"joint_names": ["root", *names]})
        np.testing.assert_array_equal(read_go1(path)["q"], log["q"])
    foreign = read_go1(save_log(tmp_path / "a.npz", log | {"joint_names": [f"m{k}" for k in range(12)]}))
    assert not foreign.named_joints
    assert "joint_names are not used" in foreign.notes[0]
    path = save_log(tmp_path / "a.npz", log | {"joint_names": [*names, names[0]]})
    with pytest.raises(DataError, match="must name each of FR_hip_joint once"):
        read_go1(path)


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".csv", ".parquet"])
def test_a_copy_with_some_joints_reads_back_without_a_mapping(suffix, log_cases, robot_named, tmp_path):
    robot, path = robot_named("icub"), log_cases / "some_joints" / "walk.npz"
    recording = read_recording(path, make_schema(robot, [path], load_mapping(None, path)), labels=False)
    write_recording(copy := tmp_path / f"copy{suffix}", recording)
    again = read_recording(copy, make_schema(robot, [copy]), labels=False)
    assert again.layout.channels == recording.layout.channels
    np.testing.assert_allclose(again.inputs, recording.inputs, atol=1e-6)
    assert not again.named_joints  # a copy is no better than the reading that made it


@pytest.mark.usefixtures("kept_robots")
def test_a_labelled_copy_with_some_joints_passes_the_check(log_cases, tmp_path, capsys):
    main(
        ["label", str(log_cases / "some_joints"), "--robot", "icub", "--force", "20", "--out", str(tmp_path)]
    )
    main(["check", str(tmp_path), "--robot", "icub"])
    assert "42 channels: q (12)" in capsys.readouterr().out


def test_topics_without_headers(log_cases, go1, read_go1, tmp_path):
    folder = log_cases / "headerless_topics"
    state, imu = (np.loadtxt(folder / name, delimiter=",") for name in ("state.csv", "imu.csv"))
    copy = shutil.copytree(folder, tmp_path / "log", ignore=shutil.ignore_patterns("*.yaml"))
    for recording in (read_go1(folder), read_go1(copy, draft_mapping(go1, copy))):
        assert (len(recording), round(recording.rate)) == (100, 50)
        expected = np.hstack([state[:, 1:], imu[:, 4:], imu[:, 1:4]])
        np.testing.assert_allclose(recording.inputs[:, :30], expected, atol=1e-5)
    shutil.copy(copy / "state.csv", copy / "imu.csv")
    assert list(find_recordings(copy)) == ["imu", "state"]


def test_drafts_of_ordinary_names(log_cases, go1, robot_named):
    def draft(name, robot=go1):
        return draft_mapping(robot, log_cases / "names" / name)

    assert yaml.safe_load(draft("ang_vel.csv"))["fields"]["imu_omega"] == [f"ang_vel_{a}" for a in "xyz"]
    assert yaml.safe_load(draft("raw_and_preprocessed.npz"))["fields"]["q"] == "raw_joint_positions"
    text = draft("joints_pos.npz", robot_named("icub"))
    fields = yaml.safe_load(text)["fields"]
    assert [fields[name] for name in ("q", "qd", "time")] == [
        f"estimatorJoints{part}" for part in ("Pos", "Vel", "Time")
    ]
    assert "# joints: [...]  # needed: the log has 12 of" in text


def test_a_draft_takes_the_angles_within_the_limits_whatever_their_names(log_cases, go1, tmp_path):
    log = np.load(log_cases / "names" / "raw_and_preprocessed.npz")
    np.savez(
        tmp_path / "a.npz", joint_pos=log["preprocessed_joint_positions"], angles=log["raw_joint_positions"]
    )
    assert yaml.safe_load(draft_mapping(go1, tmp_path))["fields"]["q"] == "angles"
