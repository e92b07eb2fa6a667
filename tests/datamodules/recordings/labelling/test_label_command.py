import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from scipy.io import loadmat, savemat
from sklearn.metrics import f1_score

from sagittal.cli.data._main import main
from sagittal.datamodules.recordings import find_recordings, load_mapping, make_schema, read_recording
from sagittal.datamodules.recordings.labelling import _files as labelling_files
from sagittal.datamodules.simulator._rollout import roll_out
from sagittal.datamodules.simulator._scenarios import RATE, TRAINING
from sagittal.datamodules.simulator._sensors import record
from sagittal.robots import load_robot


@functools.cache
def simulate(name):
    rng = np.random.default_rng(7)
    scenario = next(scenario for scenario in TRAINING if scenario.name == f"sim_{name}")
    return record(roll_out(replace(scenario, seconds=2), rng), rng)


def save(path, name="trot_flat", **changes):
    """An unlabelled recording; a change to None drops that key."""
    path.parent.mkdir(parents=True, exist_ok=True)
    arrays = simulate(name) | {"contacts": None} | changes
    savemat(path, {key: value for key, value in arrays.items() if value is not None})
    return path


def label(*arguments):
    main(["label", *map(str, arguments)])


@pytest.fixture
def refused(capsys):
    def message(*arguments):
        with pytest.raises(SystemExit):
            label(*arguments)
        return capsys.readouterr().err

    return message


@pytest.fixture(autouse=True)
def shortcuts(monkeypatch, request, tmp_path, kept_robots):
    monkeypatch.chdir(tmp_path)
    if "plot" not in request.node.name:
        monkeypatch.setattr(labelling_files, "plot_labels", lambda path, *_: path.touch())


@pytest.mark.parametrize("name", ["trot_flat", "pronk_gravel", "bound_flat"])
@pytest.mark.parametrize(
    ("options", "least"),
    [([], 0.88), (["--force", 10], 0.95), (["--force", "auto"], 0.95)],
    ids=["height", "force", "auto"],
)
def test_agrees_with_the_true_contacts(tmp_path, name, options, least):
    label(save(tmp_path / "in.mat", name), "--out", "out.mat", *options)
    assert f1_score(simulate(name)["contacts"], loadmat("out.mat")["contacts"], average="macro") > least


@pytest.mark.parametrize("options", [["--force", 10], ["--force", "auto"], ["--hanging", "in"]])
def test_hanging(tmp_path, options):
    label(save(tmp_path / "in.mat", "air_trot"), "--out", "out.mat", *options)
    assert not loadmat("out.mat")["contacts"].any()


def test_a_folder_gets_marked_copies_and_plots(tmp_path, capsys):
    source = save(tmp_path / "raw" / "day 1" / "$é_{.mat", contacts=simulate("trot_flat")["contacts"])
    save(tmp_path / "raw" / "b.mat", label_source="simulated", contacts=np.full((1700, 4), np.nan))
    before = source.read_bytes()
    label("raw", "--out", "done", "--plot-rows", 100, 99999)
    assert capsys.readouterr().out.count("against the file's own labels") == 1
    assert source.read_bytes() == before
    files = find_recordings(tmp_path / "done")
    assert files["$é_{"] == tmp_path / "done" / "day 1" / "$é_{.mat"
    assert [loadmat(file)["label_source"] for file in files.values()] == ["derived", "simulated derived"]
    assert np.array_equal(loadmat(files["b"])["q"], simulate("trot_flat")["q"])
    assert imread("done/b.mat.png").std() > 0.1
    main(["check", "done/b.mat"])
    assert "derived labels" in capsys.readouterr().out


