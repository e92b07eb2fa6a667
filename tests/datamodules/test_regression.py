"""Logs whose values are known functions of time, so that each sample tells where it was cut."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

from sagittal.datamodules import RegressionData
from sagittal.errors import ConfigError, DataError
from sagittal.robots import load_robot
from sagittal.symmetry import Layout

GAP = (3.0, 4.0)


def ramps(rate, seconds=10.0, start=0.0):
    """`q` is the time, `tau` twice that plus the joint's number; nothing is logged within the gap."""
    time = np.arange(round(seconds * rate)) / rate
    time = time[(time < GAP[0]) | (time >= GAP[1])] + start
    q = np.tile(time[:, None], 12)
    return {"time": time, "q": q, "tau": 2 * q + np.arange(12), "imu_acc": np.full((len(time), 3), np.nan)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ramps")
    np.savez(folder / "fast.npz", **ramps(400))
    np.savez(folder / "slow.npz", **ramps(50, start=20))
    return folder


@pytest.fixture
def load(go1, folder):
    def data(path=folder, robot=go1, **keys):
        loaded = RegressionData(
            robot, path, **{"inputs": ["q"], "targets": ["tau"], "test_share": 0.2, "check": "off"} | keys
        )
        loaded.setup()
        return loaded

    return data


def everything(split):
    return [part.numpy() for part in split.take(torch.arange(len(split)))]


def test_single_rows_are_all_used_once_and_other_fields_are_not_read(load):
    data = load()
    x, y = np.concatenate([everything(s) for s in (data.training, data.validation, data.test)], axis=1)
    np.testing.assert_allclose(
        np.sort(x[:, 0]), [*ramps(400)["time"], *ramps(50, start=20)["time"]], atol=1e-5
    )
    np.testing.assert_allclose(y, 2 * x + np.arange(12), atol=1e-5)
    assert data.signature()["window"] is None


def test_windows_and_horizons_are_in_seconds_and_cross_no_gap_or_cut(load):
    data, covered = load(window_seconds=0.09, lags=4, horizon=0.05), []
    for split in (data.training, data.validation, data.test):
        x, y = everything(split)
        now = x[:, -1, :1]
        np.testing.assert_allclose(x[..., 0], now - [0.09, 0.06, 0.03, 0], atol=1e-5)
        np.testing.assert_allclose(y, 2 * (now + 0.05) + np.arange(12), atol=2e-5)
        assert not ((now % 20 + 0.05 > GAP[0]) & (now % 20 - 0.09 < GAP[1] - 1e-4)).any()
        covered.append([(now[part].min() - 0.09, now[part].max() + 0.05) for part in split.parts().values()])
    assert (np.diff(np.transpose(covered, (1, 0, 2)).reshape(2, -1)) > 0).all()
    assert len(data.test) == (720 - 36 - 20) + (90 - 5 - 3)


def test_no_window_reads_a_later_row(load, tmp_path):
    log = ramps(50)
    log["time"] += np.random.default_rng(0).uniform(-0.004, 0.004, len(log["time"]))
    log["q"] = log["tau"] = np.tile(np.arange(len(log["time"]))[:, None], 12)
    np.savez(tmp_path / "a.npz", **log)
    x, y = everything(load(tmp_path, window_seconds=0.05).training)
    np.testing.assert_array_equal(x[:, -1], y)
    assert (np.diff(x, axis=1) > 0).all()


def test_the_change_of_a_target_that_is_an_input(load, go1, tmp_path):
    rng = np.random.default_rng(0)
    steps = rng.normal(0.01, 0.1, (2000, 12))
    np.savez(
        tmp_path / "a.npz",
        time=np.arange(2000) / 100,
        q=steps.cumsum(axis=0),
        tau=rng.normal(3, 1, (2000, 12)),
    )
    data = load(tmp_path, targets=["tau", "q"], horizon=0.01)
    signature, (x, y) = data.signature(), everything(data.training)
    images = go1.symmetry.joint_space.orbit(y[:, 12:] - x).reshape(-1, 12)
    assert signature["changes"] == ["q"]
    np.testing.assert_allclose(signature["change_mean"][12:], images.mean(axis=0), atol=1e-5)
    np.testing.assert_allclose(signature["change_scale"][12:], images.std(axis=0), rtol=1e-4)
    np.testing.assert_allclose(signature["change_mean"][:12], signature["output_mean"][:12], atol=0.01)


def test_scores_compare_across_inputs_windows_sizes_and_groups(load):
    def facts(**keys):
        data = load(**keys)
        return data.describe()["split"]["test"], data.signature()["score_scale"]

    plain = facts()
    assert facts(inputs=["p"]) == facts(window_seconds=0.2) == facts(train_fraction=0.1) == plain
    assert facts(robot=load_robot("go1", group="C1")) == plain
    assert facts(horizon=0.1)[0] != plain[0]
    assert load(train_fraction=0.1).signature()["output_scale"] != load().signature()["output_scale"]


@pytest.mark.parametrize("name", ["q", "tau", "time"])
def test_a_changed_test_row_changes_the_digest(load, tmp_path, name):
    log, digests = ramps(50), set()
    for _ in range(2):
        np.savez(tmp_path / "a.npz", **log)
        digests.add(load(tmp_path, window_seconds=0.1).test.digest())
        log[name][-3] += 0.001
    assert len(digests) == 2


def test_a_mended_type_or_clock_is_other_data_and_a_mended_label_is_not(load, tmp_path):
    np.savez(
        tmp_path / "a.npz",
        **{name: np.random.default_rng(k).normal(size=(99, 3)) for k, name in enumerate("xy")},
    )

    def split(x="vector", y="vector", unit="N", rate=50):
        fields = f"{{x: {{type: {x}}}, y: {{type: {y}, unit: {unit}}}}}"
        (tmp_path / "mapping.yaml").write_text(f"rate: {rate}\nfields: {fields}")
        data = load(tmp_path, inputs="x", targets="y", window_seconds=0.05)
        assert [field["name"] for field in data.own_types()] == ["x", "y"]
        return data.describe()["split"]

    first = split()
    assert split(unit="lb") == first
    for other in (split(x="pseudovector"), split(rate=51)):
        assert other != first
        assert other["test"] == first["test"]
    assert split(y="pseudovector")["test"] != first["test"]


def test_a_table_of_independent_rows_needs_no_clock_joints_or_legs(load, go1, tmp_path):
    values = np.random.default_rng(0).normal(size=(200, 4))
    pd.DataFrame(values, columns=["fx", "fy", "fz", "heat"]).to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "mapping.yaml").write_text(
        "fields: {f: {type: vector, columns: 'f{axis}'}, heat: {type: scalar}}"
    )
    symmetry = replace(go1.symmetry, legs={})
    legless = replace(go1, symmetry=symmetry, default_symmetry=symmetry, feet={})
    keys = {"inputs": "f", "targets": "heat", "robot": legless, "check": "warn"}
    data = load(tmp_path, **keys)
    assert not data.robot.symmetry.legs
    np.testing.assert_allclose(np.hstack(everything(data.test)), values[160:], atol=1e-6)
    _, x, y = next(RegressionData.stream(tmp_path / "a.csv", data.signature()))
    np.testing.assert_allclose(np.hstack([x, y]), values, atol=1e-6)
    for timed in ({"window_seconds": 0.1}, {"horizon": 0.1}):
        with pytest.raises(DataError, match="has no clock"):
            load(tmp_path, **keys, **timed)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"inputs": ["q", "tau"]}, "tau is in data.targets and in data.inputs"),
        ({"inputs": ["q", "q"]}, "data.inputs: 'q' is named twice"),
        ({"targets": []}, "data.targets: expected a list"),
        ({"targets": ["taus"]}, "Did you mean 'tau'"),
        ({"lags": 5}, "needs data.window_seconds"),
        ({"window_seconds": 0.1, "lags": 1}, "data.lags of 2 or more"),
        ({"horizon": -1}, "data.horizon"),
        ({"window_seconds": 30}, "lower data.window_seconds"),
        ({"targets": ["base_velocity"]}, "field 'base_velocity' is missing"),
    ],
)
def test_refusals(load, keys, message):
    with pytest.raises((ConfigError, DataError), match=message):
        load(**keys)


