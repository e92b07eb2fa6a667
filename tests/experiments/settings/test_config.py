import subprocess
import sys

import pytest

from sagittal.cli.train import main
from sagittal.errors import ConfigError
from sagittal.experiments.settings._compose import compose, options


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("model=ecn", "Did you mean 'ecnn'? Choose from: cmmnet, cnn"),
        ("model.lrr=1", "Did you mean 'model.lr'?"),
        ("sed=1", "Did you mean 'seed'?"),
        ("model=emlp data.path=.", "data.samples"),
        ("robot=spot_the_dog", "robot.urdf=FILE"),
        ("model.lr=-1", "model.lr=-1 is not valid. Expected a number, above 0"),
        ("model.lr=nan", "model.lr=nan"),
        ("data.train_fraction=1.5", "at most 1"),
        ("seed=true", "a whole number"),
        ("seed=0,1", "add -m"),
        ("model=emlp model.activation=swish", "silu or tanh"),
        ("data.path=no/such/folder", "no/such/folder does not exist"),
        ("ecnn", "key=value"),
        ("seed=(", "Cannot parse"),
        ("trainer.max_steps=null", "never end"),
        ("--config-dir no/such/folder", "not a folder"),
    ],
)
def test_a_mistake_gets_a_short_error(capsys, arguments, words):
    with pytest.raises(SystemExit) as stop:
        main(arguments.split())
    message = capsys.readouterr().err
    assert stop.value.code == 2
    assert words in message
    assert len(message.splitlines()) <= 2


@pytest.mark.parametrize("argument", ["--help", "model.lrr=1"])
def test_help_and_mistakes_do_not_import_torch(repository, argument):
    command = [sys.executable, "-X", "importtime", repository / "scripts/train.py", argument]
    imported = {
        line.rpartition("|")[2].strip()
        for line in subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    }
    assert "hydra" in imported
    assert not imported & {"torch", "pinocchio", "wandb"}


@pytest.mark.parametrize(
    "name", ["my runs é", "a,b", "it's", "${oc.env:HOME}", r"back\slash", "123", "[x]=y", "end\\"]
)
def test_a_path_stays_text(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    assert compose([f"run_dir={name}"])["run_dir"] == str(tmp_path / name)


def test_each_model_selects_its_data_and_the_command_line_has_the_last_word():
    for model in options("model"):
        config = compose([f"model={model}"])
        contact = "cnn" in model or "gru" in model or model in ("legnet", "height", "stance")
        assert (config["model"]["name"], config["robot"]["name"]) == (
            model,
            "mini_cheetah" if contact else "solo",
        )
    config = compose(["experiment=paper_solo", "model=mlp", "robot=bolt", "model.width=64"])
    assert (config["model"]["equivariant"], config["robot"]["name"], config["model"]["width"]) == (
        False,
        "bolt",
        64,
    )


def test_the_published_contact_protocol():
    cnn, ecnn = (compose(["experiment=paper_contact", f"model={model}"]) for model in ("cnn", "ecnn"))
    assert (cnn["model"]["lr"], ecnn["model"]["lr"], ecnn["model"]["schedule"]) == (1e-4, 1e-5, "constant")
    assert (ecnn["trainer"]["max_epochs"], ecnn["trainer"]["max_steps"]) == (60, None)
    assert ecnn["data"]["require_official"]


def test_one_budget_on_the_command_line_lifts_the_other():
    assert compose(["trainer.max_epochs=60"])["trainer"]["max_steps"] is None
    assert compose(["trainer.max_epochs=60", "trainer.max_steps=5"])["trainer"]["max_epochs"] == 60


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "head", ["# @package _global_\n", "# Zürich\r\n# @package _global_\r\n", "---\n# @package _global_\n", ""]
)
def test_a_preset_of_ones_own_counts_however_it_was_saved(tmp_path, head, encoding):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment/mine.yaml").write_bytes(f"{head}model: {{lr: 2e-2}}\nseed: 7\n".encode(encoding))
    config = compose(["experiment=mine"], tmp_path)
    assert (config["model"]["lr"], config["seed"]) == (0.02, 7)


def test_a_config_that_a_built_in_one_would_hide_is_refused(tmp_path, repository):
    (tmp_path / "launcher").mkdir()
    (tmp_path / "launcher/slurm.yaml").write_text("name: slurm\npartition: gpu\n")
    with pytest.raises(ConfigError, match=r"slurm\.yaml has the name of a built-in config"):
        compose(["launcher=slurm"], tmp_path)
    assert compose([], repository / "configs") == compose()
