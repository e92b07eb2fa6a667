import inspect
import json
import tracemalloc
from functools import partial

import numpy as np
import pytest
import torch
import yaml

from sagittal.datamodules import ContactData, simulator
from sagittal.datamodules.recordings import Schema, official, read_recording
from sagittal.errors import ConfigError, DataError
from sagittal.robots import load_robot
from sagittal.symmetry import Layout

ROWS = {"asphalt_road": 400, "forest": 130, "grass": 300, "small_pebble": 90}
WINDOW = 20


@pytest.fixture(scope="module")
def logs(make_log):
    """The first channel numbers all rows: 1000 times the recording, plus the row."""
    logs = {name: make_log(rows, seed) for seed, (name, rows) in enumerate(ROWS.items())}
    for k, log in enumerate(logs.values()):
        log["q"][:, 0] = 1000 * k + np.arange(len(log["q"]))
    return logs


@pytest.fixture
def folder(tmp_path, logs, save_log):
    for (name, log), suffix in zip(logs.items(), (".mat", ".npz", ".parquet", ".csv"), strict=True):
        save_log(tmp_path / "logs" / suffix[1:] / f"{name}{suffix}", log)
    return tmp_path / "logs"


@pytest.fixture
def load(cheetah):
    def build(path, robot=cheetah, **keys):
        data = ContactData(robot, path, **{"window": WINDOW, "validation_stride": 1} | keys)
        data.prepare_data()
        data.setup("fit")
        return data

    return build


def everything(samples):
    return samples.take(torch.arange(len(samples)))


def row_numbers(samples):
    return everything(samples)[0][:, :, 0].long().numpy()


def test_windows_match_brute_force(load, folder, logs, channels):
    data = load(folder)
    spans = {
        data.training: [("asphalt_road", 0, 340), ("grass", 0, 255)],
        data.validation: [("asphalt_road", 340, 400), ("grass", 255, 300)],
        data.test: [("forest", 0, 130), ("small_pebble", 0, 90)],
    }
    for samples, segments in spans.items():
        ends = [
            (logs[name], end) for name, start, stop in segments for end in range(start + WINDOW, stop + 1)
        ]
        x, y = everything(samples)
        assert x.dtype == y.dtype == torch.float32
        np.testing.assert_array_equal(x, [channels(log)[end - WINDOW : end] for log, end in ends])
        np.testing.assert_array_equal(y, [log["contacts"][end - 1] for log, end in ends])
    assert data.test_parts() == {"forest": slice(0, 111), "small_pebble": slice(111, 182)}
    assert data.test.take(torch.arange(0))[0].shape == (0, WINDOW, 54)


def test_no_window_runs_across_a_join(load, folder):
    data = load(folder)
    for samples in (data.training, data.validation, data.test):
        assert (np.diff(row_numbers(samples)) == 1).all()


def test_splits_share_no_rows(load, folder):
    data = load(folder)
    used = [np.unique(row_numbers(samples)) for samples in (data.training, data.validation, data.test)]
    assert len(np.unique(np.concatenate(used))) == sum(map(len, used)) == sum(ROWS.values())


def test_the_fraction_changes_training_alone(load, folder):
    whole, part = load(folder), load(folder, train_fraction=0.2)
    assert np.unique(row_numbers(part.training)).tolist() == [*range(68), *range(2000, 2051)]
    for name in ("validation", "test"):
        np.testing.assert_array_equal(row_numbers(getattr(part, name)), row_numbers(getattr(whole, name)))
    assert len(load(folder, train_fraction=1e-6).training) == 2


def test_strides(load, folder):
    data = load(folder, validation_stride=10, test_stride=50)
    assert row_numbers(data.validation)[:, 0].tolist() == [340, 350, 360, 370, 380, 2255, 2265, 2275]
    assert row_numbers(data.test)[:, 0].tolist() == [1000, 1050, 1100, 3000, 3050]


def test_the_signature_holds_statistics_of_the_kept_rows_and_reads_a_recording(load, folder, logs, channels):
    robot = load_robot("mini_cheetah", group="K4")
    signature = json.loads(json.dumps(load(folder, robot, train_fraction=0.2).signature()))
    layout = Layout.from_dict(signature["inputs"])
    orbits = layout.orbit(np.vstack([channels(logs["asphalt_road"])[:68], channels(logs["grass"])[:51]]))
    np.testing.assert_allclose(signature["mean"], orbits.mean(axis=(0, 1), dtype=float), atol=1e-4)
    np.testing.assert_allclose(signature["scale"], orbits.std(axis=(0, 1), dtype=float), rtol=1e-4)
    assert (layout.symmetry.group.order, list(layout.symmetry.legs)) == (4, ["RF", "LF", "RH", "LH"])
    recording = read_recording(folder / "npz" / "forest.npz", Schema.from_dict(signature))
    np.testing.assert_array_equal(recording.inputs, channels(logs["forest"]))


