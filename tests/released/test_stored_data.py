"""Files that a release wrote open in every later one. The fixtures are never regenerated."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

import sagittal
from sagittal.cli import predict, report
from sagittal.datamodules.recordings import load_mapping, make_schema, read_recording
from sagittal.experiments.runs._folder import RunFolder
from sagittal.experiments.training import train

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format_1"
EXPECTED = json.loads((FORMAT_1 / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_stored_model_gives_the_outputs_that_it_gave(name):
    model = sagittal.load_model(FORMAT_1 / name)
    shape = model.problem.shape
    x = torch.arange(2.0 * np.prod(shape)).sin().view(2, *shape)
    np.testing.assert_allclose(model(x).detach(), EXPECTED[name], atol=2e-6)


def test_stored_runs_are_reported(tmp_path):
    report.main([str(shutil.copytree(FORMAT_1, tmp_path / "sweep"))])
    runs = pd.read_csv(tmp_path / "sweep/report/runs.csv")
    assert sorted(runs["model"]) == sorted(EXPECTED)
    assert set(runs["status"]) == {"finished"}


def test_a_stored_run_is_recognised_and_finished_from_its_last_checkpoint(tmp_path, capsys):
    folder = RunFolder(shutil.copytree(FORMAT_1 / "emlp", tmp_path / "emlp"))
    stored = folder.results()["metrics"]
    (folder.path / "results.json").unlink()
    train(folder.config() | {"run_dir": str(folder.path)})
    assert "Resuming from step 30" in capsys.readouterr().out
    assert folder.results()["metrics"] == pytest.approx(stored, rel=1e-4, abs=1e-6)


def test_a_stored_labelled_recording_is_read_and_scored(tmp_path, capsys):
    file = FORMAT_1 / "labelled.mat"
    recording = read_recording(
        file, make_schema(sagittal.load_robot("mini_cheetah"), [file], load_mapping(None))
    )
    assert recording.contacts.sum(axis=0).tolist() == [159, 141, 143, 159]
    assert recording.marks == {"simulated", "derived"}
    predict.main([str(FORMAT_1 / "legnet"), str(file), "--out", str(tmp_path / "out.csv")])
    assert "261 predictions" in capsys.readouterr().out
