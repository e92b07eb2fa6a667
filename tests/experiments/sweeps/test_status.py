"""Folders as jobs leave them, with SLURM's own messages in their logs."""

import json
import os
import subprocess
import sys
import time

import pytest

from sagittal.cli.status import main
from sagittal.experiments.sweeps import sweep_status
from sagittal.experiments.sweeps._records import Recorded, record_run
from sagittal.experiments.sweeps._script import closing_lines, opening_lines
from sagittal.experiments.sweeps._waiting import announce
from sagittal.locking import exclusive

START = "submitit INFO (2026-01-05 10:00:00,000) - Starting with JobEnvironment(job_id=7_0)\n"
CANCELLED = "slurmstepd: error: *** JOB 8 ON node1 CANCELLED AT 2026-01-05T10:02:00{} ***\n"
OOM = "slurmstepd: error: Detected 1 oom-kill event(s) in StepId=8.0. Some of your processes may have been"
NEWER_OOM = "slurmstepd: error: Detected 1 oom_kill event in StepId=8.0. Some of the step tasks have been"
KILLED = "The process was killed by signal 9 (Killed), most often for lack of memory.\n"
TRACEBACK = 'Traceback (most recent call last):\n  File "a.py", line 1\n    f()\nValueError: bad\nA hint.\n'


def make(sweep, name, *files, error=None):
    for file in (f"plan/{name}.yaml", *(f"{name}/{file}" for file in files)):
        (sweep / file).parent.mkdir(exist_ok=True)
        (sweep / file).write_text("seed: 0\n")
    if error:
        (sweep / name / "error.txt").write_text(error)


def submitted(sweep, jobs, log=None):
    (sweep / "slurm").mkdir()
    (sweep / "slurm" / "jobs.json").write_text(json.dumps(jobs))
    if log is not None:
        (sweep / "slurm" / "7_0_0_log.out").write_text(log)


@pytest.mark.parametrize(
    ("evidence", "state", "reason"),
    [
        ({"log": START + OOM}, "failed", "out of memory"),
        ({"log": START + NEWER_OOM, "error": KILLED}, "failed", "SLURM killed the job: out of memory"),
        ({"log": START + OOM, "error": TRACEBACK}, "failed", "ValueError: bad"),
        ({"log": START + CANCELLED.format(" DUE TO TIME LIMIT")}, "failed", "time limit"),
        ({"log": START + CANCELLED.format(" DUE TO NODE FAILURE, SEE SLURMCTLD LOG")}, "failed", "node"),
        ({"log": START + CANCELLED.format(" DUE TO PREEMPTION")}, "interrupted", "preempted"),
        (
            {"log": CANCELLED.format(" DUE TO TIME LIMIT") + START + CANCELLED.format("")},
            "interrupted",
            "cancel",
        ),
        ({"log": START + "Not requeued: launcher.max_requeues is 1."}, "interrupted", "max_requeues"),
        ({"log": START}, "interrupted", ""),
        ({"accounts": "7_0|FAILED\n7_0.batch|FAILED\n7_0.0|OUT_OF_MEMORY\n"}, "failed", "out of memory"),
        ({"accounts": "7_0|TIMEOUT\n7_0.batch|CANCELLED\n7_1|OUT_OF_MEMORY\n"}, "failed", "time limit"),
        ({"accounts": "7_0|CANCELLED by 1000\n7_0.0|FAILED\n"}, "interrupted", "cancelled"),
        ({"states": "7_0|TIMEOUT|TimeLimit\n"}, "failed", "time limit"),
        ({"states": "7_0|PENDING|BeginTime\n", "log": OOM}, "queued", "pending (BeginTime)"),
        ({"states": "7_0|RUNNING|None\n"}, "queued", "has started"),
        ({"states": "7_0|RUNNING|None\n", "error": "Diverged.\nLower it.\n"}, "failed", "Diverged."),
    ],
)
def test_how_a_job_ended_is_told_by_whatever_is_left(stand_in, tmp_path, evidence, state, reason):
    make(tmp_path, "run", "config.yaml", error=evidence.get("error"))
    submitted(tmp_path, {"run": "7_0"}, evidence.get("log"))
    for name in evidence.keys() & {"states", "accounts"}:
        (stand_in / name).write_text(evidence[name])
    (run,) = sweep_status(tmp_path).runs
    assert run.state == state
    assert reason in run.reason


