"""Windows in time. Every channel of these logs is its row's own time, so a window shows where it was cut."""

import pickle
import shutil

import numpy as np
import pytest
import torch

from sagittal.datamodules import ContactData, simulator
from sagittal.errors import ConfigError, DataError

WINDOW = 20


@pytest.fixture
def save(make_log, save_log, tmp_path):
    def write(name, time):
        log = make_log(len(time), seed=len(name))
        log["q"][:, 0], log["contacts"][:, 0] = time, np.arange(len(time)) % 2
        return save_log(tmp_path / name, log | {"time": time})

    return write


@pytest.fixture
def load(cheetah, tmp_path):
    def build(path=tmp_path, robot=cheetah, **keys):
        data = ContactData(robot, path, **{"window": WINDOW, "validation_stride": 1, "check": "off"} | keys)
        data.setup()
        return data

    return build


def times(samples):
    return samples.take(torch.arange(len(samples)))[0][:, :, 0].numpy()


def with_gaps(rows, *gaps):
    return np.arange(rows) / 100 + np.searchsorted(gaps, np.arange(rows), side="right")


def test_every_window_between_gaps_and_none_across(save, load):
    save("a.npz", with_gaps(400, 10, 150, 360))
    save("test.csv", with_gaps(100, 30))
    data = load(test_recordings="test")
    for samples, count in ((data.training, 121 + 171), (data.validation, 1 + 21), (data.test, 11 + 51)):
        assert len(samples) == count
        np.testing.assert_allclose(np.diff(times(samples)), 0.01, atol=1e-5)
    assert data.test_parts() == {"test": slice(0, 62)}
    assert "a: 3 gaps in time" in data.notices()[0]
    assert times(load(test_recordings="test", train_fraction=0.01).training)[:, 0] == pytest.approx([1.1])
    save("test.csv", with_gaps(30, 15))
    with pytest.raises(DataError, match=r"test.csv: 15 rows between gaps"):
        load(test_recordings="test")


@pytest.mark.parametrize("rate", [None, 130])
def test_mixed_rates_give_windows_of_one_rate_that_end_on_real_rows(save, load, rate):
    save("a.npz", np.arange(900) / 100)
    save("slow.npz", slow := np.arange(200) / 25)
    save("fast!.npz", np.arange(300) / 400)
    data = load(test_recordings="slow", rate=rate)
    step = 1 / (rate or 100)
    for samples in (data.training, data.validation, data.test):
        np.testing.assert_allclose(np.diff(times(samples)), step, atol=1e-5)
    windows, labels = data.test.take(torch.arange(len(data.test)))
    full = np.flatnonzero(slow >= (WINDOW - 1) * step)
    np.testing.assert_array_equal(windows[:, -1, 0], slow[full].astype(np.float32))
    np.testing.assert_array_equal(labels[:, 0], full % 2)
    assert data.signature()["rate"] == (rate or 100)
    assert f"slow: Windows are resampled from 25 to {rate or 100} rows a second." in data.notices()
    assert data.describe()["split"]["test"][0]["resampled_to"] == (rate or 100)


def test_rates_that_differ_a_little_are_left_alone(save, load):
    save("a.npz", np.arange(300) / 100)
    save("test.npz", np.arange(50) / 107)
    data = load(test_recordings="test")
    np.testing.assert_allclose(np.diff(times(data.test)), 1 / 107, atol=1e-5)
    assert data.notices() == []


def test_the_mixed_case(load, go1, log_cases):
    data = load(log_cases / "02_mixed_rates", go1, test_recordings="at_50hz")
    assert "at_50hz: Windows are resampled from 50 to 400 rows a second." in data.notices()


def test_a_split_in_time_shares_no_rows_and_is_reported(save, load):
    save("a.npz", with_gaps(500, 200))
    with pytest.raises(DataError, match=r"no test recording.*data.test_share=0.2"):
        load()
    data = load(test_share=0.2)
    spans = [(t.min(), t.max()) for t in map(times, (data.training, data.validation, data.test))]
    np.testing.assert_allclose(spans, [(0, 4.39), (4.4, 4.99), (5, 5.99)], atol=1e-5)
    assert data.describe()["data_source"] == "recordings, split in time"
    assert "The split is in time" in data.notices()[-1]
    with pytest.raises(DataError, match="too few for a window of 190 each"):
        load(test_share=0.2, window=190)
    with pytest.raises(ConfigError, match="Set only one"):
        load(test_share=0.2, test_recordings="a")


def test_a_split_in_time_refuses_a_copy_of_its_test_rows(save, load, tmp_path):
    with np.load(save("a.npz", with_gaps(500))) as log:
        np.savez(tmp_path / "copy.npz", **{name: values[380:] for name, values in log.items()})
    with pytest.raises(DataError, match="same recording is in training"):
        load(test_share=0.2)


def test_the_single_log_case_at_the_default_window(load, go1, log_cases):
    data = load(log_cases / "16_single_log", go1, test_share=0.2, window=150)
    rows = [(part[0]["first_row"], part[0]["rows"]) for part in data.describe()["split"].values()]
    assert rows == [(0, 300), (300, 150), (450, 150)]
    assert len(pickle.loads(pickle.dumps(data)).training) == 151


def test_checks_before_training(load, go1, log_cases):
    assert load(log_cases / "00_good", go1, test_share=0.2, check="strict").alarms() == []
    degrees = log_cases / "14_predict_mapping/walk.npz"
    wrong = {"mapping": log_cases / "06_no_velocities/mapping.yaml", "test_share": 0.2}
    alarms = load(degrees, go1, check="warn", **wrong).alarms()
    assert "deg" in alarms[0]
    assert load(degrees, go1, check=False, **wrong).alarms() == []
    with pytest.raises(DataError, match=r"(?s)data.check=strict.*deg"):
        load(degrees, go1, check="strict", **wrong)
    with pytest.raises(ConfigError, match=r"data.check: .*warn, strict, off"):
        load(check="loud")


def test_a_raw_bag_beside_its_labelled_copy_is_left_out(load, go1, log_cases, tmp_path):
    shutil.copy(log_cases / "11_other_formats/skipped.bag", tmp_path)
    with pytest.raises(DataError, match=r"skipped.bag: field 'contacts' is missing.*data.py label"):
        load(robot=go1)
    shutil.copy(log_cases / "00_good/walk.csv", tmp_path)
    assert "Left out, having no contacts: skipped." in load(robot=go1, test_share=0.2).notices()


def test_a_quadruped_without_recordings_is_simulated(load, go1, make_log, save_log, tmp_path, monkeypatch):
    for seed, name in enumerate(("sim_walk", "sim_test_walk")):
        save_log(tmp_path / go1.name / f"{name}.npz", make_log(seed=seed) | {"label_source": "simulated"})
    monkeypatch.setattr(simulator, "quadruped_recordings", lambda robot, rate: tmp_path / robot.name)
    data = load(None, go1)
    assert (list(data.test_parts()), data.describe()["data_source"]) == (["sim_test_walk"], "simulated")
    assert "download" not in data.notices()[0]
    with pytest.raises(ConfigError, match="require_official"):
        load(None, go1, require_official=True)
