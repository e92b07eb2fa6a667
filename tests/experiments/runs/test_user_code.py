"""Editing one's own network or data, and repeating the command."""

import importlib
import json
import subprocess
import sys

import pytest
import yaml

import sagittal
from sagittal.errors import RunError
from sagittal.experiments import compose, load_model, train
from sagittal.experiments.code import checkout_of, user_sources
from sagittal.experiments.reports import write_report
from sagittal.experiments.runs import Interrupted
from sagittal.experiments.settings import Settings
from sagittal.experiments.sweeps import Run, launch
from sagittal.experiments.sweeps._planning import check_runs

NETWORK = """
import signal
import torch
from .blocks import WIDTH, activation

STOP = []

class Net(torch.nn.Sequential):
    def __init__(self, problem, **_):
        layers = torch.nn.Linear(problem.inputs.dim, WIDTH), torch.nn.Linear(WIDTH, problem.outputs.dim)
        super().__init__(layers[0], activation(), layers[1])

    def forward(self, x):
        if STOP:
            signal.raise_signal(STOP.pop())
        return super().forward(x)
"""
BLOCKS = "import torch\nWIDTH = 2\ndef activation():\n    return torch.nn.ReLU()\n"
DATA = """
import os
import numpy as np
import torch
from sagittal.datamodules.base import Table, TaskData
from sagittal.symmetry import JointPositions, JointValues, Layout

class Torques(TaskData):
    def __init__(self, robot, **_):
        super().__init__(16, 16)
        self.inputs = Layout(robot.symmetry, [JointPositions("q")])
        self.outputs = Layout(robot.symmetry, [JointValues("tau")])

    def setup(self, stage):
        if not hasattr(self, "test"):
            x = torch.randn(3, 40, 12)
            y = x * torch.tensor(scales())[:, None, None]
            self.training, self.validation, self.test = map(Table, x, y)

    def signature(self):
        mean, scale = self.inputs.standardisation(self.training.inputs.numpy())
        output_mean, output_scale = self.outputs.standardisation(self.training.targets.numpy())
        layouts = {"inputs": self.inputs.to_dict(), "outputs": self.outputs.to_dict()}
        return layouts | dict(mean=mean, scale=scale, output_mean=output_mean, output_scale=output_scale)

    def describe(self):
        return {"rows": np.int64(120)}

def scales():
    return [float(word) for word in os.environ["LAB_SCALES"].split()]
"""
SMALL = ("model=mlp", "trainer.max_steps=4", "trainer.figures=false", "logger=csv", "data.samples=200")


class Lab:
    """A user's package, in which each edit is followed by a fresh import, as in a new process."""

    def __init__(self, root):
        self.root, self.sweep = root, root / "sweep"
        (root / "lab").mkdir()
        for name, text in {"__init__": "", "nets": NETWORK, "blocks": BLOCKS, "data": DATA}.items():
            (root / "lab" / f"{name}.py").write_text(text)

    def edit(self, name, old, new, restart=True):
        file = self.root / "lab" / name
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new))
        if restart:
            self.restart()

    def restart(self):
        for module in [name for name in sys.modules if name.partition(".")[0] == "lab"]:
            del sys.modules[module]
        importlib.invalidate_caches()

    def config(self, *overrides):
        return compose([*SMALL, "model.network=lab.nets.Net", f"sweep_dir={self.sweep}", *overrides])

    def train(self, *overrides):
        return train(self.config(*overrides))

    def lines(self):
        """The report's labels, each with its number of seeds."""
        return {
            comparison.labels[pool]: len(pool.runs)
            for comparison in write_report(self.sweep).comparisons
            for pool in comparison.pools
        }


