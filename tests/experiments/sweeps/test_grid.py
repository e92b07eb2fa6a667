import itertools
import subprocess
import sys

import numpy as np
import pytest

from sagittal.errors import ConfigError
from sagittal.experiments.settings._compose import compose, flatten
from sagittal.experiments.sweeps._grid import expand


def column(runs, key):
    return [flatten(run.config)[key] for run in runs]


def test_each_run_is_what_its_own_command_would_compose():
    runs = expand(["model=mlp,emlp", "trainer.max_epochs=range(1,3)", "data.train_fraction=0.5,1"])
    points = itertools.product(["mlp", "emlp"], [1, 2], [0.5, 1])
    for run, (model, epochs, fraction) in zip(runs, points, strict=True):
        own = [f"model={model}", f"trainer.max_epochs={epochs}", f"data.train_fraction={fraction}"]
        assert repr(run.config) == repr(compose(own))  # 1 and 1.0 name different folders
        assert run.label == " ".join(own)


def test_interpolations_follow_the_swept_value():
    runs = expand(["model=mlp", "seed=1,2", "data.sample_seed=${seed}"])
    assert column(runs, "data.sample_seed") == [1, 2]
    runs = expand(["experiment=paper_contact", "seed=0", "data.train_fraction=1"])
    assert column(runs, "model.lr") == [1e-4, 1e-4, 1e-5]


def test_lists_and_paths_are_one_value(tmp_path):
    (odd := tmp_path / "día 1,2 (${x})").mkdir()
    (run,) = expand(["data.test_recordings=[a,b]", f"data.path={odd}", f"sweep_dir={odd}"])
    assert run.config["data"]["test_recordings"] == ["a", "b"]
    assert run.config["data"]["path"] == run.config["sweep_dir"] == str(odd)
    runs = expand(["data.test_recordings=[a,'b c'],[d]", f"data.path=choice('{odd}',{tmp_path})"])
    assert column(runs, "data.test_recordings")[::2] == [["a", "b c"], ["d"]]
    assert column(runs, "data.path")[:2] == [str(odd), str(tmp_path)]


def test_a_users_preset_and_globs(tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment" / "mine.yaml").write_text(
        "# @package _global_\n"
        "grid: {model: [mlp], group: [null, left_right+front_back], data: {samples: [50]}}"
    )
    runs = expand(["experiment=mine", "model=glob(mlp*)"], tmp_path)
    assert column(runs, "model.name") == ["mlp", "mlp", "mlp_aug", "mlp_aug"]
    assert column(runs, "group")[:2] == [None, "left_right+front_back"]
    assert set(column(runs, "data.samples")) == {50}


@pytest.mark.parametrize(
    ("preset", "count"),
    [
        *[("paper_solo", 840), ("paper_atlas", 840), ("paper_k4_c2", 420), ("paper_contact", 192)],
        *[("paper_lr_solo", 60), ("paper_lr_atlas", 60), ("paper_lr_contact", 60), ("laptop", 27)],
    ],
)
def test_presets_carry_their_grid(preset, count):
    runs = expand([f"experiment={preset}"])
    assert len({repr(run.config) for run in runs}) == len(runs) == count


def test_the_published_axes():
    runs = expand(["experiment=paper_contact", "model=cnn", "seed=0"])
    shares = 85 * np.array(column(runs, "data.train_fraction"))
    np.testing.assert_allclose(shares, [2.5, 5, 10, 15, 21.25, 42.5, 63.75, 85], rtol=1e-4)
    rates = column(expand(["experiment=lr_search", "model=cmmnet"]), "model.lr")
    np.testing.assert_allclose(rates, np.logspace(-5, -2, 20), rtol=5e-3)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("model=mlp,nope", "Unknown model 'nope'"),
        ("data.train_fraction=1,2", "data.train_fraction=2 is not valid"),
        ("sead=0,1", "Did you mean 'seed'"),
        ("seed=range(0)", "no values"),
        ("seed=range(0,3,0)", "seed=range"),
        ("seed=range(a)", "seed=range"),
        ("seed=range(1e12)", "at most 100,000"),
        ("seed=0,,1", "Cannot parse"),
        ("model.lr=interval(0,1)", "list of values"),
        ("launcher=local,slurm", "share their launcher"),
        ("run_dir=one seed=0,1", "sweep_dir=DIR"),
        ("+grid.seed=3", "must be a list"),
        ("seed", "key=value"),
    ],
)
def test_mistakes_are_named(override, message):
    with pytest.raises(ConfigError, match=message):
        expand(override.split())


def test_a_dry_run_needs_neither_slurm_nor_pytorch_and_writes_nothing(tmp_path):
    program = "import sys; from sagittal.cli.train import main; main(); assert 'torch' not in sys.modules"
    grid = ["-m", "seed=range(1500)", "trainer.devices=2", "--dry-run", "launcher=slurm"]
    cluster = [
        "launcher.partition=gpu",
        "launcher.account=lab",
        "launcher.concurrency=8",
        "launcher.minutes=90",
    ]
    done = subprocess.run(
        [sys.executable, "-c", program, *grid, *cluster, "+launcher.sbatch.mail_type=FAIL"],
        **{"cwd": tmp_path, "env": {"PATH": ""}, "capture_output": True, "text": True, "check": True},
    )
    assert "1,500 runs" in done.stdout
    asked = ["array=0-1000%8", "array=0-498%8", "dependency=afterany:ARRAY_1", "partition=gpu", "account=lab"]
    for option in [*asked, "gres=gpu:2", "ntasks-per-node=1", "cpus-per-task=8", "time=90", "mail-type=FAIL"]:
        assert f"#SBATCH --{option}\n" in done.stdout
    assert not list(tmp_path.iterdir())
