"""Both tasks under a plain `pl.Trainer`, as a user's own script would run them."""

import copy
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import pytorch_lightning as pl
import torch
from pytorch_lightning import callbacks, loggers
from pytorch_lightning.tuner import Tuner
from torch.utils.data import DataLoader, TensorDataset

import sagittal
from sagittal.datamodules import ContactData, MomentumData
from sagittal.errors import ConfigError
from sagittal.experiments.runs import build_data
from sagittal.models import ContactTask, MomentumTask

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*(LeafSpec|`srun` command|is not empty|many workers)"),
    pytest.mark.filterwarnings("ignore:.*smaller than the logging interval"),
]
QUIET = {"accelerator": "cpu", "enable_progress_bar": False, "enable_model_summary": False}


@pytest.fixture(scope="module", params=["momentum", "contact"])
def template(request, toy_recordings):
    if request.param == "momentum":
        data = MomentumData(sagittal.load_robot("solo"), samples=275, batch_size=32)
    else:
        robot = sagittal.load_robot("mini_cheetah")
        data = ContactData(robot, toy_recordings, window=16, batch_size=32, train_fraction=0.1, test_stride=9)
    data.setup("fit")
    assert data.steps_per_epoch == 6
    return data


@pytest.fixture
def data(template, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return copy.copy(template)


def make(data, seed=0, **options):
    torch.manual_seed(seed)
    if isinstance(data, MomentumData):
        return MomentumTask(data.signature(), "sagittal.models.CMMNet", width=8, depth=1, **options)
    return ContactTask(data.signature(), "sagittal.models.CNN", width=2, **options)


def trainer(*chosen, **settings):
    keeps = any(isinstance(callback, callbacks.Checkpoint) for callback in chosen)
    return pl.Trainer(
        callbacks=list(chosen), **QUIET | {"logger": False, "enable_checkpointing": keeps} | settings
    )


class Watch(pl.Callback):
    def __init__(self):
        self.rates, self.batches = [], []

    def on_train_batch_end(self, trainer, task, outputs, batch, index):
        self.batches.append(batch[0].sum().item())
        if trainer.global_step > len(self.rates):
            self.rates.append(trainer.optimizers[0].param_groups[0]["lr"])


def watched(data, task=None, *chosen, start=None, **settings):
    trainer(watch := Watch(), *chosen, **settings).fit(task or make(data), datamodule=data, ckpt_path=start)
    return watch


@pytest.mark.parametrize(
    ("budget", "steps"),
    [
        ({"max_epochs": 3}, 18),
        ({"max_steps": 14}, 14),
        ({"max_steps": 99, "max_epochs": 2}, 12),
        ({"max_epochs": 4, "limit_train_batches": 0.5}, 12),
        ({"max_epochs": 4, "accumulate_grad_batches": 2}, 12),
    ],
)
def test_the_cosine_follows_the_trainers_budget(data, budget, steps):
    rates = watched(data, make(data, lr=0.01, schedule="cosine"), limit_val_batches=0, **budget).rates
    curve = 0.005 * (1 + np.cos(math.pi * (np.arange(steps) + 0.5) / steps))
    assert rates == pytest.approx(curve, abs=4e-4 if "accumulate_grad_batches" in budget else 1e-12, rel=0.08)
    assert 0 < rates[-1] < 1e-4


@pytest.mark.parametrize("budget", [{"max_epochs": -1}, {"max_time": {"hours": 1}}])
def test_the_cosine_without_a_budget_says_so(data, budget):
    with pytest.raises(ConfigError, match="needs a budget"):
        watched(data, make(data, schedule="cosine"), **budget)


def test_an_unknown_schedule_is_refused(data):
    with pytest.raises(ConfigError, match="Did you mean 'cosine'"):
        make(data, schedule="cosin")


def test_accumulation_and_further_epochs_never_repeat_a_batch(data):
    plain = watched(data, max_epochs=2).batches
    assert len(set(plain)) == 12
    assert watched(data, max_epochs=2, accumulate_grad_batches=2).batches == plain


def test_overfitting_repeats_its_batches(data):
    seen = watched(data, max_epochs=2, overfit_batches=2).batches
    assert seen[:2] == seen[2:]


def test_seed_everything_decides_the_shuffle(data, monkeypatch):
    for name in ("PL_GLOBAL_SEED", "PL_SEED_WORKERS"):
        monkeypatch.setenv(name, "0")  # so that they are removed afterwards

    def order(seed):
        task = make(data)
        pl.seed_everything(seed, verbose=False)
        return watched(data, task, max_steps=3).batches

    assert order(1) == order(1) != order(2)


def test_callbacks_can_monitor_the_validation(data):
    stop = callbacks.EarlyStopping("val/loss", patience=2, min_delta=1e9)
    keep = callbacks.ModelCheckpoint(monitor="val/loss")
    task, fit = make(data), trainer(stop, keep, max_epochs=50, val_check_interval=0.5)
    fit.fit(task, datamodule=data)
    assert fit.global_step == 9  # three validations, half an epoch apart
    best = type(task).load_from_checkpoint(keep.best_model_path)
    (scores,) = trainer().validate(best, datamodule=data, verbose=False)
    assert scores["val/loss"] == pytest.approx(keep.best_model_score.item())


def test_testing_gives_the_metrics_of_results_json(data, trained):
    model = "emlp" if isinstance(data, MomentumData) else "ecnn"
    folder = trained(model)
    same = build_data(folder.config(), data.robot)
    task = type(make(data)).load_from_checkpoint(folder.best_checkpoint)
    (scores,), (validated,) = (getattr(trainer(), s)(task, same, verbose=False) for s in ("test", "validate"))
    assert scores | validated == pytest.approx(folder.results()["metrics"], rel=1e-5)


def test_predicting_gives_the_physical_outputs_of_the_test_split(data):
    task = make(data).eval()
    x, _ = data.test.take(torch.arange(len(data.test)))
    for source in ({"datamodule": data}, {"dataloaders": DataLoader(x, 7)}):
        torch.testing.assert_close(torch.cat(trainer().predict(task, **source)), task(x))


def test_loaders_work_without_their_data_module(data):
    task, table = make(data, schedule="cosine"), TensorDataset(*data.test.take(torch.arange(9)))
    trainer(watch := Watch(), max_epochs=2).fit(task, data.train_dataloader(), DataLoader(table, 4))
    assert len(set(watch.batches)) == 12
    assert "test/loss" in trainer().test(task, DataLoader(table, 4), verbose=False)[0]


@pytest.mark.parametrize("averaging", [callbacks.WeightAveraging, callbacks.EMAWeightAveraging])
def test_weight_averaging_validates_the_model_that_it_leaves(data, averaging):
    task, fit = make(data, lr=0.01), trainer(averaging(), max_epochs=3)
    fit.fit(task, datamodule=data)
    fresh = make(data)
    for ours, exact in zip(task.buffers(), fresh.buffers(), strict=True):
        assert torch.equal(ours, exact)
    fresh.load_state_dict(task.state_dict())
    (scores,) = trainer().validate(fresh, datamodule=data, verbose=False)
    assert scores["val/loss"] == fit.callback_metrics["val/loss"].item()


@pytest.mark.parametrize(
    ("every", "name", "done"),
    [({"every_n_epochs": 1}, "epoch=0-step=6", 6), ({"every_n_train_steps": 8}, "epoch=1-step=8", 8)],
)
@pytest.mark.parametrize("budget", [{"max_epochs": 3}, {"max_steps": 18}])
def test_resuming_goes_on_with_the_same_batches_and_rates(data, every, name, done, budget):
    keep = callbacks.ModelCheckpoint("kept", save_top_k=-1, **every)
    whole = watched(data, make(data, schedule="cosine"), keep, **budget)
    task = make(data, seed=5, schedule="cosine")
    rest = watched(copy.copy(data), task, keep, start=f"kept/{name}.ckpt", **budget)
    assert rest.batches == whole.batches[done:]
    assert rest.rates == whole.rates[done:]


def test_the_learning_rate_finder_overrides_the_schedule_and_sets_the_rate(data):
    task, fit = make(data, schedule="cosine"), trainer(watch := Watch(), max_epochs=4)
    used = []
    step = task.optimizer_step
    task.optimizer_step = lambda *a: (step(*a), used.append(a[2].param_groups[0]["lr"]))
    found = Tuner(fit).lr_find(task, datamodule=data, min_lr=1e-5, num_training=24, early_stop_threshold=None)
    assert used == pytest.approx(found.results["lr"])
    assert task.lr == found.suggestion()
    fit.fit(task, datamodule=data)
    assert max(watch.rates) == pytest.approx(task.lr, rel=0.02)
    assert len(watch.rates) == 24


def test_a_logger_gets_losses_scores_and_settings(data):
    logger = loggers.CSVLogger("logs")
    settings = {"max_epochs": 1, "log_every_n_steps": 1, "accumulate_grad_batches": 2}
    task = make(data, lr=1e-9)
    trainer(logger=logger, **settings).fit(task, datamodule=data)
    table = pd.read_csv(f"{logger.log_dir}/metrics.csv")
    assert table["train/loss"].mean() == pytest.approx(table["val/loss"].mean(), rel=0.4)
    assert "lr: 1.0e-09" in Path(logger.log_dir, "hparams.yaml").read_text()


DISTRIBUTED = """
import pickle, sys, pytorch_lightning as pl, torch, sagittal
from sagittal.datamodules import ContactData, MomentumData
from sagittal.models import ContactTask, MomentumTask

def run(kind, data, network, **settings):
    pl.seed_everything(0)
    data.setup("fit")
    task = kind(data.signature(), f"sagittal.models.{network}", schedule="cosine", width=4, **OPTIONS[kind])
    trainer = pl.Trainer(accelerator="cpu", max_epochs=2, logger=False, **settings)
    trainer.fit(task, datamodule=data)
    return trainer.callback_metrics["val/loss"].item()

OPTIONS = {MomentumTask: {}, ContactTask: {"dropout": 0, "jitter": 0}}
if __name__ == "__main__":
    solo, cheetah = map(sagittal.load_robot, ("solo", "mini_cheetah"))
    cases = (
        (MomentumTask, MomentumData(solo, samples=205, batch_size=32), "MLP"),
        (ContactTask, ContactData(cheetah, sys.argv[1], window=16, train_fraction=0.1), "LegNet"),
    )
    pickle.loads(pickle.dumps(cases))  # as ddp_spawn does
    together = [run(*case, devices=2, strategy="ddp_fork") for case in cases]  # fork before any autograd
    for loss, case in zip(together, cases):
        print("losses", loss, run(*case))
"""


def test_lightnings_own_ddp_trains_as_one_process_does(toy_recordings, tmp_path, monkeypatch):
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo")
    (tmp_path / "script.py").write_text(DISTRIBUTED)
    command = [sys.executable, "script.py", toy_recordings]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    pairs = [line.split("losses")[1].split() for line in done.stdout.splitlines() if "losses" in line]
    assert len(pairs) == 2
    for together, alone in pairs:
        assert float(together) == pytest.approx(float(alone), rel=1e-4)
