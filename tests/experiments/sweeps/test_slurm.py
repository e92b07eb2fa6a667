import json
import os
import re

import pytest
import torch

from sagittal.cli.train import main
from sagittal.experiments.runs._checkpoints import read_checkpoint
from sagittal.experiments.runs._folder import RunFolder
from sagittal.experiments.sweeps import sweep_status
from sagittal.experiments.training import train


def test_a_sweep_survives_on_a_real_slurm(
    slurm, faults, undisturbed, assert_same_run, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("PYTHONPATH", str(faults.folder))
    for name in ("SLURM_JOB_ID", "SLURM_ARRAY_JOB_ID", "SLURM_ARRAY_TASK_ID"):  # as in an interactive job
        monkeypatch.setenv(name, "77")
    sweep = tmp_path / "día 1, 2"
    common = [*faults.overrides, "launcher=slurm", "launcher.cpus=1", f"sweep_dir={sweep}"]
    grid = ["-m", *common, "seed=0,1,2", "launcher.concurrency=2"]

    with pytest.raises(SystemExit):
        main([*grid, "launcher.partition=absent"])
    assert "invalid partition" in capsys.readouterr().err.lower()

    # Seeds 1 and 2 pause in their sixth step until a signal comes.
    paused = [faults.order("wait", 6, seed=seed) for seed in (1, 2)]
    main(grid)
    main(grid)
    single = tmp_path / "single"
    main([*common, "trainer.devices=2", "trainer.max_steps=14", f"run_dir={single}"])
    ledger = json.loads((sweep / "slurm" / "jobs.json").read_text())
    folders = [RunFolder(path) for path in (*(sweep / name for name in ledger), single)]
    jobs = [*ledger.values(), *json.loads((single / "slurm" / "jobs.json").read_text()).values()]
    first, preempted, cancelled, parallel = jobs
    assert capsys.readouterr().out.count("Submitted") == 3  # a split grid, nothing, and the single run
    assert (first[-2:], preempted) == ("_0", f"{first[:-2]}_1")
    assert sorted(file.stem for file in (sweep / "plan").iterdir()) == sorted(ledger)

    slurm.wait_until(lambda: paused[0].exists() or preempted not in slurm.queue())
    slurm("scancel", "--signal=USR2", preempted)  # what SLURM sends before the time limit
    slurm.wait_until(lambda: paused[1].exists() or cancelled not in slurm.queue())
    assert folders[1].status() == "finished"  # the second array waited for the first
    slurm("scancel", cancelled)
    slurm.wait_until(lambda: not slurm.queue())

    endings = [(slurm.job(job)["JobState"], slurm.job(job)["Restarts"]) for job in jobs]
    assert endings == [("COMPLETED", "0"), ("COMPLETED", "1"), ("CANCELLED", "0"), ("COMPLETED", "0")]
    assert slurm.job(parallel)["NumTasks"] == "1"
    assert "Resuming from step 6" in (sweep / "logs" / f"{folders[1].path.name}.log").read_text()
    assert folders[2].status() == "interrupted"
    assert read_checkpoint(folders[2].last_checkpoint)["global_step"] == 6
    train(folders[2].config())

    for seed in (0, 1, 2):
        assert_same_run(folders[seed], undisturbed(f"seed={seed}"))
    assert_same_run(folders[3], undisturbed("trainer.devices=2", "trainer.max_steps=14"))
    main(grid)
    assert "3 finished" in capsys.readouterr().out
    assert not slurm.queue()


def test_a_packed_array_is_requeued_in_its_second_run(
    slurm, faults, undisturbed, assert_same_run, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("PYTHONPATH", str(faults.folder))
    setup = f"launcher.setup=['export KEY=hunter2','echo $KEY >> {tmp_path / 'seen'}']"
    sweep = tmp_path / "sweep"
    packing = ["launcher=slurm", "launcher.cpus=1", "launcher.runs_per_job=4", setup, f"sweep_dir={sweep}"]
    paused = faults.order("wait", 6, seed=1)
    faults.order("raise", 1, seed=2)
    faults.order("SIGKILL", 1, seed=5)
    main(["-m", *faults.overrides, *packing, "seed=range(8)"])
    ledger = json.loads((sweep / "slurm" / "jobs.json").read_text())
    requeued, other = dict.fromkeys(ledger.values())
    assert list(ledger.values()) == 4 * [f"{requeued[:-2]}_0"] + 4 * [f"{requeued[:-2]}_1"]

    slurm.wait_until(lambda: paused.exists() or requeued not in slurm.queue())
    assert [run.state for run in sweep_status(sweep).runs[:4]] == ["finished", "running", "queued", "queued"]
    slurm("scancel", "--signal=USR2", requeued)
    slurm.wait_until(lambda: not slurm.queue())

    assert [slurm.job(job)["Restarts"] for job in (requeued, other)] == ["1", "0"]
    states = {seed: run for seed, run in enumerate(sweep_status(sweep).runs) if run.state != "finished"}
    assert list(states) == [2, 5]
    assert states[2].reason == "MemoryError: as if the device were full"
    assert "killed by signal 9" in states[5].reason
    logs = [(sweep / "logs" / f"{name}.log").read_text() for name in ledger]
    assert [log.count("Run folder:") for log in logs] == [1, 1, 0, 1, 1, 0, 1, 1]
    assert "Resuming from step 6" in logs[1]
    for seed in (0, 1):
        assert_same_run(RunFolder(sweep / list(ledger)[seed]), undisturbed(f"seed={seed}"))

    assert (tmp_path / "seen").read_text().split() == 3 * ["hunter2"]
    assert not [file for file in sweep.rglob("*") if file.is_file() and b"hunter2" in file.read_bytes()]
    results = sweep / next(iter(ledger)) / "results.json"
    assert results.stat().st_mode == (sweep / "slurm" / "jobs.json").stat().st_mode  # the user's own umask


def test_a_real_controller_takes_what_its_limits_admit(slurm, faults, tmp_path, capsys):
    """Its submit filter allows three jobs to the account `lab`, and it holds eight jobs in all."""
    held = ["-m", *faults.overrides, "launcher=slurm", "+launcher.sbatch.hold=true", "seed=range(6)"]
    main([*held, "launcher.account=lab", f"sweep_dir={tmp_path / 'a'}"])
    assert len(slurm.queue()) == 3
    assert re.search("3 runs left.*Job violates accounting/QOS policy", capsys.readouterr().out)
    main([*held, f"sweep_dir={tmp_path / 'b'}"])
    assert len(slurm.queue()) == 8
    assert re.search("1 run left.*MaxJobCount", capsys.readouterr().out)
    assert "5 queued, 1 not started" in sweep_status(tmp_path / "b").text()


@pytest.mark.skipif(torch.cuda.is_available(), reason="this machine has a GPU")
def test_a_job_with_a_gpu_that_pytorch_cannot_use_stops(slurm, faults, tmp_path, monkeypatch):
    """The node's GPU is /dev/null."""
    monkeypatch.setenv("PYTHONPATH", str(faults.folder))
    main([*faults.overrides, "trainer.accelerator=auto", "launcher=slurm", f"sweep_dir={tmp_path}"])
    slurm.wait_until(lambda: not slurm.queue())
    (run,) = sweep_status(tmp_path).runs
    assert run.state == "failed"
    assert run.reason.startswith("SLURM gave this job a GPU, but PyTorch finds none")


def test_a_pack_that_inherits_nothing_gets_its_setup_and_all_its_gpus(slurm, faults, tmp_path):
    """The GPUs are dummy files. Only a setup line can put the stand-in for training on the path."""
    (tmp_path / "sitecustomize.py").write_text(
        "import os\nfrom sagittal.experiments.sweeps import _pool\n"
        "def note(settings, threads):\n"
        f"    open(f'{tmp_path}/{{settings.seed}}.gpus', 'w').write(os.environ['CUDA_VISIBLE_DEVICES'])\n"
        "_pool.run_job = note\n"
    )
    variables = {
        "PYTHONPATH": tmp_path,
        "SLURM_CONF": slurm.folder / "slurm.conf",
        "PATH": os.environ["PATH"],
    }
    setup = [f"export {name}={value}" for name, value in variables.items()]
    packing = ["launcher.runs_per_job=2", "launcher.runs_at_once=2", "launcher.gpus=2", "launcher.cpus=1"]
    job = ["launcher=slurm", "+launcher.sbatch.export=NONE", f"launcher.setup={setup}", *packing]
    main(["-m", *faults.overrides, "trainer.accelerator=auto", "seed=0,1", *job, f"sweep_dir={tmp_path}"])
    slurm.wait_until(lambda: not slurm.queue())
    assert [file.read_text() for file in sorted(tmp_path.glob("*.gpus"))] == ["0", "1"]
