import pytest

from sagittal.cli.train import main
from sagittal.experiments.settings import Settings, compose, options


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("+sed=3", "Did you mean 'seed'?"),
        ("+Seeds=3", "'seed'"),
        ("+modle=cnn", "'model'"),
        ("+rundir=x", "'run_dir'"),
        ("+expriment=laptop", "'experiment'"),
        ("+callback.x=1", "'callbacks'"),
        ("+lr=0.1", "'model.lr'"),
        ("+training.max_steps=5", "'trainer.max_steps'"),
        ("+logger.ofline=true", "logger.ofline"),
        ("logger=csv +logger.project=x", "with logger=csv"),
        ("logger.name=tensorboard", "csv, wandb"),
        ("+launcher.partition=gpu", "with launcher=local"),
        ("launcher=slurm +launcher.partiton=gpu", "'launcher.partition'"),
        ("+robot.tolerence=1", "'robot.tolerance'"),
        ("+trainer.patiense=1", "'trainer.patience'"),
        ("+trainer.extras=1", "trainer.extras"),
        ("hydra.run.dir=out", "run_dir"),
        ("callbacks=[ema,sumary]", "'summary'"),
        ("-m +sed=0,1", "'seed'"),
        ("model=mlp data.samples=100 +data.sample=3", "'data.samples'"),
        ("model=mlp data.samples=100 +data.robot=go1", "data.robot"),
        ("model=mlp data.samples=100 +model.dropout=0.1", "model.dropout"),
    ],
)
def test_a_setting_that_nothing_reads_is_refused(arguments, words, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit) as stop:
        main(arguments.split())
    assert stop.value.code == 2
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_users_own_keys_keep_working():
    own = ["+note=hello", "+date=2026-01-02", "+name=trial", "+tags=[a,b]", "+lr=0.5", "model.lr=${lr}"]
    config = compose([*own, "+seeds={first: 4}", "seed=${seeds.first}"])
    assert (config["note"], config["model"]["lr"], config["seed"]) == ("hello", 0.5, 4)


def test_a_preset_may_hold_the_keys_of_a_launcher_that_is_not_chosen(tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_text("launcher: {minutes: 30}\nlogger: {project: lab}\n")
    settings = Settings.of(compose(["experiment=mine", "logger=csv"], tmp_path))
    assert (settings.launcher.name, settings.logger.name) == ("local", "csv")


def test_typed_defaults_are_the_configs():
    """A stored config lacks newer keys, which then take the defaults of the types."""
    config = compose(["model=mlp"])
    budget = {key: config["trainer"][key] for key in ("max_steps", "val_check_interval")}
    assert Settings.of(config | {"trainer": budget}).trainer == Settings.of(config).trainer
    assert all(Settings.of(compose([f"callbacks={name}"])).callbacks for name in options("callbacks"))