def test_a_target_under_another_name_is_still_among_the_inputs(load, tmp_path):
    (tmp_path / "m.yaml").write_text("fields: {load: {type: scalar, columns: [tau_2]}}")
    with pytest.raises(ConfigError, match="tau is read from the same columns as the input load"):
        load(mapping=tmp_path / "m.yaml", inputs=["q", "load"])


def test_a_new_file_gives_the_samples_of_training(load, folder):
    data = load(
        test_share=None, test_recordings="slow", targets=["q", "tau"], window_seconds=0.09, horizon=0.03
    )
    batches = list(RegressionData.stream(folder / "slow.npz", data.signature()))
    x, y = (torch.cat([batch[k] for batch in batches]) for k in (1, 2))
    known = ~y.isnan().any(dim=1)
    assert (~known).sum() == 4
    torch.testing.assert_close((x[known], y[known]), data.test.take(torch.arange(len(data.test))))


@pytest.mark.parametrize("inputs", [["q", "qd", "imu_acc", "imu_omega"], ["p", "imu_acc", "imu_omega"]])
def test_unitrees_order_raises_an_alarm_in_training_and_in_a_new_file(load, reference, tmp_path, inputs):
    walks, notes = reference / "data" / "go2", []
    log = np.load(walks / "walk_0.npz")
    np.savez(
        tmp_path / "a.npz", **{name: log[name] for name in ("time", "q", "qd", "imu_acc", "imu_omega", "tau")}
    )
    keys = {"robot": load_robot("go2"), "inputs": inputs, "check": "warn"}
    assert "joints: [FR_hip_joint" in " ".join(load(tmp_path, **keys).alarms())
    signature = load(walks, mapping=None, **keys).signature()
    (tmp_path / "mapping.yaml").write_text("rate: 50")
    options = {"mapping": None, "robot": None, "notify": notes.append}
    list(RegressionData.predict_file(lambda x: x, tmp_path / "a.npz", signature, **options))
    assert any(note.startswith("ALARM") and "joints: [FR_hip_joint" in note for note in notes)


def test_real_logs_raise_an_alarm_only_under_a_wrong_type(load, reference, tmp_path):
    keys = {"robot": load_robot("go2"), "inputs": ["q", "qd", "imu_acc", "imu_omega"], "check": "strict"}
    walks = reference / "data" / "go2"
    data = load(walks, targets=["tau", "force", "base_velocity", "q_target", "contacts"], **keys)
    assert Layout.from_dict(data.signature()["outputs"]).dim == 35
    (tmp_path / "m.yaml").write_text("fields: {tau: {type: joint_magnitudes}}")
    with pytest.raises(DataError, match=r"tau.*joint_values"):
        load(walks, mapping=tmp_path / "m.yaml", **keys)