@pytest.mark.parametrize(
    ("job_record", "run_record", "slurm_state", "error", "reason"),
    [
        ("stopped", "started", "FAILED", None, "A signal stopped the run"),
        ("max_requeues", "started", "FAILED", None, "used up launcher.max_requeues"),
        ("started", "killed", "OUT_OF_MEMORY", "Reworded.", "out of memory"),
        ("started", "killed", "FAILED", "Reworded.", "Reworded."),
        ("started", "started", "OUT_OF_MEMORY", KILLED, "The process was killed"),
    ],
)
def test_the_recorded_state_decides_whatever_the_messages_say(
    stand_in, tmp_path, job_record, run_record, slurm_state, error, reason
):
    make(tmp_path, "run", "config.yaml", error=error)
    submitted(tmp_path, {"run": "7_0"}, START)
    (tmp_path / "slurm" / "7_0.state").write_text(f"{job_record}\n")
    record_run(tmp_path / "logs" / "run.log", Recorded(run_record))
    (stand_in / "states").write_text(f"7_0|{slurm_state}|None\n")
    assert reason in sweep_status(tmp_path).runs[0].reason


def test_messages_are_read_only_where_nothing_was_recorded(stand_in, tmp_path):
    make(tmp_path, "run", "config.yaml")
    submitted(tmp_path, {"run": "7_0"}, START)
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs" / "run.log").write_text("error: Saved and stopped at step 6.\n")
    (stand_in / "states").write_text("7_0|FAILED|NonZeroExitCode\n")
    assert sweep_status(tmp_path).runs[0].state == "interrupted"
    (tmp_path / "slurm" / "7_0.state").write_text("started\n")  # that line is from an earlier job
    assert sweep_status(tmp_path).runs[0].state == "failed"


@pytest.mark.parametrize(
    ("exit_status", "restarts", "state", "reason"),
    [
        (75, 0, "interrupted", "A signal"),
        (75, 1, "interrupted", "max_requeues"),
        (1, 0, "failed", "no reason"),
    ],
)
def test_a_jobs_script_records_how_it_ended(stand_in, tmp_path, exit_status, restarts, state, reason):
    sweep = tmp_path / "it's $HOME"
    sweep.mkdir()
    make(sweep, "run", "config.yaml")
    submitted(sweep, {"run": "7_0"}, START)
    (stand_in / "states").write_text("RUNNING None\n")
    lines = [*opening_lines(sweep / "slurm", []), f"(exit {exit_status})", *closing_lines(1)]
    job = {"SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": "0", "SLURM_RESTART_COUNT": str(restarts)}
    done = subprocess.run(["/bin/bash", "-c", "\n".join(lines)], env=os.environ | job, check=False)
    assert done.returncode == exit_status
    assert ("requeue 7_0" in (stand_in / "calls").read_text()) == (reason == "A signal")
    (stand_in / "states").write_text("7_0|FAILED|NonZeroExitCode\n")
    (run,) = sweep_status(sweep).runs
    assert run.state == state
    assert reason in run.reason


def test_an_old_job_does_not_explain_a_later_attempt(stand_in, tmp_path):
    make(tmp_path, "run", "config.yaml")
    submitted(tmp_path, {"run": "7_0"}, OOM)
    os.utime(tmp_path / "slurm" / "7_0_0_log.out", (time.time() - 3600,) * 2)
    assert [(run.state, run.reason) for run in sweep_status(tmp_path).runs] == [("interrupted", "")]


def test_the_runs_of_a_live_local_launch_are_queued(tmp_path):
    for name in ("a", "b"):
        make(tmp_path, name)
    with announce(tmp_path, ["a"]):
        assert [run.state for run in sweep_status(tmp_path).runs] == ["queued", "not started"]
        left = {file: file.read_bytes() for file in (tmp_path / "logs").iterdir()}
    for file, content in left.items():  # as if the launch had been killed
        file.write_bytes(content)
    assert [run.state for run in sweep_status(tmp_path).runs] == ["not started", "not started"]


def test_the_command_counts_every_state_without_pytorch(stand_in, tmp_path):
    make(tmp_path, "done", "config.yaml", "results.json")
    make(tmp_path, "busy", "config.yaml")
    for name in ("waiting", "unsubmitted", "bad-setup"):
        make(tmp_path, name)
    submitted(tmp_path, {"bad-setup": "7_0", "waiting": "7_1", "busy": "7_2"}, "module: command not found")
    (stand_in / "states").write_text("7_1|PENDING|Priority\n7_2|RUNNING|None\n")
    program = "import sys; from sagittal.cli.status import main; main(); assert 'torch' not in sys.modules"
    with exclusive(tmp_path / "busy" / ".lock"):
        text = subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True)
    assert "1 finished, 1 running, 1 queued, 1 not started, 1 failed." in text
    assert "check launcher.setup.\n  bad-setup  job 7_0  slurm/7_0_0_log.out" in text


def test_a_copy_away_from_the_cluster_and_a_wrong_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(SystemExit):
        main([str(tmp_path)])
    assert "holds no run folder" in capsys.readouterr().err
    make(tmp_path, "run", "config.yaml")
    submitted(tmp_path, {"run": "7_0"}, OOM)
    main([str(tmp_path), "--json"])
    status = json.loads(capsys.readouterr().out)
    assert "out of memory" in status["runs"][0]["reason"]
    assert "squeue is not on the PATH" in status["notes"][0]