@pytest.mark.parametrize("options", [[], ["--force", 10]])
def test_a_labs_own_columns_order_and_units(tmp_path, options):
    clean = simulate("bound_flat")
    fields = {
        "angle": np.degrees(clean["q"]),
        "load": -clean["force"][:, ::-1],
        **{name: clean[name] for name in ("qd", "imu_acc", "imu_omega")},
    }
    (tmp_path / "lab").mkdir()
    table = {f"{name}_{k}": column for name, values in fields.items() for k, column in enumerate(values.T)}
    pd.DataFrame(table).to_csv("lab/walk.csv", index=False)
    (tmp_path / "lab" / "mapping.yaml").write_text(
        f"rate: {RATE}\nlegs: [LH, RH, LF, RF]\n"
        "fields: {q: {columns: angle, unit: deg}, force: {columns: load, scale: -1}}"
    )
    label("lab", "--out", "done", *options)
    label(save(tmp_path / "clean.mat", "bound_flat"), "--out", "expected.mat", *options)
    file = tmp_path / "done" / "walk.csv"
    schema = make_schema(load_robot("mini_cheetah"), [file], load_mapping(None, file))
    recording = read_recording(file, schema)
    assert (schema.rate, recording.marks) == (RATE, {"derived"})
    assert (recording.contacts == loadmat("expected.mat")["contacts"]).mean() > 0.999
    np.testing.assert_allclose(recording["q"], clean["q"], atol=1e-5)


def test_plots_and_labels_a_biped_from_its_joint_angles(tmp_path):
    robot, phase = load_robot("bolt"), (np.arange(1000)[:, None] / 200 + [0, 0.5]) % 1
    bend = 0.5 + 0.3 * (phase > 0.6) * np.sin(np.pi * (phase - 0.6) / 0.4) ** 2
    q = (bend[..., None] * [0, 1, -2]).reshape(-1, 6)
    np.savez("bolt.npz", q=q)
    (tmp_path / "joints.yaml").write_text("fields: {qd: omit, v: omit, imu_acc: omit, imu_omega: omit}")
    label("bolt.npz", "--robot", "bolt", "--mapping", "joints.yaml", "--out", "out.npz")
    order = [min(joints) // 3 for joints in robot.symmetry.legs.values()]
    with np.load("out.npz") as out:
        assert f1_score(phase[:, order] <= 0.6, out["contacts"], average="macro") > 0.93


def test_never_overwrites(tmp_path, refused):
    source = save(tmp_path / "raw" / "a.mat")
    before = source.read_bytes()
    (tmp_path / "link.mat").symlink_to(source)
    for out in (source, "raw", "raw/../raw/a.mat", "link.mat"):
        assert "is an input" in refused(source, "--out", out, "--overwrite")
    for out in ("raw", "raw/labelled"):
        assert "within the input" in refused("raw", "--out", out, "--overwrite")
    assert source.read_bytes() == before
    for mine in (tmp_path / "b.mat.png", tmp_path / "b.mat"):
        mine.write_bytes(b"mine")
        assert f"{mine.name} exists" in refused(source, "--out", "b.mat")
        assert mine.read_bytes() == b"mine"
    label(source, "--out", "b.mat", "--overwrite")
    assert loadmat("b.mat")["contacts"].any()


def test_one_bad_file_leaves_no_output(tmp_path, refused):
    save(tmp_path / "raw" / "a.mat")
    save(tmp_path / "raw" / "b.mat", imu_acc=np.full((1700, 3), np.nan))
    assert "b.mat: field 'imu_acc' is NaN" in refused("raw", "--out", "done")
    assert not list(tmp_path.glob("done/*"))


@pytest.mark.parametrize(
    ("changes", "options", "note"),
    [
        ({"control_time": None}, [], "Without times"),
        ({"control_time": np.arange(1700)}, [], "Without times in seconds"),
        ({"force": np.full((1700, 4), -40)}, ["--force", 10], "scale: -1"),
        ({}, ["--min-lift", 0.5], "No step found for RF, LF, RH, LH"),
    ],
)
def test_notes(tmp_path, capsys, changes, options, note):
    label(save(tmp_path / "in.mat", **changes), "--out", "out", *options)
    assert note in capsys.readouterr().out


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"force": None}, ["--force", 10], "'force' is missing"),
        ({}, ["--force", "nan"], "--force must be"),
        ({}, ["--force", 0], "--force must be"),
        ({}, ["--force", "high"], "auto or a number"),
        ({}, ["--force", "auto", "--min-lift", 0.02], "do not apply"),
        ({}, ["--touchdown", 1], "below 1"),
        ({}, ["--force", 10, "--no-imu"], "do not apply"),
        ({}, ["--hanging", "inn"], "Did you mean 'in'"),
        ({}, ["--plot-rows", 5, 5], "--plot-rows"),
        ({}, ["--out", "out.xlsx"], ".parquet"),
    ],
)
def test_mistakes(tmp_path, refused, changes, options, message):
    assert message in refused(save(tmp_path / "in.mat", **changes), "--out", "out", *options)
