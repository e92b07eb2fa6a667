import json

import pytest

from sagittal.cli.train import main
from sagittal.experiments.runs._checkpoints import read_checkpoint
from sagittal.experiments.runs._folder import RunFolder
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
