"""`--force auto` on made-up sensors, and both methods on real logs and in every format."""

import shutil

import numpy as np
import pytest
from sklearn.metrics import f1_score

from sagittal.cli.data._main import main
from sagittal.datamodules.recordings.labelling import _files, read_sensors


@pytest.fixture
def cases(repository):
    return repository / "tests" / "fixtures" / "cases" / "logs"


@pytest.fixture
def label(tmp_path, monkeypatch, kept_robots):
    monkeypatch.setattr(_files, "plot_labels", lambda path, *_: path.touch())

    def contacts(path, *options, robot="go1", out="out.npz"):
        main(["label", str(path), "--robot", robot, "--out", str(tmp_path / out), "--overwrite", *options])
        return arrays(tmp_path / out)["contacts"] if out.endswith(".npz") else None

    return contacts


def arrays(path):
    with np.load(path) as log:
        return dict(log)


def test_each_sensor_gets_its_own_level(cases, label, capsys):
    path = cases / "04_force_offsets" / "walk.npz"
    assert np.array_equal(contacts := label(path, "--force", "auto"), arrays(path)["contacts"])
    assert contacts.mean(axis=0) == pytest.approx([0.56] * 4, abs=0.01)
    assert label(path, "--force", "100").mean() > 0.7
    assert "`--force auto` finds its own level" in capsys.readouterr().out


def test_a_stance_that_sinks(cases, label):
    path = cases / "05_height_short_stance" / "walk.npz"
    assert label(path).mean(axis=0) == pytest.approx(arrays(path)["contacts"].mean(axis=0), abs=0.05)


def test_levels_that_drift_by_more_than_the_threshold():
    time = np.arange(120_000)[:, None] / 1000
    standing = (2 * time + [0, 0.5]) % 1 < 0.6
    force = standing * [400, 90] + [-80, 110] + time * [1.5, -0.3]
    sensors = read_sensors(force + np.random.default_rng(0).normal(0, 1.5, force.shape))
    assert f1_score(standing, sensors.contacts, average="macro") > 0.98


@pytest.mark.parametrize(("standing", "zeros"), [(6000, 0), (0, 40)], ids=["long stand", "start-up zeros"])
def test_rows_without_steps_do_not_set_the_levels(cases, label, tmp_path, standing, zeros):
    log = arrays(cases / "04_force_offsets" / "walk.npz")
    log = {name: values[np.r_[np.zeros(standing, int), :600]] for name, values in log.items()}
    log["force"][:standing], log["contacts"][:standing] = 250, 1
    log["force"][:zeros], log["contacts"][:zeros] = 0, 0
    np.savez(tmp_path / "a.npz", **log | {"time": np.arange(600 + standing) / 100})
    assert np.array_equal(label(tmp_path / "a.npz", "--force", "auto"), log["contacts"])


@pytest.mark.parametrize(("dead", "note"), [([2], "Dead sensor: the force of RH"), ([0, 1, 2, 3], "hangs")])
def test_noise_is_no_contact(cases, label, tmp_path, capsys, dead, note):
    log = arrays(cases / "04_force_offsets" / "walk.npz")
    log["force"][:, dead] = np.random.default_rng(0).normal(90, 2, (600, len(dead))).round()
    log["contacts"][:, dead] = 0
    np.savez(tmp_path / "a.npz", **log)
    assert np.array_equal(label(tmp_path / "a.npz", "--force", "auto"), log["contacts"])
    assert note in capsys.readouterr().out


@pytest.mark.parametrize(
    "name", ["go1/trot", "a1/trot_0", "a1/trot_1", "a1/roll_0", "a1/roll_1", "a1/roll_2"]
)
@pytest.mark.parametrize(
    ("options", "least"), [(["--force", "auto"], 0.96), ([], 0.9)], ids=["auto", "height"]
)
def test_real_foot_sensors(reference, label, name, options, least):
    path = reference / "data" / "sensor_labels" / f"{name}.npz"
    contacts = label(path, *options, robot=name.partition("/")[0])
    assert f1_score(arrays(path)["contacts"], contacts, average="macro") > least


def test_a_slow_trot_whose_base_bobs_unseen_by_the_imu(reference, label, tmp_path):
    log = arrays(reference / "data" / "sensor_labels" / "go1" / "trot.npz")
    log |= {"time": 2.5 * log["time"], "qd": log["qd"] / 2.5}
    log |= {"imu_acc": 0 * log["imu_acc"] + [0, 0, 9.81], "imu_omega": 0 * log["imu_omega"]}
    np.savez(tmp_path / "slow.npz", **log)
    assert f1_score(log["contacts"], label(tmp_path / "slow.npz"), average="macro") > 0.88


def test_a_folder_of_topics_is_one_recording(cases, label, tmp_path):
    contacts = label(cases / "07_split_files" / "walk")
    assert 0.45 < contacts.mean() < 0.65
    label(cases / "07_split_files", out="folder")
    assert np.array_equal(arrays(tmp_path / "folder" / "walk.npz")["contacts"], contacts)


def test_formats_that_are_only_read_are_copied_as_npz(cases, label, tmp_path, capsys):
    shutil.copytree(cases / "11_other_formats", raw := tmp_path / "raw", copy_function=shutil.copyfile)
    raw.chmod(0o755)
    (raw / "notes.xlsx").touch()
    label(raw, out="done")
    assert "not read, and so not labelled: notes.xlsx" in capsys.readouterr().out
    copies = {path.name for path in (tmp_path / "done").iterdir() if path.suffix != ".png"}
    assert copies == {"kept.csv", "ros2.npz", "skipped.bag.npz", "skipped.h5.npz"}
