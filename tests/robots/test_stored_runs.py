"""The fixture was trained and predicted by release 076c54d, which took this biped's knees for its feet."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sagittal.cli import predict
from sagittal.errors import SagittalError
from sagittal.experiments.runs import RunFolder
from sagittal.experiments.settings import compose
from sagittal.experiments.training import train


@pytest.fixture
def stored(cases, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(cases.parents[1] / "knee_as_foot", tmp_path / "stored"))
    shutil.copy(cases / "mjcf_foot_is_knee.xml", "biped.xml")
    return RunFolder(tmp_path / "stored" / "run")


def test_a_run_with_the_knee_as_foot_predicts_as_it_was_trained(stored):
    predict.main(["run", "logs/b.csv", "--out", "now.csv"])
    now, then = pd.read_csv("now.csv"), pd.read_csv("predicted.csv")
    np.testing.assert_allclose(now[then.columns], then, atol=2e-6)


def test_a_run_with_other_feet_is_another_run(stored):
    settings = [
        *("model=legnet", "model.width=4", "robot.urdf=biped.xml", "logger=csv", "data.path=logs"),
        *("data.window=16", "data.test_recordings=b", "data.batch_size=16"),
        *("trainer.max_steps=6", "trainer.val_check_interval=3"),
    ]
    with pytest.raises(SagittalError, match="the data or the robot"):
        train(compose([*settings, "run_dir=run"]))
    knees = train(compose([*settings, "run_dir=knees", "robot.feet=[left_shin,right_shin]"]))
    assert knees.results()["split"] == stored.results()["split"]  # with a hash of the computed p and v


def test_a_run_whose_legs_now_have_other_names_predicts_as_it_was_trained(tmp_path, monkeypatch):
    """Release 427f187 trained and predicted it on faces_minus_x.urdf, with rear_left_foot as RF."""
    monkeypatch.chdir(
        shutil.copytree(Path(__file__).parent / "fixtures" / "backwards_legs", tmp_path / "stored")
    )
    predict.main(["run", "b.npz", "--out", "now.csv"])
    now, then = pd.read_csv("now.csv"), pd.read_csv("predicted.csv")
    np.testing.assert_allclose(now[then.columns], then, atol=2e-6)
