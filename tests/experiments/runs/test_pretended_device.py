"""Every model on a device that is not there. Fake tensors hold no values, and refuse to mix devices."""

import os
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from pytorch_lightning.strategies import SingleDeviceStrategy
from torch._subclasses import FakeTensorMode
from torch.fx.experimental.symbolic_shapes import ShapeEnv

from sagittal.experiments import compose, train
from sagittal.experiments.runs import build_data, build_robot, build_task
from sagittal.experiments.runs._recorder import seed_step
from sagittal.experiments.settings import options
from sagittal.precision import tf32

# Without CUDA in the build, autograd has no queue for it. `meta` has one, and is as strictly kept apart.
DEVICE = torch.device("meta")
AHEAD = "data=regression data.inputs=[q,qd] data.targets=[q,v] data.horizon=0.1 data.window_seconds=0.2"


@pytest.fixture(scope="module")
def built(toy_recordings, tmp_path_factory):
    """`built(*overrides)` gives a task on the CPU, and one batch for it."""
    timed = tmp_path_factory.mktemp("timed")
    for file in toy_recordings.glob("*.npz"):
        with np.load(file) as arrays:
            np.savez(timed / file.name, **arrays, time=np.arange(1200) / 200)
    logs = [f"data.path={timed}", "data.check=off", "data.test_recordings=[forest]"]

    small = {"MomentumData": ["data.samples=200"], "ContactData": [*logs, "data.window=16"]}
    known = {}

    def build(*overrides):
        kind = compose(overrides)["data"]["_target_"].rpartition(".")[2]
        config = compose([*overrides, *small.get(kind, logs)])
        if "width" in config["model"]:
            config["model"]["width"] = 8
        if kind not in known:
            known[kind] = build_data(config, build_robot(config))
        task = build_task(config, known[kind])
        task.trainer = SimpleNamespace(global_step=0, strategy=SingleDeviceStrategy(DEVICE))
        return task, known[kind].training.take(torch.arange(4))

    return build


@pytest.fixture
def autocast_there(monkeypatch):
    """The pretended device has no autocast of its own for a model to turn off."""
    autocast = torch.autocast
    monkeypatch.setattr(torch, "autocast", lambda kind, **options: autocast("cpu", **options))


def step_and_predict(task, batch):
    with FakeTensorMode(allow_non_fake_inputs=True, shape_env=ShapeEnv()) as mode:
        task._apply(lambda tensor: mode.from_tensor(tensor.detach(), static_shapes=True).to(DEVICE))
        x, y = (mode.from_tensor(part, static_shapes=True).to(DEVICE) for part in batch)
        loss = task.train().training_step((x, y), 0)
        if loss is not None and loss.requires_grad:
            loss.backward()
            assert {p.grad.device for p in task.parameters() if p.grad is not None} == {DEVICE}
        with torch.no_grad():
            return task.eval().predict_step(x)


@pytest.mark.usefixtures("autocast_there")
@pytest.mark.parametrize(
    "overrides",
    [
        *(f"model={model}" for model in options("model")),
        "model=gru model.symmetrise=true",
        *(f"model={model} {AHEAD}" for model in ("mlp_aug", "emlp", "ecnn", "egru", "emlp_soft")),
    ],
)
def test_every_model_trains_and_predicts_there(built, overrides):
    task, batch = built(*overrides.split())
    if overrides == "model=height":  # it chooses its threshold on the CPU, from values that fakes lack
        task.network.fit = lambda: None
    predictions = step_and_predict(task, batch)
    assert (predictions.device, predictions.shape) == (DEVICE, (4, task.problem.outputs.dim))


def test_a_tensor_left_on_the_cpu_is_found(built):
    task, batch = built("model=mlp")
    stray = torch.ones(6)
    task.network.register_forward_hook(lambda module, inputs, output: output * stray)
    with pytest.raises(RuntimeError, match="device"):
        step_and_predict(task, batch)


def test_seeding_a_step_reads_no_file_and_reaches_the_device(monkeypatch):
    seeds, stats = [], []
    monkeypatch.setattr(torch.cuda, "manual_seed", seeds.append)
    real_stat = os.stat
    with monkeypatch.context() as patch:
        patch.setattr(os, "stat", lambda *args, **kwargs: stats.append(args) or real_stat(*args, **kwargs))
        seed_step(3, 7, 0, torch.device("cuda", 1))
        assert (seeds, stats) == ([torch.initial_seed()], [])
        torch.manual_seed(0)
        assert stats


def test_tf32_is_for_training_and_only_on_request(faults, tmp_path):
    seen = set()

    def note(module, inputs):
        if type(module).__name__ == "Net":
            seen.add(
                (module.training, torch.backends.cudnn.allow_tf32, torch.backends.cuda.matmul.allow_tf32)
            )

    with torch.nn.modules.module.register_module_forward_pre_hook(note):
        plain = train(compose([*faults.overrides, f"sweep_dir={tmp_path}"]))
        assert seen == {(True, False, False), (False, False, False)}
        assert train(compose([*faults.overrides, f"sweep_dir={tmp_path}", "trainer.tf32=false"])) == plain
        seen.clear()
        assert train(compose([*faults.overrides, f"sweep_dir={tmp_path}", "trainer.tf32=true"])) != plain
        assert seen == {(True, True, True), (False, False, False)}
    assert torch.backends.cudnn.allow_tf32


def test_tf32_is_forbidden_beside_a_programs_own_flags(monkeypatch):
    monkeypatch.setattr(torch.backends.cudnn.rnn, "fp32_precision", "ieee")
    with tf32(allowed=False):
        assert torch.backends.cudnn.conv.fp32_precision == "ieee"
    assert torch.backends.cudnn.conv.fp32_precision == "tf32"
