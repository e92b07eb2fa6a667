import csv
import signal

import pytest

from sagittal.errors import ConfigError, RunError
from sagittal.experiments.runs._checkpoints import read_checkpoint
from sagittal.experiments.runs._folder import RunFolder
from sagittal.experiments.runs._stopping import Interrupted, StopRequest
from sagittal.experiments.settings._compose import compose
from sagittal.experiments.training import train


@pytest.fixture
def folder(tmp_path):
    return RunFolder(tmp_path / "run")


@pytest.fixture
def config(faults, folder):
    return lambda *overrides: compose([*faults.overrides, f"run_dir={folder.path}", *overrides])


def saved_step(folder):
    return read_checkpoint(folder.last_checkpoint)["global_step"]


def stop_after_every_step(config, folder):
    """The steps at which it saved. The last attempt has only the test left, and is let be."""
    steps = []
    while not steps or not read_checkpoint(folder.last_checkpoint)["callbacks"]["Recorder"]["done"]:
        with StopRequest() as stop:
            signal.raise_signal(signal.SIGUSR1)
            with pytest.raises(Interrupted):
                train(config, stop)
        assert saved_step(folder) not in steps
        steps.append(saved_step(folder))
    train(config)
    return steps


def test_a_run_resumed_at_every_step_is_the_same_run(config, folder, undisturbed, assert_same_run):
    assert stop_after_every_step(config(), folder) == list(range(1, 11))
    assert_same_run(folder, undisturbed())
    with (folder.path / "metrics.csv").open() as file:
        rows = [(int(row["step"]), bool(row["val/loss"])) for row in csv.DictReader(file)]
    assert rows == [(3, False), (4, True), (6, False), (8, True), (9, False), (10, True)]


def test_patience_is_counted_across_resumes(config, folder, undisturbed, assert_same_run):
    early = ("trainer.patience=2", "trainer.val_check_interval=1", "model.lr=3", "model.schedule=constant")
    stop_after_every_step(config(*early), folder)
    assert_same_run(folder, undisturbed(*early))
    assert folder.results()["train_steps"] == folder.results()["best_step"] + 2 < 10


@pytest.mark.parametrize(
    ("name", "mode", "call", "step"),
    [
        ("SIGTERM", "train", 2, 2),
        ("SIGINT", "train", 4, 4),  # the step before a validation
        ("SIGUSR2", "eval", 6, 8),  # in the second validation
        ("SIGTERM", "eval", 14, 10),  # in the test
    ],
)
def test_a_signal_saves_and_stops(
    config, folder, faults, undisturbed, assert_same_run, name, mode, call, step
):
    handler = signal.getsignal(getattr(signal, name))
    faults.order(name, call, mode=mode)
    with pytest.raises(Interrupted):
        train(config())
    assert (folder.status(), saved_step(folder)) == ("interrupted", step)
    assert signal.getsignal(getattr(signal, name)) is handler
    assert_same_run(train(config()), undisturbed())


def test_a_second_ctrl_c_stops_without_saving(config, folder, faults):
    faults.order("Ctrl-C twice", 2)
    with pytest.raises(Interrupted):
        train(config())
    assert folder.status() == "interrupted"
    assert not folder.last_checkpoint.exists()


def test_a_failed_run_is_retried_from_its_checkpoint(config, folder, faults, undisturbed, assert_same_run):
    faults.order("raise", 6)
    with pytest.raises(MemoryError):
        train(config("trainer.checkpoint_seconds=0"))
    assert (folder.status(), saved_step(folder)) == ("failed", 5)
    assert "as if the device were full" in folder.error_file.read_text()
    with pytest.raises(RunError, match=r"model\.lr: 0\.0024 there, 0\.1 here"):
        train(config("model.lr=0.1"))
    assert_same_run(train(config()), undisturbed())


def test_nan_fails_the_run_and_spares_its_checkpoint(config, folder, faults):
    faults.order("nan", 5)
    with pytest.raises(RunError, match="train/loss is nan at step 5"):
        train(config("trainer.checkpoint_seconds=0"))
    assert (folder.status(), saved_step(folder)) == ("failed", 4)


def test_a_run_that_failed_before_saving_gives_way_to_its_correction(config, folder):
    with pytest.raises(RunError, match="diverged"):
        train(config("model.lr=1e30"))
    assert folder.status() == "failed"
    assert train(config()).status() == "finished"


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (("model.network=sagittal.models.MLP", "+model.widht=3"), "widht"),
        (("trainer.accelerator=mps", "trainer.devices=2"), "trainer.accelerator=mps"),
        (("+trainer.accumulate_grad_batches=2",), "accumulate_grad_batches"),
    ],
)
def test_a_mistake_in_the_config_leaves_no_folder(config, folder, mistake, message):
    with pytest.raises(ConfigError, match=message):
        train(config(*mistake))
    assert not folder.path.exists()


@pytest.mark.parametrize("precision", ["64", "bf16-mixed"])
def test_other_precisions_resume_exactly(config, faults, undisturbed, assert_same_run, precision):
    chosen = (f"trainer.precision={precision}", "model=emlp")
    for mode, call in (("train", 5), ("eval", 10)):
        faults.order("SIGUSR1", call, mode=mode)
        with pytest.raises(Interrupted):
            train(config(*chosen))
    folder = train(config(*chosen))
    assert_same_run(folder, undisturbed(*chosen))
    if precision == "64":
        assert folder.results()["metrics"]["test/equivariance_error"] < 1e-12


def test_a_finished_run_is_left_alone(undisturbed):
    def stamps(folder):
        return {path: path.stat().st_mtime_ns for path in folder.path.rglob("[!.]*")}

    before = stamps(undisturbed())
    assert stamps(undisturbed("trainer.threads=2", "data.eval_batch_size=3")) == before


def test_a_second_writer_is_refused(config, folder, undisturbed):
    with folder.claim(undisturbed().config()):
        assert folder.status() == "running"
        with pytest.raises(RunError, match="Another process is writing"):
            train(config())
    assert folder.status() == "interrupted"


def test_files_that_are_no_runs_are_not_overwritten(config, folder):
    folder.path.mkdir()
    for name in ("metrics.csv", "config.yaml"):
        (folder.path / name).write_text("mine: true")
        with pytest.raises(RunError, match="Choose another run_dir"):
            train(config())
        assert [path.read_text() for path in folder.path.iterdir()] == ["mine: true"]
        (folder.path / name).unlink()


def test_a_planned_run_refuses_other_data(config):
    with pytest.raises(RunError, match="changed after this run was planned"):
        train(config() | {"fingerprint": "0123456789ab"})