@pytest.fixture
def lab(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("LAB_SCALES", "1 1 1")
    monkeypatch.setattr("sagittal.experiments.reports._report._draw", lambda *_: [])
    yield (lab := Lab(tmp_path))
    lab.restart()


def test_an_edited_network_is_neither_skipped_nor_averaged(lab):
    first = lab.train()
    lab.edit("blocks.py", "WIDTH = 2", "WIDTH = 64")
    with pytest.raises(RunError, match=r"(?s)^lab/blocks\.py changed since.*finished.*=new.*=accept"):
        lab.train()
    with pytest.raises(RunError, match=r"cannot be accepted.*\(68 numbers\).*\(1,990\)"):
        lab.train("on_code_change=accept")
    lab.train("seed=1")
    assert sorted(lab.lines().values()) == [1, 1]

    second = lab.train("on_code_change=new")
    assert second.path.name == f"{first.path.name}-code2"
    assert [run.results()["parameters"] for run in (first, second)] == [68, 1990]
    assert lab.train() == lab.train("on_code_change=new") == second
    assert {label.split(", ")[1]: seeds for label, seeds in lab.lines().items()} == {
        "68 parameters": 1,
        "1,990 parameters": 2,
    }
    said = str(write_report(lab.sweep, baseline=f"mlp,code={first.results()['code']['hash'][:6]}"))
    assert "lab/blocks.py changed" in said
    assert "against MLP, 68 parameters" in said
    lab.edit("blocks.py", "WIDTH = 64", "WIDTH = 2")
    assert lab.train() == first


def test_comments_docstrings_and_layout_are_no_change(lab, capsys):
    first = lab.train()
    lab.edit("blocks.py", "def activation():\n", '\n\ndef activation( ):  # why\n    """Plain."""\n')
    lab.edit("nets.py", "STOP = []", "STOP = []\nif __name__ == '__main__':\n    print(1)")
    assert lab.train() == first
    assert "already finished" in capsys.readouterr().out


def test_an_accepted_change_keeps_the_runs_and_joins_their_seeds(lab):
    first, _ = lab.train(), lab.train("seed=1")
    before = first.results()
    lab.edit("blocks.py", "WIDTH = 2", "WIDTH = 1 + 1")
    lab.train("seed=2")
    assert sorted(lab.lines().values()) == [1, 2]
    assert lab.train("on_code_change=accept") == lab.train() == first
    code = first.results()["code"]
    assert [state["hash"] for state in code["accepted"]] == [before["code"]["hash"]] != [code["hash"]]
    assert first.results() | {"code": 0} == before | {"code": 0}
    assert lab.lines() == {"MLP": 3}
    assert "accepted" in str(write_report(lab.sweep))


def test_an_interrupted_run_is_not_resumed_by_other_code(lab, capsys):
    importlib.import_module("lab.nets").STOP.append(15)
    with pytest.raises(Interrupted):
        lab.train()
    lab.edit("blocks.py", "ReLU", "Tanh")
    with pytest.raises(RunError, match=r"blocks\.py changed since.*began"):
        lab.train()
    assert len(lab.train("on_code_change=accept").results()["code"]["accepted"]) == 1
    assert "Resuming from step 1" in capsys.readouterr().out


def test_a_run_that_crashed_before_saving_gives_way_to_the_mended_code(lab):
    lab.edit("nets.py", "if STOP:", "if 1 / 0:")
    with pytest.raises(ZeroDivisionError):
        lab.train()
    lab.edit("nets.py", "if 1 / 0:", "if STOP:")
    assert lab.train().results()["code"]["accepted"] == []


def test_a_chosen_folder_is_never_swapped_for_another(lab):
    chosen = f"run_dir={lab.root / 'mine'}"
    lab.train(chosen)
    lab.edit("blocks.py", "ReLU", "Tanh")
    with pytest.raises(RunError, match="Choose another run_dir to train the new code"):
        lab.train(chosen, "on_code_change=new")


def test_a_sweep_asks_before_it_skips_and_a_queued_run_before_it_starts(lab):
    first = lab.train()
    [queued] = check_runs([Run(lab.config("seed=1"))], here=False)
    lab.edit("blocks.py", "WIDTH = 2", "WIDTH = 1 + 1")
    with pytest.raises(RunError, match=r"blocks\.py changed after this run was planned"):
        train(queued.config)
    with pytest.raises(RunError, match=r"blocks\.py changed since"):
        launch([Run(lab.config())])
    launch([Run(lab.config("on_code_change=accept"))])
    assert lab.train() == first


def test_an_edit_that_this_process_has_not_imported_is_refused(lab):
    lab.train()
    lab.edit("blocks.py", "ReLU", "Tanh", restart=False)
    with pytest.raises(RunError, match=r"blocks\.py changed after this process imported it"):
        lab.train("seed=1")


def test_older_runs_stay_as_they_are(lab, capsys):
    first = lab.train()
    config, results = first.config(), first.results()
    del config["user_code"], results["code"]
    (first.path / "config.yaml").write_text(yaml.safe_dump(config))
    (first.path / "results.json").write_text(json.dumps(results | {"versions": {"sagittal": "0.1.0"}}))
    stored = {file: file.read_bytes() for file in first.path.glob("*.*")}
    assert lab.train() == lab.train("on_code_change=accept") == first
    assert "sagittal 0.1.0, and this is" in capsys.readouterr().out
    assert stored == {file: file.read_bytes() for file in first.path.glob("*.*")}
    lab.train("seed=1")
    assert sorted(lab.lines().values()) == [1, 1]
    assert f"0.1.0 and {sagittal.__version__}" in str(write_report(lab.sweep))


def test_only_the_users_files_are_followed_wherever_they_are_imported(lab):
    for name in ("lab/late.py", "lab/named.py", "lab/unused.py", "beside.py"):
        (lab.root / name).write_text("import numpy, json, sagittal.nn\n")
    imports = "from . import late; import beside, absent; importlib.import_module('lab.named')"
    lab.edit("blocks.py", "WIDTH = 2", f"WIDTH = 2\ndef never():\n    {imports}")
    names = [source.name for source in user_sources(Settings.of(lab.config()))]
    assert names == ["beside.py", *(f"lab/{n}.py" for n in ("__init__", "blocks", "late", "named", "nets"))]
    assert user_sources(Settings.of(compose([*SMALL, "callbacks=ema"]))) == []


def test_a_class_from_a_notebook_is_known_by_what_it_does(monkeypatch):
    def hashed(text):
        monkeypatch.setitem(sys.modules, "cells", type(sys)("cells"))
        exec(text, vars(sys.modules["cells"]))
        [source] = user_sources(Settings.of(compose([*SMALL, "model.network=cells.Net"])))
        return source.hash

    cell = "import torch\nK = 2\ndef f(x): return K * x\nclass Net:\n    def forward(self, x): return f(x)\n"
    assert hashed(cell) == hashed(f"# note\nseed = 1\n{cell}")
    assert len({hashed(cell), hashed(cell.replace("2", "3")), hashed(cell.replace("*", "+"))}) == 3


def test_the_record_names_version_commit_and_cleanliness(lab):
    def git(*arguments):
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
        return subprocess.check_output(["git", "-C", lab.root, *identity, *arguments], text=True).strip()

    git("init", "-q")
    assert checkout_of(lab.root / "lab" / "nets.py").commit is None
    git("add", "lab")
    git("commit", "-qm", "A network")
    code = lab.train().results()["code"]
    assert (code["version"], code["user_commit"]) == (sagittal.__version__, git("rev-parse", "HEAD"))
    assert code["user_clean"] is True
    lab.edit("blocks.py", "ReLU", "Tanh")
    assert lab.train("seed=1").results()["code"]["user_clean"] is False
    assert lab.train("model.network=sagittal.models.MLP").results()["code"]["hash"] is None


@pytest.mark.parametrize("scales", ["30 30 30", "1 1 30"])
def test_data_whose_values_changed_is_another_run(lab, monkeypatch, scales):
    own = ("model.network=sagittal.models.MLP", "model.width=8", "data._target_=lab.data.Torques")
    first = lab.train(*own)
    assert lab.train(*own) == first
    assert (first.results()["task"], first.results()["rows"]) == ("regression", 120)
    assert load_model(first.path).problem.outputs.dim == 12
    monkeypatch.setenv("LAB_SCALES", scales)
    assert lab.train(*own) != first
    lab.train(*own, "seed=1")
    comparisons = write_report(lab.sweep).comparisons
    assert sorted([len(pool.runs) for pool in one.pools] for one in comparisons) == [[1], [2]]


def test_the_same_values_under_another_layout_are_another_run(lab, monkeypatch):
    own = ("model.network=sagittal.models.MLP", "model.width=8", "data._target_=lab.data.Torques")
    lab.edit("data.py", 'JointValues("tau")', 'JointValues(os.environ.get("LAB_NAME", "tau"))')
    first = lab.train(*own)
    monkeypatch.setenv("LAB_NAME", "effort")
    assert lab.train(*own) != first


def test_an_older_run_on_the_users_data_is_found_while_its_statistics_hold(lab, monkeypatch):
    own = ("model.network=sagittal.models.MLP", "model.width=8", "data._target_=lab.data.Torques")
    with monkeypatch.context() as release:
        release.setattr("sagittal.experiments.runs._fingerprint.content", lambda data: None)
        older = lab.train(*own)
    assert lab.train(*own) == older
    monkeypatch.setenv("LAB_SCALES", "2 2 2")
    assert lab.train(*own) != older


def test_a_model_that_is_meant_to_be_equivariant_and_is_not_draws_a_warning(lab, capsys):
    lab.edit("nets.py", "    def forward", "    meant_equivariant = True\n\n    def forward")
    lab.train()
    assert "WARNING: this model is meant to be equivariant" in capsys.readouterr().out
    assert "MLP is meant to be equivariant" in str(write_report(lab.sweep))
    lab.train("model.network=sagittal.models.MLP", "model.equivariant=true")
    assert "WARNING" not in capsys.readouterr().out
