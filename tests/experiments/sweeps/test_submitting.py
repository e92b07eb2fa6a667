"""Submissions to a stand-in for sbatch, which refuses in SLURM's words."""

import json
import os
import pickle
import stat

import pytest

from sagittal.cli.train import main
from sagittal.errors import RunError
from sagittal.experiments.sweeps import Run, expand, sweep_status
from sagittal.experiments.sweeps._cluster import Cluster
from sagittal.experiments.sweeps._private import masked
from sagittal.experiments.sweeps._slurm import submit

POLICY = (
    "sbatch: error: Batch job submission failed: "
    "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)\n"
)
SECRETS = (
    "launcher.setup=['module load cuda/12.6','export WANDB_API_KEY=hunter2','wandb login hunter2']",
    "+launcher.sbatch.export='ALL,TOKEN=hunter2'",
)


def planned(sweep, *overrides):
    runs = expand(["launcher=slurm", f"sweep_dir={sweep}", *overrides])
    return [Run(run.config | {"fingerprint": "0"}) for run in runs]


def queue(runs):
    submit(Cluster.of(runs), runs)
    return json.loads((runs[0].settings.sweep_dir / "slurm" / "jobs.json").read_text())


def test_the_papers_sweep_goes_through_a_quota_in_two_launches(stand_in, tmp_path, capsys):
    (stand_in / "quota").write_text("500")
    (stand_in / "refusal").write_text(f"sbatch: error: QOSMaxSubmitJobPerUserLimit\n{POLICY}")
    runs = planned(tmp_path, "experiment=paper_solo")
    first = queue(runs)
    assert sorted(first.values()) == sorted((stand_in / "queue").read_text().split())
    assert len(first) == len(list(tmp_path.glob("slurm/*.pkl"))) == 500
    assert "340 runs left" in capsys.readouterr().out

    (stand_in / "quota").write_text("840")
    second = queue(runs)
    assert first.items() < second.items()
    assert len(set(second.values())) == 840
    assert "left" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("named", "message"),
    [
        ("AssocMaxSubmitJobLimit", "3 runs left"),
        ("QOSMaxWallDurationPerJobLimit", "refused the jobs.*MaxWall"),
    ],
)
def test_a_launch_that_queues_nothing_fails(stand_in, tmp_path, named, message):
    (stand_in / "quota").write_text("0")
    (stand_in / "refusal").write_text(f"sbatch: error: {named}\n{POLICY}")
    with pytest.raises(RunError, match=message):
        queue(planned(tmp_path, "seed=0,1,2"))
    assert [file.name for file in (tmp_path / "slurm").iterdir()] == [".lock"]


def test_packs_hold_runs_that_need_the_same_devices(stand_in, tmp_path):
    packing = ("launcher.runs_per_job=4", "launcher.runs_at_once=2", "launcher.concurrency=4")
    runs = planned(tmp_path, "seed=range(6)", "trainer.devices=1,2", *packing)
    jobs = queue(runs)
    assert len(set(jobs.values())) == 4
    for job in set(jobs.values()):
        pack = pickle.loads((tmp_path / "slurm" / f"{job}_submitted.pkl").read_bytes()).function.args[0]
        assert {jobs[run.path.name] for run in pack} == {job}
        (devices,) = {run.settings.trainer.devices for run in pack}
        script = (stand_in / f"{job.partition('_')[0]}.sh").read_text()
        for option in ("array=0-1%2", f"gres=gpu:{devices}", f"cpus-per-task={8 * devices}", "mem=32768M"):
            assert f"#SBATCH --{option}\n" in script
        assert "dependency" not in script  # four jobs are within the limit, though twelve runs are not


def test_a_failed_run_is_submitted_again_while_its_job_goes_on(stand_in, tmp_path):
    runs = planned(tmp_path, "seed=0,1", "launcher.runs_per_job=2")
    before = queue(runs)
    runs[0].path.mkdir()
    for name in ("config.yaml", "error.txt"):
        (runs[0].path / name).write_text("NaN")
    after = queue(runs)
    assert [after[run.path.name] == before[run.path.name] for run in runs] == [False, True]
    assert queue(runs) == after


@pytest.mark.parametrize("place", ["-m seed=0,1 sweep_dir", "run_dir"])
def test_only_slurm_gets_the_setup_lines(stand_in, faults, tmp_path, capsys, place):
    command = [*faults.overrides, "launcher=slurm", *SECRETS, *f"{place}={tmp_path}".split()]
    mode, umask = tmp_path.stat().st_mode, os.umask(0o027)
    try:
        for flags in (["--show"], ["--dry-run"], []):
            main([*command, *flags])
    finally:
        assert os.umask(umask) == 0o027
    printed = capsys.readouterr()
    assert "module load cuda/12.6\nexport WANDB_API_KEY=***\nwandb ***\n" in printed.out
    assert "hunter2" not in printed.out + printed.err + sweep_status(tmp_path).text()
    assert not [file for file in tmp_path.rglob("*") if file.is_file() and b"hunter2" in file.read_bytes()]
    (given,) = stand_in.glob("*.sh")
    assert "umask 0027\nmodule load cuda/12.6\nexport WANDB_API_KEY=hunter2\n" in given.read_text()
    assert "--export=ALL,TOKEN=hunter2" in given.read_text()
    assert stat.S_IMODE(given.stat().st_mode) == 0o600
    assert (tmp_path.stat().st_mode, stat.S_IMODE((tmp_path / "slurm").stat().st_mode)) == (mode, 0o750)


@pytest.mark.parametrize(
    "line",
    [
        "KEY=hunter2",
        "hunter2",
        "module load cuda; export KEY=hunter2",
        "module load cuda\nwandb login hunter2",
        "source <(echo hunter2)",
        "  export  A=1 KEY='hunter2'",
        "curl -H 'Authorization: hunter2' host",
    ],
)
def test_a_masked_line_keeps_no_value(line):
    assert "hunter2" not in masked(line)
