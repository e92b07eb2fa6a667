"""The regression task, and how a model's task follows its data."""

import numpy as np
import pytest
import pytorch_lightning as pl
import torch
from sklearn.metrics import mean_squared_error, root_mean_squared_error

import sagittal
from sagittal.errors import ConfigError, DataError
from sagittal.experiments.runs import build_data, build_robot, build_task
from sagittal.experiments.settings import compose
from sagittal.experiments.training import train
from sagittal.models import ContactTask, MomentumTask, RegressionTask


@pytest.fixture(scope="module")
def built(lab_config):
    """`built(*overrides)`: an untrained task and its data."""
    robot = build_robot(lab_config("model=mlp"))

    def build(*overrides):
        config = lab_config(*overrides)
        data = build_data(config, robot)
        return build_task(config, data), data

    return build


def whole(split):
    return split.take(torch.arange(len(split)))


def test_a_labs_own_data_is_scored_as_regression_and_its_run_opens(lab_config):
    config = lab_config("model=emlp", "model.width=8", "trainer.figures=true", "group=C2")
    folder = train(config)
    results, model = folder.results(), sagittal.load_model(folder.path)
    x, y = whole(build_data(config, build_robot(config)).test)
    predicted, scale = model(x).detach(), np.array(model.problem.output_scale)
    expected = {
        "test/loss": mean_squared_error(y.numpy() / scale, predicted.numpy() / scale),
        "test/mse": mean_squared_error(y.numpy() / scale, predicted.numpy() / scale),
        "test/rmse_tau": root_mean_squared_error(y[:, :12].ravel(), predicted[:, :12].ravel()),
        "test/rmse_v": root_mean_squared_error(y[:, 12:].ravel(), predicted[:, 12:].ravel()),
        "test/equivariance_error": 0,
    }
    tested = {key: value for key, value in results["metrics"].items() if key.startswith("test/")}
    assert (results["task"], type(model)) == ("regression", RegressionTask)
    assert tested == pytest.approx(expected, rel=1e-5, abs=1e-5)
    assert {file.stem for file in (folder.path / "figures").iterdir()} == {"predicted_against_true", "traces"}


def test_a_target_that_is_an_input_is_learned_as_its_change_beside_no_change(lab_config):
    config = lab_config("model=emlp", "model.width=8", "data.ahead=true", "data.window=3")
    folder = train(config)
    results, model = folder.results(), sagittal.load_model(folder.path)
    x, y = whole(build_data(config, build_robot(config)).test)
    newest = x[:, -1, 3:]
    naive = np.hstack([np.tile(model.problem.output_mean[:12], (len(x), 1)), newest])
    scale, metrics = np.array(model.problem.output_scale), results["metrics"]
    assert metrics["test/no_change_rmse_q"] == pytest.approx((y[:, 12:] - newest).square().mean().sqrt())
    assert metrics["test/no_change_mse"] == pytest.approx(
        mean_squared_error(y.numpy() / scale, naive / scale)
    )
    walk = (y[:30, 12:] - newest[:30]).square().mean().sqrt()
    assert results["parts"]["walk"]["no_change_rmse_q"] == pytest.approx(walk)
    assert "test/no_change_rmse_tau" not in metrics
    assert metrics["test/rmse_q"] < 0.3  # untrained, it would miss by 1.1 or more if it learned q itself
    assert metrics["test/equivariance_error"] < 1e-5


@pytest.mark.parametrize(
    ("model", "window", "exact"),
    [
        *[("emlp", 4, True), ("mlp_aug", 4, False), ("cnn", 5, False)],
        *[("ecnn", 1, True), ("ecnn", 19, True), ("ecnn", 35, True)],
    ],
)
def test_networks_read_windows_to_their_newest_row(built, model, window, exact):
    task, data = built(f"model={model}", "model.width=8", f"data.window={window}")
    x = whole(data.test)[0].requires_grad_()
    task.eval()(x).sum().backward()
    assert x.grad[:, -1].any()
    assert (task.name, task.meant_equivariant) == ("regression", exact)
    assert (task.equivariance_error(x) < 1e-5) == exact


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("model=ecnn", "ecnn read windows, and this regression data gives single rows"),
        ("model=cmmnet", "CMMNet is a network for momentum, and this is regression data"),
        ("model=legnet data.window=8", "LegNet is a network for contact"),
        ("model=mlp data.without=[mean]", "lacks 'mean'"),
        ("model=mlp data.without=[inputs]", "lacks 'inputs'"),
        ("model=mlp data.without=[outputs] data.window=3", "lacks 'outputs'"),
        ("model=mlp data.without=[outputs,output_mean,output_scale]", "lacks 'outputs'"),
        ("model=mlp data.ahead=true data.without=[change_scale]", "lacks 'change_scale'"),
        ("model=mlp data.window=long", "'window' is a number of rows or None"),
    ],
)
def test_what_cannot_work_is_refused_by_name(built, overrides, words):
    with pytest.raises((ConfigError, DataError), match=words):
        built(*overrides.split())


def test_a_perceptron_follows_contact_data(toy_recordings):
    config = compose(["data=contact", "model=emlp", "model.width=4", f"data.path={toy_recordings}"])
    assert type(build_task(config, build_data(config, build_robot(config)))) is ContactTask


@pytest.mark.filterwarnings("ignore::lightning_fabric.utilities.warnings.PossibleUserWarning")
def test_a_plain_trainer_refuses_the_momentum_task_on_torques(built):
    data = built("model=mlp")[1]
    trainer = pl.Trainer(max_steps=1, barebones=True, accelerator="cpu")
    with pytest.raises(ConfigError, match=r"cannot score tau, v\. Use RegressionTask"):
        trainer.fit(MomentumTask(data.signature(), "sagittal.models.MLP", width=4), data)


def test_statistics_that_break_the_symmetry_are_named(built):
    task, data = built("model=emlp", "model.width=4")
    assert task.problem.lopsided_statistics() == []
    signature = data.signature() | {"scale": data.x.std(axis=0), "output_mean": data.y.mean(axis=0)}
    problem = RegressionTask(signature, "sagittal.models.MLP", width=4).problem
    assert problem.lopsided_statistics() == ["scale", "output_mean"]


def test_limits_bind_only_the_built_in_networks(built, lab_config):
    task = built("model=swish")[0]
    assert (task.name, task.meant_equivariant) == ("regression", False)
    with pytest.raises(ConfigError, match="lr=-1 is not valid"):
        lab_config("model=swish", "model.lr=-1")
    assert repr(lab_config("model=swish", "+model.dropout=0")["model"]["dropout"]) == "0.0"
