"""Soft models, from their settings to their run folders."""

import pytest
import torch

import sagittal
from sagittal.errors import ConfigError
from sagittal.experiments.runs import build_data, build_robot, build_task
from sagittal.experiments.settings import compose
from sagittal.experiments.training import train
from sagittal.models import ContactTask
from sagittal.nn import parameter_groups, soft_parameters
from sagittal.symmetry import JointPositions, Layout


@pytest.fixture(scope="module")
def robot(lab_config):
    return build_robot(lab_config("model=emlp"))


def test_a_short_log_teaches_a_sound_robots_model_which_encoder_is_off(tmp_path, robot):
    common = ["data.samples=2000", "data.position_range=1.2", "data.batch_size=64", "group=C2", "logger=csv"]
    common += ["model.width=64", "model.depth=2", "model.activation=silu", f"sweep_dir={tmp_path}"]
    sound = train(
        compose([*common, "model=emlp", "model.lr=2e-2", "trainer.max_steps=400", "trainer.figures=false"])
    )
    faulty = ["model=emlp_soft", "data.faults={zero:{HR_HFE:0.8}}", "data.sample_seed=1", "model.lr=1e-2"]
    config = compose([*common, *faulty, f"init_from={sound.path}", "trainer.max_steps=150"])
    data = build_data(config, build_robot(config))
    x = data.test.take(torch.arange(50))[0]
    torch.testing.assert_close(build_task(config, data)(x), sagittal.load_model(sound.path)(x))

    run = train(config)
    learned = run.results()["asymmetry"]
    assert "asymmetry" not in sound.results()
    assert not run.results()["meant_equivariant"]
    assert (learned["first"], learned["inputs"][0]["tied_with"]) == ("q_HR_HFE", ["q_HL_HFE"])
    assert (run.path / "figures/asymmetry.png").exists()
    errors = [run.results()["metrics"]["test/mse"]]
    reopened, (x, y) = sagittal.load_model(run.path), data.test.take(torch.arange(len(data.test)))
    errors.append(((reopened(x) - y) / torch.tensor(reopened.problem.output_scale)).square().mean().item())
    assert errors[0] == pytest.approx(errors[1], rel=1e-4)


@pytest.mark.parametrize(
    "settings",
    [
        ["model=ecnn_soft", "data.window=4", "data.ahead=true"],
        ["model=egru", "model.soft=true", "data.window=3"],
        ["model=mlp", "model.symmetrise=true", "model.soft=true"],
        ["model=residual"],
    ],
    ids=" ".join,
)
def test_any_symmetric_model_trains_soft_on_regression_data(lab_config, settings):
    results = train(lab_config(*settings, "model.width=8")).results()
    assert results["metrics"]["test/equivariance_error"] > 1e-4
    assert results["asymmetry"]["size"] > 1e-5


@pytest.mark.parametrize("network", ["CNN", "LegNet"])
def test_a_soft_contact_model_finds_a_leg_that_is_down_more_often(robot, network):
    torch.manual_seed(0)
    inputs = Layout(robot.symmetry, [JointPositions("q")])
    signature = {"inputs": inputs, "mean": [0] * 12, "scale": [1] * 12, "window": 4}
    task = ContactTask(signature, f"sagittal.models.{network}", soft=True, width=4)
    x, y = torch.randn(512, 4, 12), (torch.rand(512, 4) < torch.tensor([0.5, 0.5, 0.95, 0.5])).float()
    optimiser = torch.optim.AdamW(parameter_groups(task)[1:], 0.05)
    for _ in range(40):
        optimiser.zero_grad()
        task.training_step((x[:256], y[:256]), 0).backward()
        optimiser.step()
    assert task.asymmetry((x[256:], y[256:]))["first"] == task.problem.outputs.channels[2]
    assert "asymmetry" in task.figures(y, y, {"all": slice(0, 512)})
    assert task.training
    assert soft_parameters(task)[0].requires_grad


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["model=mlp", "model.soft=true"], "needs an equivariant model"),
        (["model=emlp", "model.softness=2"], "nothing without model.soft"),
        (["model=emlp_soft", "model.augment=true"], "Augmentation hides"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(lab_config, robot, settings, message):
    config = lab_config(*settings)
    with pytest.raises(ConfigError, match=message):
        build_task(config, build_data(config, robot))
