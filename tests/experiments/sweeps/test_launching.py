import pytest

from sagittal.cli.train import main
from sagittal.experiments.runs._checkpoints import read_checkpoint
from sagittal.experiments.runs._folder import RunFolder
from sagittal.experiments.sweeps._records import was_killed
from sagittal.yaml_files import read_yaml


@pytest.fixture
def sweep(tmp_path):
    return tmp_path / "día 1, 2"


@pytest.fixture
def launch(faults, sweep):
    def exit_status(*arguments):
        try:
            main(["-m", *faults.overrides, f"sweep_dir={sweep}", *arguments])
        except SystemExit as ending:
            return ending.code
        return 0

    return exit_status


def planned(sweep):
    return [RunFolder(sweep / file.stem) for file in sorted((sweep / "plan").iterdir())]


def test_crashes_spare_the_other_runs_and_are_made_good(
    launch, sweep, faults, undisturbed, assert_same_run, capsys
):
    grid = ("seed=0,1,2,3,3", "trainer.checkpoint_seconds=0", "launcher.concurrency=2")
    faults.order("SIGKILL", 6, seed=0)
    faults.order("kill while saving", 4, seed=1)
    faults.order("raise", 1, seed=2)
    assert launch(*grid) == 1
    folders, printed = planned(sweep), capsys.readouterr()
    assert [folder.status() for folder in folders] == ["failed", "failed", "failed", "finished"]
    assert "3 of 4 runs failed" in printed.err
    assert "was killed" in printed.out
    logs = [sweep / "logs" / f"{folder.path.name}.log" for folder in folders]
    assert [was_killed(log, "Any words.") for log in logs] == [True, True, False, False]
    assert "MemoryError" in (sweep / "logs" / f"{folders[2].path.name}.log").read_text()
    assert [read_checkpoint(folder.last_checkpoint)["global_step"] for folder in folders[:2]] == [5, 3]

    assert launch(*grid) == 0
    assert "3 failed, 1 finished" in capsys.readouterr().out
    assert "Resuming from step 5" in (sweep / "logs" / f"{folders[0].path.name}.log").read_text()
    for seed in (0, 1):
        assert_same_run(folders[seed], undisturbed(f"seed={seed}"))
    plan = read_yaml(sweep / "plan" / f"{folders[0].path.name}.yaml")
    assert folders[0].config() == plan | {"trainer": plan["trainer"] | {"threads": 1}}

    assert launch(*grid) == 0
    assert "Running" not in capsys.readouterr().out


def test_ctrl_c_saves_the_running_and_starts_no_more(launch, sweep, faults):
    faults.order("Ctrl-C at the launcher", 6)
    assert launch("seed=0,1", "launcher.concurrency=1") == 75
    assert [folder.status() for folder in planned(sweep)] == ["interrupted", "missing"]
    assert read_checkpoint(planned(sweep)[0].last_checkpoint)["global_step"] == 6


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("robot.urdf=nowhere", "nowhere does not exist"),
        ("group=C2,C3", "C3"),
        ("model.network=sagittal.models.MLP,sagittal.models.Absent", "cannot import"),
        ("trainer.accelerator=cpu,mps trainer.devices=2", "cannot run"),
        ("launcher=slurm launcher.minutes=3", "no time to train"),
        ("launcher=slurm launcher.gpus=1 trainer.devices=2", "launcher.gpus=1"),
        ("launcher=slurm +launcher.partiton=a", "Did you mean 'launcher.partition'"),
        ("launcher=slurm +launcher.sbatch.array=3", "cannot set 'array'"),
        ("+logger.ofline=true", "Unknown key 'logger.ofline'"),
        ("+launcher.runs_per_job=2", "Nothing reads launcher.runs_per_job with launcher=local"),
        ("launcher=slurm launcher.runs_at_once=2", "needs launcher.runs_per_job"),
        ("~launcher.name", "name: slurm"),
        ("launcher=slurm", "needs sbatch"),
    ],
)
def test_a_mistake_anywhere_in_the_grid_starts_nothing(launch, sweep, capsys, monkeypatch, mistake, message):
    monkeypatch.setenv("PATH", "")
    assert launch(*mistake.split()) == (1 if "sbatch" in message or "C3" in message else 2)
    assert message in capsys.readouterr().err
    assert not sweep.exists()
