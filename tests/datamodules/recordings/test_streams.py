"""Logs of several streams without ROS, against pandas' own causal join; and logs of other shapes."""

import shutil

import h5py
import numpy as np
import pandas as pd
import pytest

from sagittal.datamodules.recordings import MissingField, find_recordings, load_collection, make_schema
from sagittal.errors import DataError

WIDTHS = {"joints": {"q": 12, "qd": 12}, "imu": {"imu_acc": 3, "imu_omega": 3}, "feet": {}}


@pytest.fixture(scope="module")
def topics(make_log, as_table):
    """Three jittery clocks, at about 100, 250 and 40 Hz."""
    tables = {}
    for seed, (name, rate) in enumerate(zip(WIDTHS, (100, 250, 40), strict=True)):
        log = make_log(rate, seed, WIDTHS[name])
        time = 50 + (np.arange(rate) + np.random.default_rng(seed).uniform(0, 0.5, rate)) / rate
        tables[name] = as_table(
            {"time": time} | {k: a for k, a in log.items() if (k == "contacts") == (name == "feet")}
        )
    return tables


@pytest.fixture
def joined(topics, read_go1):
    expected = pd.merge_asof(pd.merge_asof(topics["joints"], topics["imu"]), topics["feet"]).dropna()

    def check(path, mapping=None):
        recording = read_go1(path, mapping)
        np.testing.assert_allclose(recording.time, expected["time"], atol=1e-6)
        np.testing.assert_allclose(recording.inputs[:, :30], expected.iloc[:, 1:31], rtol=1e-6)
        np.testing.assert_array_equal(recording.contacts, expected.iloc[:, 31:])
        return recording

    return check


@pytest.fixture
def folder(topics, tmp_path):
    (tmp_path / "walk").mkdir()
    for name, table in topics.items():
        table.to_csv(tmp_path / "walk" / f"{name}.csv", index=False)
    return tmp_path / "walk"


def test_one_table_a_topic(joined, folder, topics):
    imu = topics["imu"].rename(columns={"time": "stamp_ns"})
    imu.assign(stamp_ns=(imu["stamp_ns"] * 1e9).round()).to_csv(folder / "imu.csv", sep=";", index=False)
    (folder / "battery.csv").write_text("time,volts\n50,24\n51,23\n")
    assert "not used: battery" in joined(folder).notes[0]
    assert list(find_recordings(folder.parent)) == list(find_recordings(folder)) == ["walk"]


def test_a_column_that_two_topics_have(joined, folder, topics):
    (topics["joints"] * 2).to_csv(folder / "commands.csv", index=False)
    with pytest.raises(DataError, match=r"'q_0' may be commands/q_0 or joints/q_0"):
        joined(folder)
    (folder.parent / "mapping.yaml").write_text("fields: {q: joints/q, qd: joints/qd}")
    joined(folder)


def test_faults_of_a_topic_are_named(read_go1, folder, topics):
    imu = topics["imu"].copy()
    imu.loc[7, "imu_acc_1"] = np.nan
    imu.to_csv(folder / "imu.csv", index=False)
    with pytest.raises(DataError, match="imu/imu_acc_1 is NaN or empty at row 7"):
        read_go1(folder)
    topics["imu"].assign(time=topics["imu"]["time"] - 50).to_csv(folder / "imu.csv", index=False)
    with pytest.raises(DataError, match=r"joints runs from 50.* cannot be joined"):
        read_go1(folder)


def test_whole_recordings_in_one_folder_stay_apart(folder, log_cases):
    shutil.copy(log_cases / "00_good/walk.csv", folder / "whole.csv")
    assert list(find_recordings(folder)) == ["walk", "whole"]
    for name in ("joints", "imu"):
        shutil.copy(log_cases / "09_rostopic_time/lowstate.csv", folder / f"{name}.csv")
    assert list(find_recordings(folder)) == ["feet", "imu", "joints", "whole"]


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_one_row_a_message(joined, topics, tmp_path, suffix):
    table = pd.concat(topics.values()).sort_values("time", ignore_index=True)
    path = tmp_path / f"a{suffix}"
    table.to_csv(path, index=False) if suffix == ".csv" else table.to_parquet(path)
    recording = joined(path)
    np.testing.assert_allclose(table["q_0"][recording.row_numbers], recording["q"][:, 0], rtol=1e-6)


