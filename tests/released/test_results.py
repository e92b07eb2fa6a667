"""A released command finds its folder, resumes its interrupted run and gives the result that it gave."""

import json
import shutil

import pytest

from sagittal.experiments.config import compose
from sagittal.experiments.folder import RunFolder
from sagittal.experiments.training import train

MODELS = ("cnn", "cnn_aug", "ecnn", "legnet", "mlp", "mlp_aug", "emlp", "cmmnet")
ROUNDING = 2e-4  # processors differ in it; another batch, mask or rate moves these losses far more


@pytest.fixture(scope="module")
def runs(released):
    return json.loads((released / "runs.json").read_text())


def command(run, recordings, sweep):
    data = [f"data.path={recordings}"] if run["task"] == "contact" else []
    return compose([*run["overrides"], *data, f"sweep_dir={sweep}"])


def assert_as_released(folder, run):
    assert folder.path.name == run["folder"]
    metrics = folder.results()["metrics"]
    assert {key: metrics[key] for key in run["losses"]} == pytest.approx(run["losses"], rel=ROUNDING)


@pytest.mark.parametrize("model", MODELS)
def test_a_seed_gives_the_released_result_in_the_released_folder(model, runs, toy_recordings, tmp_path):
    assert_as_released(train(command(runs[model], toy_recordings, tmp_path)), runs[model])


@pytest.mark.parametrize("model", ["legnet", "mlp_aug"])
def test_a_run_that_the_release_interrupted_is_resumed(
    model, runs, released, toy_recordings, tmp_path, capsys
):
    run = runs[model]
    folder = RunFolder(shutil.copytree(released / "interrupted" / model, tmp_path / run["folder"]))
    assert folder.status() == "interrupted"
    train(command(run, toy_recordings, tmp_path))
    assert "Resuming from step 7" in capsys.readouterr().out
    assert_as_released(folder, run)


def test_a_run_that_the_release_finished_is_found(released, tmp_path, capsys):
    stored = shutil.copytree(released.parent / "format_1" / "emlp", tmp_path / "emlp")
    train(RunFolder(stored).config() | {"run_dir": str(stored)})
    assert "already finished" in capsys.readouterr().out
