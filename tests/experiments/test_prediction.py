"""A model applied to logs of other rates and conventions than it was trained on."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
import yaml

import sagittal
from sagittal.cli import data
from sagittal.cli import predict as command
from sagittal.datamodules import ContactData
from sagittal.errors import ConfigError, DataError
from sagittal.experiments.prediction import predict

CASES = Path(__file__).parents[1] / "fixtures" / "cases" / "logs"
WINDOW = 16


@pytest.fixture(scope="module")
def run(trained):
    """Of a Go1 at 100 rows a second."""
    keys = [f"data.path={CASES / '16_single_log'}", "data.test_share=0.2", f"data.window={WINDOW}"]
    return trained("legnet", "robot=go1", *keys, "data.check=off").path


@pytest.fixture(scope="module")
def log():
    with np.load(CASES / "16_single_log/walk.npz") as arrays:
        return dict(arrays)


@pytest.fixture
def predicted(run, tmp_path):
    def apply(path, folder=run, **options):
        if isinstance(path, dict):
            np.savez(tmp_path / "log.npz", **path)
        notes, file = [], tmp_path / "log.npz" if isinstance(path, dict) else path
        predict(folder, file, tmp_path / "out.csv", notify=notes.append, **options)
        return pd.read_csv(tmp_path / "out.csv", index_col="row").filter(like="p_"), " ".join(notes)

    return apply


def windows(run, path):
    """Each row number, and the inputs that the model gets for it."""
    signature = sagittal.load_model(run).hparams["signature"]
    batches = list(ContactData.stream(path, signature))
    rows = np.concatenate([first + np.arange(len(inputs)) for first, inputs, _ in batches])
    return rows, torch.cat([inputs for _, inputs, _ in batches]).numpy()


@pytest.mark.parametrize(("name", "rate", "first"), [("at_400hz", 400, 60), ("at_50hz", 50, 8)])
def test_other_rates_are_resampled(run, predicted, name, rate, first):
    path = CASES / f"02_mixed_rates/{name}.npz"
    table, notes = predicted(path)
    assert table.index.tolist() == list(range(first, 600))
    assert f"has {rate} rows a second, and is resampled causally to the model's 100" in notes
    rows, inputs = windows(run, path)
    with np.load(path) as arrays:
        moments = arrays["time"][rows, None] - np.arange(WINDOW)[::-1] / 100
        np.testing.assert_allclose(
            inputs[..., 1], np.interp(moments, arrays["time"], arrays["q"][:, 1]), atol=1e-5
        )


def test_no_line_depends_on_a_later_row(predicted, log):
    slow = {name: values[::3] for name, values in log.items()}
    whole, _ = predicted(slow)
    changed, _ = predicted(slow | {"q": np.where(np.arange(200)[:, None] > 100, 0, slow["q"])})
    np.testing.assert_array_equal(whole.loc[:100], changed.loc[:100])
    assert (whole.loc[101] != changed.loc[101]).any()


def test_resampling_across_chunks_gaps_and_a_change_of_rate(run, log, tmp_path):
    steps = np.r_[np.full(16_000, 0.004), 2, np.full(600, 0.004), np.full(1400, 0.01)]
    time = np.cumsum(steps)
    long = {name: np.resize(values, (len(time), *values.shape[1:])) for name, values in log.items()}
    long["imu_acc"][:, 0] = time
    np.savez(tmp_path / "long.npz", **long | {"time": time})
    rows, inputs = windows(run, tmp_path / "long.npz")
    assert rows.tolist() == [*range(38, 16_000), *range(16_038, len(time))]
    np.testing.assert_allclose(inputs[..., 24], time[rows, None] - np.arange(WINDOW)[::-1] / 100, atol=1e-4)


def test_the_same_rate_is_left_alone_and_a_gap_starts_afresh(predicted, log):
    whole, notes = predicted(log)
    assert (whole.index[0], notes) == (WINDOW - 1, "")
    cut, notes = predicted(log | {"time": log["time"] * 1.05 + (np.arange(600) >= 300)})
    np.testing.assert_allclose(cut, whole.drop(range(300, 300 + WINDOW - 1)), atol=1e-6)
    assert "1 gap" in notes


def test_a_log_without_a_clock(predicted, log, tmp_path):
    slow = {name: values[::2] for name, values in log.items()}
    timed, _ = predicted(slow)
    del slow["time"]
    assert "no clock, so the model's 100 rows a second are assumed" in predicted(slow)[1]
    (tmp_path / "mapping.yaml").write_text("rate: 50")
    np.testing.assert_allclose(predicted(slow)[0], timed, atol=1e-5)
    with pytest.raises(DataError, match=r"5 rows are fewer than one window of 16 at 100 rows a second"):
        predicted({name: values[:5] for name, values in slow.items()})


def test_the_mapping_beside_a_log_and_one_that_is_named(run, predicted, tmp_path, capsys):
    case = CASES / "14_predict_mapping"
    with np.load(case / "walk.npz") as arrays:
        right, _ = predicted(dict(arrays) | {"q": np.radians(arrays["q"])})
    np.testing.assert_allclose(predicted(case / "walk.npz")[0], right, atol=1e-5)
    alone, out = shutil.copy(case / "walk.npz", tmp_path), tmp_path / "named.csv"
    command.main([str(run), alone, "--out", str(out), "--mapping", str(case / "mapping.yaml")])
    np.testing.assert_allclose(pd.read_csv(out).filter(like="p_"), right, atol=1e-5)
    assert "Note: Reading through" in capsys.readouterr().out
    with pytest.raises(ConfigError, match=r"fields.qd: the model needs this field"):
        predicted(case / "walk.npz", mapping=CASES / "01_leg_order/mapping.yaml")


def test_rows_are_the_files_own(predicted):
    assert predicted(CASES / "08_sparse_rows/export.csv")[0].index.tolist() == list(range(2 * WINDOW, 300, 2))
    for path in ("11_other_formats/ros2", "11_other_formats/skipped.bag"):
        assert predicted(CASES / path)[0].index.tolist() == list(range(WINDOW, 60))
    assert len(predicted(CASES / "07_split_files/walk")[0]) == len(
        predicted(CASES / "06_no_velocities/walk.csv")[0]
    )


def test_feet_are_computed_for_a_model_that_was_trained_on_logged_ones(trained, predicted, toy_recordings):
    with np.load(toy_recordings / "forest.npz") as arrays:
        bare = {name: arrays[name][:160] for name in arrays if name not in ("p", "v")}
    p, v = sagittal.load_robot("mini_cheetah").foot_kinematics(bare["q"], bare["qd"])
    folder = trained("legnet").path
    table, notes = predicted(bare, folder)
    assert "p and v are computed from the kinematics of mini_cheetah" in notes
    np.testing.assert_allclose(
        table, predicted(bare | {"p": p.reshape(-1, 12), "v": v.reshape(-1, 12)}, folder)[0], atol=1e-5
    )


class OwnData(ContactData):
    @classmethod
    def stream(cls, path, signature):
        for row, inputs, targets in super().stream(path, signature):
            yield row + 1000, inputs, targets


def test_a_data_module_with_its_own_stream(run, predicted, log, tmp_path, monkeypatch):
    folder = shutil.copytree(run, tmp_path / "run")
    config = yaml.safe_load((folder / "config.yaml").read_text())
    config["data"]["_target_"] = "sagittal.OwnData"
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    monkeypatch.setattr(sagittal, "OwnData", OwnData, raising=False)
    assert predicted(log, folder, trust=["sagittal.OwnData"])[0].index[0] == 1000 + WINDOW - 1
    with pytest.raises(ConfigError, match="do not apply: OwnData"):
        predicted(log, folder, trust=["sagittal.OwnData"], mapping=CASES / "14_predict_mapping/mapping.yaml")


@pytest.mark.parametrize(
    ("file", "robot"), [("bags/a1_trot.bag", "a1"), ("sensor_labels/go1_as_saved.csv", "go1")]
)
def test_from_a_real_log_as_saved_to_predictions_on_it(reference, trained, tmp_path, capsys, file, robot):
    log, labelled = Path(shutil.copy(reference / "data" / file, tmp_path)), tmp_path / "walk.npz"
    if log.suffix == ".csv":
        with pytest.raises(SystemExit):
            data.main(["check", str(log), "--robot", robot])
        (tmp_path / "mapping.yaml").write_text(capsys.readouterr().out)
    data.main(["label", str(log), "--robot", robot, "--force", "auto", "--out", str(labelled)])
    keys = [f"robot={robot}", f"data.path={labelled}", "data.test_share=0.2", f"data.window={WINDOW}"]
    folder = trained("legnet", *keys, "data.check=strict").path
    for path in (log, labelled):
        predict(folder, path, tmp_path / f"{path.suffix}.out")
    raw, copy = (pd.read_csv(tmp_path / f"{path.suffix}.out").filter(like="p_") for path in (log, labelled))
    assert len(raw) > 1000
    assert "ALARM" not in capsys.readouterr().out
    np.testing.assert_allclose(raw, copy, atol=1e-5)


def first_rows_zero(values):
    return values * (np.arange(len(values)) >= 12)[:, None]


def frozen(values):
    return values[np.r_[:100, [100] * 50, 150 : len(values)]]


SIGNALS = ("q", "qd", "imu_acc", "imu_omega")


@pytest.mark.parametrize(
    ("fields", "fault", "alarm"),
    [
        (["q"], np.degrees, "Degrees for radians: q "),
        (
            ["q"],
            lambda q: q * np.where(np.arange(12) == 5, -1, 1),
            "Flipped sign or another zero: FR_calf_joint ",
        ),
        (["imu_acc"], lambda acc: acc / 9.81, "Units: the mean of imu_acc is near 1"),
        (["imu_acc"], lambda acc: acc - acc.mean(axis=0), "Gravity: "),
        (["imu_acc", "imu_omega"], lambda vectors: vectors * [1, -1, -1], "Rotated IMU: "),
        (["imu_omega"], lambda omega: np.degrees(omega + 0.1), "Degrees for radians: imu_omega "),
        (SIGNALS, first_rows_zero, "Start-up zeros: every value of q and the IMU is 0 in rows 0 to 11"),
        (
            SIGNALS,
            frozen,
            "Frozen link: the last message of the joints and the IMU is repeated in rows 101 to 149",
        ),
    ],
)
def test_a_log_in_other_conventions_raises_one_alarm_and_is_still_predicted(
    predicted, log, fields, fault, alarm
):
    sound, notes = predicted(log)
    assert "ALARM" not in notes
    lines, notes = predicted(log | {name: fault(log[name]) for name in fields})
    assert f"ALARM: {alarm}" in notes
    assert notes.count("ALARM") == 1
    assert lines.index.equals(sound.index)


def test_what_was_as_odd_in_training_is_no_alarm(trained, predicted, log, tmp_path):
    odd = log | {"q": np.degrees(log["q"]), "imu_acc": log["imu_acc"] * [0.1, -0.1, -0.1]}
    np.savez(tmp_path / "odd.npz", **odd)
    keys = [f"data.path={tmp_path / 'odd.npz'}", "data.test_share=0.2", f"data.window={WINDOW}"]
    folder = trained("legnet", "robot=go1", *keys, "data.check=off").path
    assert "ALARM" not in predicted(odd, folder)[1]
    assert "ALARM: Gravity: " in predicted(log, folder)[1]


def test_the_command_prints_the_alarms_of_a_long_log(run, log, tmp_path, capsys):
    rows = np.arange(40_000) % len(log["q"])
    long = {name: log[name][rows] for name in SIGNALS} | {"time": np.arange(len(rows)) / 100}
    long["imu_acc"][5000:] *= -1
    np.savez(tmp_path / "long.npz", **long)
    command.main([str(run), str(tmp_path / "long.npz"), "--out", str(tmp_path / "out.csv")])
    assert "\nALARM: Rotated IMU: " in "\n" + capsys.readouterr().out


def test_a_group_that_turns_the_robot_over_causes_no_alarm_and_hides_none(trained, predicted, log):
    """Its statistics are over whole orbits, in which gravity and the knees' bends cancel."""
    keys = [f"data.path={CASES / '16_single_log'}", "data.test_share=0.2", f"data.window={WINDOW}"]
    folder = trained("legnet", "robot=solo", "group=C2xC2xC2", *keys, "data.check=off").path
    assert "ALARM" not in predicted(log, folder)[1]
    assert "ALARM: Degrees for radians: q " in predicted(log | {"q": np.degrees(log["q"])}, folder)[1]
    assert "ALARM: Units: " in predicted(log | {"imu_acc": log["imu_acc"] / 9.81}, folder)[1]