def test_the_mirror_is_the_published_one(load, folder):
    legs = np.arange(12).reshape(4, 3)[[1, 0, 3, 2]].ravel()
    order = np.concatenate([legs, 12 + legs, range(24, 30), 30 + legs, 42 + legs])
    signs = [-1, 1, 1] * 8 + [1, -1, 1] + [-1, 1, -1] + [1, -1, 1] * 8
    x = np.arange(1.0, 55)
    np.testing.assert_allclose(
        Layout.from_dict(load(folder).signature()["inputs"]).transform(x, 1), x[order] * signs
    )


def test_naming_test_recordings(load, folder):
    assert list(load(folder, test_recordings=["Grass", "csv/*"]).test_parts()) == ["grass", "small_pebble"]
    (folder / "mapping.yaml").write_text("test_recordings: [asphalt_road.mat]")
    data = load(folder)
    assert list(data.test_parts()) == ["asphalt_road"]
    assert "all for training: small_pebble." in data.notices()[-1]
    with pytest.raises(ConfigError, match="Did you mean 'grass'"):
        load(folder, test_recordings="gras")
    with pytest.raises(DataError, match="no training recording"):
        load(folder, test_recordings="*")


def test_folders_that_cannot_be_split(load, folder, make_log, save_log):
    with pytest.raises(DataError, match=r"small_pebble.csv: 90 rows, shorter than a window of 100"):
        load(folder, window=100)
    with pytest.raises(DataError, match=r"asphalt_road.mat: the longest training recording has 400 rows"):
        load(folder, window=80)
    with pytest.raises(DataError, match="no test recording"):
        load(folder / "mat")
    save_log(folder / "none.npz", make_log(0))
    with pytest.raises(DataError, match=r"none.npz: 0 rows"):
        load(folder)


@pytest.mark.parametrize("rows", [slice(None), slice(100, 250), slice(-30, None)])
@pytest.mark.parametrize("source", ["grass", "forest"])
def test_a_copy_in_training_and_test_is_refused(load, folder, logs, save_log, rows, source):
    copy = {key: np.round(a[rows], 4) for key, a in logs[source].items()}
    save_log(folder / "copy.csv", copy | {"contacts": 1 - copy["contacts"]})
    with pytest.raises(DataError, match=r"same recording is in training .* and test .*copy.csv"):
        load(folder, test_recordings="copy" if source == "grass" else "forest")


def test_hashes_follow_content_not_format(load, folder, logs, save_log):
    before = load(folder).describe()
    (folder / "npz" / "forest.npz").unlink()
    save_log(folder / "forest.csv", logs["forest"])
    assert load(folder).describe() == before
    save_log(folder / "forest.csv", logs["forest"] | {"contacts": 1 - logs["forest"]["contacts"]})
    assert load(folder).describe()["split"]["test"][0]["sha256"] != before["split"]["test"][0]["sha256"]


def test_sources_are_reported(load, folder, make_log, save_log):
    load = partial(load, check="off")  # or a note on the joints' order would come first
    data = load(folder)
    assert data.describe()["data_source"] == "recordings"
    assert "Using 4 of the 15 official recording names; missing: air_jumping_gait" in data.notices()[0]
    assert load(folder, labels="derived").describe()["data_source"] == "recordings, derived labels"
    save_log(folder / "s.mat", make_log(seed=8) | {"label_source": "simulated"})
    save_log(folder / "d.csv", make_log(seed=9) | {"label_source": "derived"})
    data = load(folder)
    assert data.describe()["data_source"] == "simulated and recordings, derived labels"
    assert "simulated (s)" in data.notices()[0]
    assert "derived labels (d)" in data.notices()[2]


def test_the_default_is_the_download_or_else_simulated(load, tmp_path, make_log, save_log, monkeypatch):
    monkeypatch.setenv("SAGITTAL_CACHE", str(tmp_path))
    monkeypatch.setattr(simulator, "simulated_recordings", lambda: tmp_path / "sim")
    for seed, name in enumerate(["walk", simulator.TEST_RECORDINGS[0]]):
        save_log(tmp_path / "sim" / f"{name}.mat", make_log(seed=seed) | {"label_source": "simulated"})
    for data in (load(None), load(tmp_path / "sim")):
        assert data.describe()["data_source"] == "simulated"
        assert "scripts/data.py download" in data.notices()[0]
    with pytest.raises(DataError, match="no such file or folder"):
        load(tmp_path / "typo")
    with pytest.raises(DataError, match=r"data.py download"):
        load(None, require_official=True)

    for seed, name in enumerate(official.BLOB_IDS):
        path = save_log(official.download_dir() / f"{name}.mat", make_log(200, seed))
        monkeypatch.setitem(official.BLOB_IDS, name, official.blob_id(path))
    data = load(None, require_official=True)
    assert (data.describe()["data_source"], data.notices()) == ("official", [])
    assert set(data.test_parts()) == set(official.TEST)
    save_log(official.download_dir() / "grass.mat", make_log(seed=99))
    (official.download_dir() / "forest.mat").unlink()
    with pytest.raises(DataError, match=r"missing: forest; .* checksum: grass.* download"):
        load(None, require_official=True)