def test_an_export_is_joined_by_its_messages_own_stamps(joined, topics, tmp_path):
    parts = [
        table.rename(columns={"time": "header/stamp"})
        .add_prefix(f"/{name}/")
        .assign(__time=table["time"] + k / 20)
        for k, (name, table) in enumerate(topics.items())
    ]
    pd.concat(parts).sort_values("__time").to_csv(tmp_path / "a.csv", index=False)
    fields = [f"{field}: /{name}/{field}" for name in WIDTHS for field in WIDTHS[name] or ["contacts"]]
    joined(tmp_path / "a.csv", f"fields: {{{', '.join(fields)}}}")


def test_one_hole_does_not_make_a_table_sparse(read_go1, log_cases, tmp_path):
    table = pd.read_csv(log_cases / "00_good/walk.csv")
    table.loc[40:90, table.filter(like="imu").columns] = np.nan
    table.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(DataError, match="'imu_acc' is NaN or empty at row 40"):
        read_go1(tmp_path / "a.csv")


@pytest.mark.parametrize("compound", [False, True])
def test_hdf5_with_a_group_for_each_clock(joined, topics, tmp_path, compound):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        for name, table in topics.items():
            if compound:
                file[f"run/{name}"] = table.to_records(index=False)
                continue
            file[f"run/{name}/time"] = table["time"]
            for field in WIDTHS[name] or ["contacts"]:
                file[f"run/{name}/{field}"] = table.filter(regex=f"^{field}_").to_numpy().T
    joined(tmp_path / "a.h5")


def test_hdf5_with_groups_on_one_clock(make_log, read_log, channels, tmp_path):
    log = make_log(50)
    with h5py.File(tmp_path / "a.hdf5", "w") as file:
        file["t"], file["label_source"] = np.arange(50) / 200, "derived"
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/")
        for name, values in log.items():
            file[name.replace("imu_", "imu/") if "imu" in name else f"legs/{name}"] = values
    (tmp_path / "mapping.yaml").write_text("fields: {imu_acc: /imu/acc, imu_omega: imu/omega}")
    recording = read_log(tmp_path / "a.hdf5")
    np.testing.assert_array_equal(recording.inputs, channels(log))
    assert (recording.rate, recording.marks) == (pytest.approx(200), {"derived"})


def test_the_split_case_is_the_good_one(read_go1, log_cases):
    split, good = (read_go1(log_cases / name) for name in ("07_split_files", "00_good"))
    assert (len(good), good.rate, good.notes) == (300, pytest.approx(100), ())
    for name in ("inputs", "contacts", "time"):
        np.testing.assert_array_equal(getattr(split, name), getattr(good, name))


def test_the_sparse_case(read_go1, log_cases):
    recording = read_go1(log_cases / "08_sparse_rows")
    assert (len(recording), recording.rate) == (149, pytest.approx(100))
    assert recording["imu_acc"][0] == pytest.approx([0.014, 0.081, 9.775])


def test_every_format_is_read_or_named(go1, log_cases, tmp_path):
    folder = shutil.copytree(log_cases / "11_other_formats", tmp_path / "logs")
    for name in ("notes.md", "run.ulg", "cut.bag.active", "ros2/mapping.yaml"):
        (folder / name).touch()
    files = find_recordings(folder)
    store = load_collection(folder, files, make_schema(go1, files.values()), labels=None)
    rows = {entry.name: len(entry.recording) for entry in store.entries}
    assert rows == {"kept": 100, "ros2": 59, "skipped.bag": 59, "skipped.h5": 100}
    assert store.notes[0].endswith(": cut.bag.active, run.ulg.")
    assert store.notes[1].endswith(": ros2/mapping.yaml.")


@pytest.mark.parametrize("header", ["", "A walk\n", ",".join(map(str, range(35))) + "\n"])
def test_columns_by_position(read_go1, log_cases, tmp_path, header):
    original = log_cases / "12_no_header/walk.csv"
    (tmp_path / "a.csv").write_text(header + original.read_text())
    with pytest.raises(MissingField, match="no header, so its columns are 0 to 34"):
        read_go1(tmp_path / "a.csv")
    fields = "time: 0, q: 1-12, qd: 13..24, imu_acc: [25, 26, 27], imu_omega: 28-30, contacts: 31-34"
    recording, values = (
        read_go1(tmp_path / "a.csv", f"fields: {{{fields}}}"),
        np.loadtxt(original, delimiter=","),
    )
    np.testing.assert_allclose(
        np.c_[recording.time, recording.inputs[:, :30], recording.contacts], values, 1e-6
    )
