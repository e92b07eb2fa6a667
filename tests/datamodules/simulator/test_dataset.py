import argparse
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import loadmat

from sagittal.cli.data import _simulate as cli_simulate
from sagittal.datamodules.recordings import official
from sagittal.datamodules.simulator import TEST_RECORDINGS, _dataset, simulated_recordings
from sagittal.datamodules.simulator._scenarios import BOUND, PRONK, TEST, TRAINING, TROT
from sagittal.errors import ConfigError, DataError

SHORT = replace(TRAINING[3], name="short", seconds=0.2)


@pytest.fixture(autouse=True)
def short_set(monkeypatch, tmp_path):
    monkeypatch.setenv("SAGITTAL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(_dataset, "TRAINING", (SHORT,))
    monkeypatch.setattr(_dataset, "TEST", ())


def command(*arguments):
    parser = argparse.ArgumentParser()
    cli_simulate.add_arguments(parser)
    cli_simulate.run(parser.parse_args([str(argument) for argument in arguments]))


def test_both_splits_have_every_gait_and_share_nothing():
    for split in (TRAINING, TEST):
        assert {scenario.gait for scenario in split if not scenario.hanging} == {TROT, PRONK, BOUND}
        assert any(scenario.hanging for scenario in split)
    scenarios = TRAINING + TEST
    assert len({s.seed for s in scenarios}) == len({s.name for s in scenarios}) == len(scenarios)
    assert not {s.name for s in scenarios} & set(official.BLOB_IDS)
    assert set(TEST_RECORDINGS) == {scenario.name for scenario in TEST}


def test_is_marked_cached_and_repeatable(monkeypatch, tmp_path, capsys):
    folder = simulated_recordings()
    assert "100%" in capsys.readouterr().err
    assert simulated_recordings() == folder
    assert not capsys.readouterr().err
    first = loadmat(folder / "short.mat")
    assert first["label_source"] == "simulated"
    assert first["force"].shape == first["contacts"].shape == (170, 4)
    monkeypatch.setenv("SAGITTAL_CACHE", str(tmp_path / "elsewhere"))
    assert (simulated_recordings() / "short.mat").read_bytes() == (folder / "short.mat").read_bytes()
    assert not np.array_equal(loadmat(simulated_recordings(seed=1) / "short.mat")["q"], first["q"])


def test_other_ground_or_another_engine_is_another_folder(monkeypatch):
    folders = {simulated_recordings()}
    monkeypatch.setattr(_dataset, "TRAINING", (replace(SHORT, friction=0.5),))
    folders.add(simulated_recordings())
    monkeypatch.setattr(_dataset, "version", lambda package: "0")
    folders.add(simulated_recordings())
    assert len(folders) == 3


def test_a_fall_is_never_recorded(monkeypatch, tmp_path):
    monkeypatch.setattr(_dataset, "TRAINING", (replace(SHORT, gait=replace(TROT, period=3), seconds=0.5),))
    with pytest.raises(DataError, match="fell 3 times in short"):
        simulated_recordings()
    assert not list(tmp_path.rglob("*.mat"))


def test_importing_leaves_the_engine_alone():
    code = (
        "import sys, sagittal.datamodules.simulator; sys.exit(bool({'mujoco', 'torch'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_command_copies_without_overwriting(tmp_path, capsys):
    copy = tmp_path / "my data" / "short.mat"
    command("--out", copy.parent)
    command("--out", copy.parent)
    assert "simulated" in capsys.readouterr().out
    copy.write_bytes(b"mine")
    with pytest.raises(ConfigError, match="--overwrite"):
        command("--out", copy.parent)
    assert copy.read_bytes() == b"mine"
    command("--out", copy.parent, "--overwrite")
    assert copy.read_bytes() == (simulated_recordings() / "short.mat").read_bytes()
    with pytest.raises(ConfigError, match="--seed"):
        command("--seed", -1)
