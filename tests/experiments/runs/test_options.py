"""Precision, early validation, warm starts, figures and secrets."""

import csv

import numpy as np
import pytest
import torch

import sagittal
from sagittal.errors import ConfigError
from sagittal.experiments import compose, train
from sagittal.experiments.runs import Interrupted, build_data, build_robot
from sagittal.experiments.runs._schedule import Schedule
from sagittal.experiments.settings import TrainerSettings
from sagittal.models import MomentumTask

MODELS = ("cnn", "cnn_aug", "ecnn", "legnet", "height", "mlp", "mlp_aug", "emlp", "cmmnet")


@pytest.mark.filterwarnings("ignore:.*AMP with fp16 is not supported on CPU")
@pytest.mark.parametrize("precision", ["64-true", "bf16-mixed", "16-mixed"])
@pytest.mark.parametrize("model", MODELS)
def test_scores_in_any_precision_are_those_of_the_saved_model_in_float32(trained, model, precision):
    drawn = precision == "bf16-mixed" and model in ("ecnn", "emlp")
    quick = ["data.test_stride=20"] if model in MODELS[:5] else []
    folder = trained(
        model, f"trainer.precision={precision}", "trainer.max_steps=3", f"trainer.figures={drawn}", *quick
    )
    data, task = build_data(folder.config(), build_robot(folder.config())), sagittal.load_model(folder.path)
    x, y = data.test.take(torch.arange(len(data.test)))
    results = folder.results()
    assert results["metrics"]["test/loss"] == pytest.approx(task.loss(task.network(x), y).item(), rel=1e-5)
    assert results["device"] == "cpu"
    assert bool(list(folder.path.glob("figures/*.png"))) == drawn
    if model in ("ecnn", "legnet", "emlp", "cmmnet"):
        assert results["metrics"]["test/equivariance_error"] < 1e-5


def test_a_figure_that_fails_costs_no_result(faults, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(MomentumTask, "figures", lambda *_: 1 / 0)
    overrides = [o for o in faults.overrides if "faulty" not in o]
    assert train(compose([*overrides, f"run_dir={tmp_path}"])).status() == "finished"
    assert "ZeroDivisionError" in capsys.readouterr().err


def test_early_validations_thin_out_until_they_reach_the_interval():
    schedule = Schedule.of(TrainerSettings(max_steps=1100, val_check_interval=250, first_validation=10), 7)
    steps = [step for step in range(1, 1101) if schedule.validates(step)]
    assert steps[:7] == [10, 20, 30, 40, 53, 70, 93]
    assert steps[-3:] == [750, 1000, 1100]
    assert (np.diff(steps) <= np.maximum(10, np.array(steps[:-1]) / 3)).all()
    assert not Schedule.of(TrainerSettings(max_epochs=3), 7).early


def test_early_validation_changes_no_weight_and_resumes_exactly(
    faults, undisturbed, assert_same_run, tmp_path
):
    early = ("trainer.first_validation=2", "trainer.val_check_interval=7")
    config = compose([*faults.overrides, *early, f"run_dir={tmp_path}"])
    for call in (2, 3):
        faults.order("SIGUSR1", call)
        with pytest.raises(Interrupted):
            train(config)
    assert_same_run(train(config), undisturbed(*early))
    with (tmp_path / "metrics.csv").open() as file:
        assert [int(row["step"]) for row in csv.DictReader(file) if row["val/loss"]] == [2, 4, 6, 7, 9, 10]
    ours, theirs = (
        torch.load(run.last_checkpoint)["state_dict"] for run in (undisturbed(*early), undisturbed())
    )
    torch.testing.assert_close(ours, theirs, rtol=0, atol=0)


def test_a_warm_start_begins_as_the_earlier_model_under_its_normalisation(trained):
    first, quiet = trained("emlp"), ("model.lr=1e-12", "data.train_fraction=0.05", "trainer.figures=false")
    second = trained("emlp", f"init_from={first.path}", *quiet)
    x = torch.randn(5, 24, generator=torch.Generator().manual_seed(0))
    torch.testing.assert_close(*(sagittal.load_model(run.path)(x) for run in (first, second)))
    assert second.path != trained("emlp", *quiet).path


@pytest.mark.parametrize(
    ("change", "message"),
    [("model.width=8", "another size"), ("model.activation=tanh", "activation=relu"), ("group=C2", "group")],
)
def test_a_warm_start_of_another_network_is_refused(trained, change, message):
    with pytest.raises(ConfigError, match=message):
        trained("emlp", f"init_from={trained('emlp').path}", change)


def test_the_run_folder_holds_no_secret(faults, tmp_path):
    secrets = ["launcher=slurm", "launcher.setup=['export WANDB_API_KEY=s3cr3t']", "+hub_token=s3cr3t"]
    folder = train(compose([*faults.overrides, *secrets, f"run_dir={tmp_path}"]))
    assert not [file for file in tmp_path.rglob("*") if file.is_file() and b"s3cr3t" in file.read_bytes()]
    assert folder.config()["launcher"]["name"] == "slurm"
