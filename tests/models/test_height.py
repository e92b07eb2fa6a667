import numpy as np
import onnxruntime
import pytest
import pytorch_lightning as pl
import torch
from sklearn.metrics import f1_score
from torch.utils.data import DataLoader, TensorDataset

import sagittal
from sagittal.datamodules import ContactData
from sagittal.errors import ConfigError
from sagittal.experiments.export import export_onnx
from sagittal.experiments.prediction import predict
from sagittal.experiments.settings import compose
from sagittal.experiments.training import train
from sagittal.models import HeightTask
from sagittal.robots import load_robot

HEIGHTS = slice(32, 42, 3)
pytestmark = pytest.mark.filterwarnings("ignore:.*(many workers|LeafSpec|`srun`|validation_step).*")


@pytest.fixture(scope="module")
def signature(toy_recordings):
    data = ContactData(load_robot("mini_cheetah"), toy_recordings, window=2)
    data.setup()
    return data.signature()


def fit(signature, x, y, steps=4, task=None, start=None, callbacks=None, **options):
    task = task or HeightTask(signature, "sagittal.models.HeightRule", **options)
    trainer = pl.Trainer(
        max_steps=steps,
        callbacks=callbacks,
        accelerator="cpu",
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
    )
    trainer.fit(task, DataLoader(TensorDataset(x, y), len(x) // 4), ckpt_path=start)
    return task, trainer


def noisy_samples(reference):
    generator = torch.Generator().manual_seed(0)
    x = 0.5 * torch.randn(800, 2, 54, generator=generator)
    heights = x[:, -1, HEIGHTS]
    if reference == "lowest":
        heights = heights - heights.amin(dim=1, keepdim=True)
    return x, (heights + 0.2 * torch.randn(800, 4, generator=generator) < 0.3).float(), heights


@pytest.mark.parametrize("reference", ["hip", "lowest"])
def test_it_finds_the_reference_and_the_threshold_that_brute_force_finds(signature, reference):
    x, y, heights = noisy_samples(reference)
    task, _ = fit(signature, x, y)
    best = max(f1_score(y, heights < level, average="macro") for level in np.arange(0.1, 0.6, 0.01))
    assert f1_score(y, task(x), average="macro") == pytest.approx(best, abs=2e-3)
    assert bool(task.network.above_lowest) == (reference == "lowest")
    assert task.equivariance_error(x) == 0


def test_a_reference_can_be_chosen(signature):
    x, y, _ = noisy_samples("lowest")
    assert not fit(signature, x, y, reference="hip", width=8)[0].network.above_lowest
    with pytest.raises(ConfigError, match="lowest"):
        HeightTask(signature, "sagittal.models.HeightRule", reference="lowset")


def test_height_is_along_the_axis_on_which_the_feet_lie(signature):
    x, y, _ = noisy_samples("hip")
    mean = np.array(signature["mean"])
    mean[31:42:3] = 2.0  # up is -y
    turned = x.clone()
    turned[..., 31:42:3], turned[..., HEIGHTS] = 2 - x[..., HEIGHTS], 0
    task, _ = fit(signature | {"mean": mean.tolist(), "scale": [0.5] * 54}, turned, y)
    assert f1_score(y, task(turned), average="macro") > 0.9


def test_weight_averaging_is_refused(signature):
    with pytest.raises(ConfigError, match="no weights to average"):
        fit(signature, *noisy_samples("hip")[:2], callbacks=pl.callbacks.WeightAveraging())


def test_resuming_keeps_the_counts_and_a_new_fit_drops_them(signature, tmp_path):
    x, y, _ = noisy_samples("hip")
    task, trainer = fit(signature, x, y)
    trainer.save_checkpoint(tmp_path / "half.ckpt")
    resumed, _ = fit(signature, x, y, steps=8, start=tmp_path / "half.ckpt")
    assert resumed.network.counts.sum() == 2 * task.network.counts.sum()
    assert fit(signature, x, y, task=resumed)[0].network.counts.sum() == task.network.counts.sum()


def test_it_trains_loads_predicts_and_exports(toy_recordings, tmp_path):
    overrides = [f"data.path={toy_recordings}", f"sweep_dir={tmp_path}", "logger=csv", "trainer.max_steps=5"]
    run = train(compose(["model=height", *overrides]))
    metrics = run.results()["metrics"]
    assert metrics["test/f1_avg"] > 0.99
    assert "test/state_loss" not in metrics
    scores = predict(run.path, toy_recordings / "forest.npz", tmp_path / "out.csv")[1]
    assert scores["f1_avg"] == pytest.approx(metrics["test/f1_avg"])
    model, x = sagittal.load_model(run.path), noisy_samples("hip")[0][:8].repeat(1, 75, 1)
    export_onnx(model, tmp_path / "height.onnx")
    answers = onnxruntime.InferenceSession(tmp_path / "height.onnx").run(None, {"input": x.numpy()})[0]
    assert np.array_equal(answers, model(x).numpy())
