"""W&B is offline in every test, so no server is asked."""

import re

import pytest

from sagittal.cli.selftest import main
from sagittal.errors import RunError
from sagittal.experiments.selftest._choice import Choice
from sagittal.experiments.selftest._placement import Placement, check_spread
from sagittal.experiments.selftest._trials import Trials
from sagittal.experiments.settings import Settings, compose, options

CPU = ("trainer.accelerator=cpu", "trainer.figures=false")


def verdicts(text):
    return {
        subject.strip(): verdict
        for verdict, subject in re.findall(r"(?m)^(ok|note|skipped|FAILED) +(?<=^.{8})(.{14})", text)
    }


def test_a_healthy_machine_passes_and_keeps_no_files(tmp_path, capsys):
    main(["model=emlp,mlp", *CPU, f"sweep_dir={tmp_path}"])
    text = capsys.readouterr().out
    passed = ["Sweep's disk", "Cache's disk", "Device", "Packed job", "model=emlp", "model=mlp"]
    expected = dict.fromkeys([*passed, "Equivariance", "Resuming"], "ok")
    assert verdicts(text) == expected | {"W&B": "note", "Two devices": "skipped"}
    assert "32-true, 64-true, bf16-mixed" in text
    assert re.search(r"Build +PyTorch \d", text)
    assert not list(tmp_path.iterdir())


@pytest.fixture
def failure(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(Trials, "pack", lambda _: "")  # it takes seconds

    def run(*overrides):
        with pytest.raises(SystemExit) as ending:
            main([f"sweep_dir={tmp_path}", *overrides])
        text = capsys.readouterr().out
        assert ending.value.code == 1
        return [subject for subject, verdict in verdicts(text).items() if verdict == "FAILED"], text

    return run


def test_a_network_that_only_claims_to_be_equivariant_fails(failure, tmp_path, monkeypatch):
    (tmp_path / "pretender.py").write_text(
        "from sagittal.models import MLP\n"
        "class Net(MLP):\n"
        "    def __init__(self, problem, **options):\n"
        "        super().__init__(problem, **options | {'equivariant': False})\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert failure("model=emlp", "model.network=pretender.Net", "trainer.precision=32", *CPU)[0] == [
        "Equivariance"
    ]


def test_the_packed_job_shows_which_gpu_each_run_was_given(faults, tmp_path, monkeypatch):
    """The variable names GPUs that are not there, so the runs fall back to the CPU."""
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "93,95,97")
    overrides = [override for override in faults.overrides if "accelerator" not in override]
    seen = Trials(Choice.of(overrides, None), Settings.of(compose(overrides)), tmp_path).pack()
    assert (
        seen == "3 runs at once, forked from one process, on cpu\nCUDA_VISIBLE_DEVICES of each: 93 | 95 | 97"
    )


@pytest.mark.parametrize(
    ("placements", "message"),
    [
        ([("0,1", "a"), ("0,1", "a")], "not spread over GPUs 0, 1"),
        ([("0", "a"), ("0", "a")], "not spread"),
        ([("0", "a"), ("1", "a")], "given 2 GPUs and trained on 1"),
    ],
)
def test_runs_that_share_a_gpu_beside_an_idle_one_fail(placements, message):
    with pytest.raises(RunError, match=message):
        check_spread([Placement(*placement) for placement in placements], ["0", "1"])
    assert check_spread([Placement("0", "a"), Placement("0", "a")], ["0"]).endswith("0 | 0")


def test_the_equivariance_limit_is_as_tight_with_cuda(tmp_path):
    trials = Trials(Choice.of([], None), Settings.of(compose(["trainer.accelerator=cuda"])), tmp_path)
    trials._errors["ecnn"] = 5e-4  # as TF32 would give
    with pytest.raises(RunError, match="the limit is 1e-04"):
        trials.equivariance()


def test_a_signal_ends_it_and_is_no_failure(faults, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(Trials, "pack", lambda _: "")
    faults.order("SIGTERM", 1)
    with pytest.raises(SystemExit) as ending:
        main([*faults.overrides, f"sweep_dir={tmp_path}"])
    assert ending.value.code == 75
    assert "FAILED" not in capsys.readouterr().out
    assert not list(tmp_path.iterdir())


def test_an_unusable_gpu_fails_with_the_remedy(failure, monkeypatch):
    monkeypatch.setenv("SLURM_GPUS_ON_NODE", "1")
    monkeypatch.setattr("torch.cuda.is_available", lambda: False)
    failed, text = failure()
    assert failed == ["Device"]
    assert "Remedy" in text


def test_a_disk_that_cannot_be_written_fails(failure, tmp_path):
    (tmp_path / "file").touch()
    assert failure(f"sweep_dir={tmp_path / 'file' / 'sweep'}")[0] == ["Sweep's disk"]


def test_every_model_of_the_config_group_is_tried(tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "mine.yaml").write_text(
        "# @package _global_\ndefaults: [mlp]\nmodel: {name: mine}\n"
    )
    choice = Choice.of(["data.batch_size=5"], tmp_path)
    assert set(choice.models) == {*options("model"), "mine"}
    config = choice.config("model=mine")
    assert (config["data"]["batch_size"], config["trainer"]["max_steps"]) == (5, 4)
