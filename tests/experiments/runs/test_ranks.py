import shutil
from types import SimpleNamespace

import pytest
import torch
import yaml

from sagittal.experiments.runs._folder import RunFolder
from sagittal.experiments.runs._recorder import Recorder
from sagittal.experiments.runs._schedule import Schedule
from sagittal.experiments.runs._stopping import Interrupted, StopRequest
from sagittal.experiments.settings import Settings
from sagittal.experiments.settings._compose import compose
from sagittal.experiments.training import train

TWO = ("trainer.devices=2", "trainer.max_steps=14")


def test_two_processes_resume_exactly(faults, undisturbed, assert_same_run, tmp_path):
    config = compose([*faults.overrides, *TWO, f"run_dir={tmp_path}"])
    faults.order("SIGTERM", 9)
    with pytest.raises(Interrupted, match="at step 10"):
        train(config)
    assert not torch.distributed.is_initialized()
    assert_same_run(train(config), undisturbed(*TWO))


def test_two_processes_score_a_checkpoint_as_one_does(undisturbed, tmp_path):
    together, alone = undisturbed(*TWO), RunFolder(tmp_path / "alone")
    assert together.results()["split"]["test"]["rows"] % 2 == 1
    shutil.copytree(together.path, alone.path)
    (alone.path / "results.json").unlink()
    config = together.config() | {"run_dir": str(alone.path)}
    config["trainer"]["devices"] = 1
    (alone.path / "config.yaml").write_text(yaml.safe_dump(config))
    assert train(config).results()["metrics"] == pytest.approx(together.results()["metrics"], rel=1e-6)


def test_each_rank_and_step_draws_its_own_dropout(undisturbed):
    run = undisturbed()
    settings = Settings.of(run.config())
    recorder = Recorder(run, StopRequest(), [], settings, Schedule.of(settings.trainer, 5))

    def draws(step, rank):
        trainer = SimpleNamespace(global_step=step, global_rank=rank)
        recorder.on_train_batch_start(trainer, SimpleNamespace(device=torch.device("cpu")))
        return tuple(torch.rand(4).tolist())

    assert draws(2, 1) == draws(2, 1)
    assert len({draws(step, rank) for step in range(4) for rank in range(4)}) == 16
