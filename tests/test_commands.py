"""What every command has in common."""

import logging
import re
import subprocess
import sys
import tomllib
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

import pytest

import sagittal
from sagittal.experiments import compose, train

COMMANDS = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]["scripts"]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_gives_the_installed_version(command, capsys):
    module, _, name = COMMANDS[command].partition(":")
    with pytest.raises(SystemExit) as ending:
        getattr(import_module(module), name)(["--version"])
    assert (ending.value.code, capsys.readouterr().out) == (0, f"sagittal {version('sagittal')}\n")
    assert version("sagittal") == sagittal.__version__


def test_a_program_can_silence_the_library(tmp_path, capsys, caplog):
    quiet = ("trainer.figures=false", "logger=csv")
    config = compose(["model=mlp", "data.samples=200", "trainer.max_steps=2", f"run_dir={tmp_path}", *quiet])
    with caplog.at_level(logging.ERROR, "sagittal"):
        train(config)
    assert capsys.readouterr() == ("", "")
    train(config)
    assert "already finished" in capsys.readouterr().out


@pytest.mark.parametrize("command", ["sagittal-mirror", "sagittal-train", "sagittal-symmetry"])
def test_a_command_names_a_library_that_is_missing(command, tmp_path):
    """As after `pip install --no-deps`: `-S` hides every installed library."""
    (tmp_path / "sagittal").symlink_to(Path(sagittal.__file__).parent)
    program = f"from {COMMANDS[command].partition(':')[0]} import main; main(['solo'])"
    done = subprocess.run([sys.executable, "-S", "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert re.fullmatch(r"error: .* needs \w+, which is not installed\..*pip install.*\n", done.stderr)
