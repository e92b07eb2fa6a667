"""The recurrent models, and `model.symmetrise`."""

import numpy as np
import onnxruntime
import pytest
import torch

import sagittal
from sagittal.errors import ConfigError
from sagittal.experiments.export import export_onnx
from sagittal.experiments.runs import build_data, build_robot, build_task
from sagittal.experiments.settings import compose, identity
from sagittal.experiments.training import train


def built(config):
    data = build_data(config, build_robot(config))
    return build_task(config, data), data.test.take(torch.arange(16))[0]


@pytest.mark.parametrize(
    ("model", "exact"),
    [
        *[("gru", False), ("gru_aug", False), ("egru", True), ("cnn", False), ("ecnn", True)],
        *[("gru model.symmetrise=true", True), ("cnn model.symmetrise=true", True)],
    ],
)
def test_contact_models_are_exact_when_they_say_so(toy_recordings, model, exact):
    overrides = [*f"model={model}".split(), "model.width=6", "data.window=12", f"data.path={toy_recordings}"]
    task, x = built(compose(overrides))
    assert task.eval()(x).shape == (16, 4)
    assert task.meant_equivariant == exact
    assert (task.equivariance_error(x) < 1e-5) == exact


@pytest.mark.parametrize(
    "overrides",
    [
        "model=egru model.width=8 model.depth=2 data.window=4",
        "model=gru model.width=8 model.symmetrise=true data.window=4 data.ahead=true",
        "model=swish model.symmetrise=true",
    ],
)
def test_exact_after_training_through_checkpoint_and_export(lab_config, tmp_path, overrides):
    config = lab_config(*overrides.split())
    folder = train(config)
    assert folder.results()["metrics"]["test/equivariance_error"] < 1e-5
    model, x = sagittal.load_model(folder.path, trust=["torque_lab.Swish"]), built(config)[1]
    export_onnx(model, tmp_path / "model.onnx")
    session = onnxruntime.InferenceSession(tmp_path / "model.onnx")
    answers = [session.run(None, {"input": moved})[0] for moved in model.problem.inputs.orbit(x.numpy())]
    np.testing.assert_allclose(answers, model.problem.outputs.orbit(model(x).detach().numpy()), atol=1e-4)


def test_the_gru_reads_every_row_and_knows_their_order(lab_config):
    task, x = built(lab_config("model=egru", "model.width=8", "data.window=4"))
    task(x.requires_grad_()).sum().backward()
    assert x.grad.abs().sum(dim=(0, 2)).all()
    assert not torch.allclose(task(x), task(x.flip(1)), atol=1e-3)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("model=emlp model.symmetrise=true", "MLP is equivariant already"),
        ("model=egru", "gru, gru_aug and egru read windows"),
    ],
)
def test_refusals(lab_config, overrides, words):
    with pytest.raises(ConfigError, match=words):
        built(lab_config(*overrides.split()))


def test_only_symmetrise_true_changes_a_runs_identity():
    plain, off, on = (
        identity(compose(["model=mlp", *more]))
        for more in ([], ["model.symmetrise=false"], ["model.symmetrise=true"])
    )
    assert plain == off != on
