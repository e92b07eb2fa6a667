import csv
import signal

import pytest
import pytorch_lightning as pl
import torch

import sagittal
from sagittal.errors import ConfigError
from sagittal.experiments import compose, train
from sagittal.experiments.runs import Interrupted, RunFolder, StopRequest, build_data, build_robot
from sagittal.experiments.settings import options

BUILT_IN = "callbacks.mine._target_=pytorch_lightning.callbacks."
OWN = """
import numpy as np, pytorch_lightning as pl

class Shrink(pl.Callback):
    '''Changes the weights at each epoch's start and end, by what it has counted.'''

    def __init__(self, factor, stop_at=None):
        self.factor, self.stop_at, self.count = factor, stop_at, 0

    def on_train_epoch_end(self, trainer, task):
        self.count += 1
        for parameter in task.parameters():
            parameter.data.mul_(self.factor ** (self.count + trainer.current_epoch))

    on_train_epoch_start = on_train_epoch_end

    def on_train_batch_end(self, trainer, *_):
        trainer.should_stop |= trainer.global_step == self.stop_at

    def state_dict(self):
        return {"count": self.count}

    def load_state_dict(self, state):
        self.count = state["count"]

class Opaque(pl.Callback):
    def state_dict(self):
        return {"generator": np.random.default_rng()}
"""
SHRINK = ("callbacks.mine._target_=own_callbacks.Shrink", "callbacks.mine.factor=0.9")


@pytest.fixture(scope="module", autouse=True)
def own_callbacks(faults):
    (faults.folder / "own_callbacks.py").write_text(OWN)


def rows(folder):
    with (folder.path / "metrics.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("overrides", "steps"),
    [
        (("callbacks=[ema,checkpoint]",), 10),
        (SHRINK, 10),
        ((*SHRINK, "callbacks.mine.stop_at=6"), 6),
        (("callbacks=early_stopping", "callbacks.early_stopping={patience:1,min_delta:9}"), 8),
    ],
)
def test_a_run_with_callbacks_resumes_exactly(
    faults, undisturbed, assert_same_run, tmp_path, overrides, steps
):
    folder, config = RunFolder(tmp_path), compose([*faults.overrides, *overrides, f"run_dir={tmp_path}"])
    for _ in range(steps):
        with StopRequest() as stop:
            signal.raise_signal(signal.SIGUSR1)
            with pytest.raises(Interrupted, match="Saved and stopped"):
                train(config, stop)
    assert_same_run(train(config), undisturbed(*overrides))
    assert folder.results()["train_steps"] == steps
    assert folder.path.name != undisturbed().path.name != undisturbed(*overrides).path.name


@pytest.mark.filterwarnings("ignore:.*(LeafSpec|`srun` command)")
def test_the_averaged_weights_that_were_validated_are_the_ones_kept(trained):
    folder = trained("cmmnet", "callbacks=ema")
    data = build_data(folder.config(), build_robot(folder.config()))
    trainer = pl.Trainer(accelerator="cpu", logger=False, enable_progress_bar=False)
    (scores,) = trainer.validate(sagittal.load_model(folder.path), data, verbose=False)
    assert scores["val/loss"] == pytest.approx(folder.results()["metrics"]["val/loss"], rel=1e-6)
    assert scores["val/loss"] != pytest.approx(trained("cmmnet").results()["metrics"]["val/loss"], rel=1e-3)


def test_callbacks_that_only_watch_change_neither_the_result_nor_the_folder(faults, undisturbed, tmp_path):
    watchers = set(options("callbacks")) - {"ema", "early_stopping"}
    bar = f"{BUILT_IN}TQDMProgressBar"
    folder = train(
        compose([*faults.overrides, f"callbacks=[{','.join(watchers)}]", bar, f"sweep_dir={tmp_path}"])
    )
    assert folder.path.name == undisturbed().path.name
    assert folder.results()["metrics"] == undisturbed().results()["metrics"]
    for row, plain in zip(rows(folder), rows(undisturbed()), strict=True):
        assert {key: row[key] for key in plain} == plain
        assert float(row["lr-AdamW-momentum"]) == pytest.approx(0.9)
    kept = sorted((folder.path / "checkpoints" / "checkpoint").iterdir())
    assert [torch.load(file)["global_step"] for file in kept] == [10, 4, 8]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([f"{BUILT_IN}Timer"], "callbacks.mine: Timer ends a run by the clock"),
        ([f"{BUILT_IN}StochasticWeightAveraging"], "StochasticWeightAveraging .* callbacks=ema"),
        ([f"{BUILT_IN}GradientAccumulationScheduler"], "Raise data.batch_size"),
        ([f"{BUILT_IN}EarlyStopping"], "callbacks.mine: .*monitor"),
        ([f"{BUILT_IN}Nothing"], "cannot import"),
        (["callbacks.mine._target_=torch.nn.Linear"], "not a subclass of Callback"),
        (["callbacks.mine._target_=own_callbacks.Opaque"], "could not be resumed with the callback Opaque"),
        (["callbacks=early_stopping", "callbacks.early_stopping.patiense=1"], "early_stopping.patience'"),
        (["callbacks=ema", "callbacks.ema.decy=0.9"], "callbacks.ema.decay'"),
        (
            ["callbacks=early_stopping", "callbacks.early_stopping.monitor=val_loss"],
            "Did you mean 'val/loss'",
        ),
        (["callbacks.mine.patience=1"], "has no class"),
    ],
)
def test_a_callback_that_cannot_work_is_refused_by_name(faults, tmp_path, overrides, message):
    with pytest.raises(ConfigError, match=message):
        train(compose([*faults.overrides, *overrides, f"run_dir={tmp_path / 'run'}"]))
    assert not (tmp_path / "run" / "checkpoints").exists()