def test_the_excerpt(load, excerpt):
    data = load(excerpt, window=150)
    assert data.describe()["data_source"] == "recordings, derived labels"
    assert "derived labels (all recordings)" in data.notices()[1]
    assert list(data.test_parts()) == ["air_jumping_gait", "concrete_right_circle", "forest"]


def hexapod_urdf():
    inertia = '<inertia ixx=".01" iyy=".01" izz=".01" ixy="0" ixz="0" iyz="0"/>'
    inertial = f'<inertial><mass value="1"/>{inertia}</inertial>'
    parts = [f'<link name="base">{inertial}</link>']
    for k, (x, y) in enumerate((x, y) for x in (0.3, 0.0, -0.2) for y in (-0.1, 0.1)):
        chain = [("yaw", f"{x} {y} 0", "0 0 1"), ("lift", f"0 {y} 0", "1 0 0"), ("foot", f"0 {y} -0.2", None)]
        parent = "base"
        for part, origin, axis in chain:
            parts.append(
                f'<link name="{part}{k}">{inertial}</link>'
                f'<joint name="j{k}{part}" type="{"continuous" if axis else "fixed"}">'
                f'<parent link="{parent}"/>'
                f'<child link="{part}{k}"/><origin xyz="{origin}"/><axis xyz="{axis or "1 0 0"}"/></joint>'
            )
            parent = f"{part}{k}"
    return f'<robot name="hexapod">{"".join(parts)}</robot>'


@pytest.mark.parametrize(("name", "legs"), [("bolt", 2), ("hexapod", 6)])
def test_the_task_follows_the_robot(load, trained, tmp_path, make_log, save_log, name, legs):
    (tmp_path / "hexapod.urdf").write_text(hexapod_urdf())
    robot = load_robot(tmp_path / "hexapod.urdf" if name == "hexapod" else name)
    widths = {"q": len(robot.joints), "qd": len(robot.joints), "imu_acc": 3, "imu_omega": 3}
    for seed in (0, 1):
        save_log(tmp_path / f"{seed}.csv", make_log(200, seed, widths, legs))
    data = load(tmp_path, robot, test_recordings=[1])
    x, y = data.test.take(torch.arange(3))
    assert (x.shape, y.shape) == ((3, WINDOW, sum(widths.values()) + 6 * legs), (3, legs))
    torch.save(data.signature(), tmp_path / "signature.pt")
    layout = Layout.from_dict(torch.load(tmp_path / "signature.pt", weights_only=True)["inputs"])
    mirrored = {name: layout.transform(x.numpy(), 1)[..., part] for name, part in layout.slices.items()}
    p, _ = robot.foot_kinematics(mirrored["q"], mirrored["qd"])
    np.testing.assert_allclose(mirrored["p"], p.reshape(3, WINDOW, -1), atol=1e-4)
    with pytest.raises(ConfigError, match="built-in recordings are of mini_cheetah"):
        load(None, robot)

    choice = f"robot.urdf={tmp_path / 'hexapod.urdf'}" if name == "hexapod" else f"robot={name}"
    own = [choice, f"data.path={tmp_path}", "data.test_recordings=[1]", "data.window=20"]
    for model in ("ecnn", "legnet"):
        metrics = trained(model, *own).results()["metrics"]
        assert {f"test/f1_{leg}" for leg in robot.symmetry.legs} <= metrics.keys()
        assert metrics["test/equivariance_error"] < 1e-5


def test_memory_follows_rows(load, tmp_path, make_log, save_log):
    rows = 150_000
    save_log(tmp_path / "long.mat", {key: a.astype(float) for key, a in make_log(rows).items()})
    save_log(tmp_path / "forest.mat", make_log(seed=1))
    tracemalloc.start()
    try:
        data = load(tmp_path, window=150)
        data.training.take(data.training_indices(0))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2 * rows * 58 * 4


@pytest.mark.parametrize(
    "keys",
    [
        {"train_fraction": 0},
        {"train_fraction": 1.5},
        {"validation_share": 1},
        {"window": 1.5},
        {"batch_size": 0},
        {"test_stride": True},
        {"require_official": "yes"},
        {"labels": "guessed"},
        {"path": ""},
    ],
)
def test_bad_settings_fail_at_construction(cheetah, keys):
    with pytest.raises(ConfigError, match=f"data.{next(iter(keys))}"):
        ContactData(cheetah, **keys)


def test_the_config_lists_every_argument_with_its_default(repository):
    keys = yaml.safe_load((repository / "configs" / "data" / "contact.yaml").read_text())["data"]
    defaults = {name: p.default for name, p in inspect.signature(ContactData).parameters.items()}
    del keys["_target_"], defaults["robot"]
    assert keys == defaults
