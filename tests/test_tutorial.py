"""The tutorial's commands, as they stand on its page, and the example scripts. Only the budgets are cut."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest

from sagittal.experiments import compose, train

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "tutorial.md").read_text()
HERE_DOCUMENT = re.compile(r"cat > (\S+) <<'EOF'\n(.*?)^EOF\n", re.MULTILINE | re.DOTALL)
SHORT = ["trainer.max_steps=20", "trainer.accelerator=cpu", "logger=csv"]
FEWER = {"seed=0,1,2": "seed=0,1", "data.train_fraction=0.25,0.5,1": "data.train_fraction=1"}


@pytest.fixture
def run_script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sagittal.experiments.runs.tune_process", lambda: None)

    def run(script, *arguments):
        monkeypatch.setattr(sys, "argv", [script, *arguments])
        runpy.run_path(str(ROOT / script), run_name="__main__")

    return run


def follow(block, run_script):
    for line in HERE_DOCUMENT.sub(r"write \1\n", block).replace("\\\n", " ").splitlines():
        program, *words = shlex.split(line)
        if program == "mkdir":
            Path(words[-1]).mkdir(parents=True)
        elif program == "write":
            Path(words[0]).write_text(dict(HERE_DOCUMENT.findall(block))[words[0]])
        elif words[0] == "scripts/train.py":
            figures = f"trainer.figures={'-m' not in words}"
            run_script(*(FEWER.get(word, word) for word in words), *SHORT, figures)
        else:
            run_script(*words)


def test_the_tutorial_goes_from_a_urdf_to_a_report(run_script, capsys):
    for language, block in re.findall(r"^```(sh|python)\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL):
        if language == "sh":
            follow(block, run_script)
        else:
            exec(block, {})
    said = capsys.readouterr().out
    assert "ALARM" not in said
    assert "FL_hip_joint    -FR_hip_joint" in said
    assert re.search(r"EMLP against MLP, in test MSE .* \(\S+ to \S+\)", said)
    assert Path("lab/first/figures/predicted_against_true.png").is_file()
    assert pd.read_csv("lab/predicted.csv").shape == (5995, 7)

    mapping = Path("lab/logs/mapping.yaml")
    mapping.write_text(mapping.read_text().replace("pseudovector", "vector"))
    config = compose(["experiment=stand", "model=emlp", "trainer.figures=false", *SHORT], Path("lab"))
    [alarm] = train(config).results()["alarms"]
    assert alarm.partition(",")[0] in PAGE


def test_the_layer_example_learns_and_stays_equivariant(run_script, capsys):
    run_script("docs/examples/equivariant_layer.py")
    unexplained, error = (float(line.rpartition(" ")[2]) for line in capsys.readouterr().out.splitlines())
    assert unexplained < 0.2
    assert error < 1e-5


def test_the_study_example_ends_in_a_verdict(run_script, capsys):
    run_script("docs/examples/small_study.py")
    assert re.search("EMLP against MLP.*: better", capsys.readouterr().out)
