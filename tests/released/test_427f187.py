"""Run folders that release 427f187 wrote, from made-up logs with a clock, of which one has a gap."""

import json
import shutil
from pathlib import Path

import numpy as np
import onnxruntime
import pandas as pd
import pytest
import torch

import sagittal
from sagittal.cli import export, predict, report
from sagittal.experiments import compose, train
from sagittal.experiments.runs import RunFolder

RELEASE = Path(__file__).parents[1] / "fixtures" / "release_427f187"
RUNS = json.loads((RELEASE / "runs.json").read_text())


def stored(model):
    return RELEASE / "runs" / RUNS[model]["folder"]


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A working folder with the logs and the runs, as the release left it."""
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "lab"))
    return tmp_path / "lab"


@pytest.mark.parametrize("model", RUNS)
def test_a_stored_model_gives_the_outputs_that_it_gave(model):
    network = sagittal.load_model(stored(model))
    shape = network.problem.shape
    x = torch.arange(2.0 * np.prod(shape)).sin().view(2, *shape)
    np.testing.assert_allclose(network(x).detach(), RUNS[model]["outputs"], atol=1e-5)


@pytest.mark.parametrize("model", ["stance", "height", "legnet", "ecnn"])
def test_a_stored_model_predicts_the_rows_and_values_that_it_did(model, tmp_path):
    predict.main([str(stored(model)), str(RELEASE / "logs/forest.npz"), "--out", str(tmp_path / "out.csv")])
    now, then = pd.read_csv(tmp_path / "out.csv"), pd.read_csv(RELEASE / f"predicted_{model}.csv")
    assert list(now) == list(then)
    assert now["row"].tolist() == then["row"].tolist()
    np.testing.assert_allclose(now.filter(like="p_"), then.filter(like="p_"), atol=1e-5)


def test_a_stored_stance_model_streams_as_it_did(tmp_path):
    file = tmp_path / "stance.onnx"
    export.main([str(stored("stance")), "--streaming", "--max-rate", "200", "--out", str(file)])
    session = onnxruntime.InferenceSession(file)
    facts = {key: json.loads(value) for key, value in session.get_modelmeta().custom_metadata_map.items()}
    assert {key: facts[key] for key in RUNS["stance"]["metadata"]} == RUNS["stance"]["metadata"]

    with np.load(RELEASE / "logs/grass.npz") as log:
        rows = np.column_stack([log[name] for name in ("time", "q", "imu_acc", "imu_omega")])
    state = np.tile(rows[0], facts["state_rows"])
    for row in rows[:60]:
        probabilities, state = session.run(None, {"row": row, "state": state})
    np.testing.assert_allclose(probabilities, RUNS["stance"]["streamed"], atol=1e-5)


@pytest.mark.parametrize("model", ["height", "legnet", "ecnn", "emlp", "cmmnet"])
def test_a_released_command_finds_its_finished_run(model, lab, capsys):
    folder = train(compose([*RUNS[model]["overrides"], "sweep_dir=runs"]))
    assert folder.path.name == RUNS[model]["folder"]
    assert "already finished" in capsys.readouterr().out


def test_the_stored_settings_of_a_stance_run_find_it(lab, capsys):
    config = RunFolder(stored("stance")).config()
    config["data"]["path"] = str(lab / "logs")
    folder = train(config | {"sweep_dir": str(lab / "runs")})
    assert folder.path.name == RUNS["stance"]["folder"]
    assert "already finished" in capsys.readouterr().out


def test_stored_runs_are_reported(lab):
    report.main(["runs"])
    runs = pd.read_csv(lab / "runs/report/runs.csv")
    assert sorted(runs["model"]) == sorted(RUNS)
    assert set(runs["status"]) == {"finished"}
