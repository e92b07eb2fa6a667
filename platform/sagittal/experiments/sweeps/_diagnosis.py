"""One run's state, from its folder, from what was recorded and from SLURM's view of its job."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from sagittal.experiments.runs import RunFolder

from ._job import failure_reason
from ._records import Recorded, job_record, job_state, was_killed
from ._scheduler import VANISHED, Job, Scheduler

State = Literal["finished", "running", "queued", "not started", "interrupted", "failed"]
# By SLURM's state of the job, or by the job's own record.
_ENDINGS: dict[str, tuple[State, str]] = {
    "OUT_OF_MEMORY": ("failed", "SLURM killed the job: out of memory. Raise launcher.memory_gb."),
    "TIMEOUT": (
        "failed",
        "SLURM killed the job at its time limit, before it could requeue. Raise launcher.signal_seconds.",
    ),
    "DEADLINE": ("failed", "SLURM ended the job at its deadline."),
    "NODE_FAIL": ("failed", "The job's node failed."),
    "BOOT_FAIL": ("failed", "The job's node did not boot."),
    "FAILED": (
        "failed",
        "The job failed, and the run left no reason. Read its log, and check launcher.setup.",
    ),
    "PREEMPTED": ("interrupted", "The job was preempted, and not requeued."),
    "CANCELLED": ("interrupted", "The job was cancelled."),
    Recorded.MAX_REQUEUES: ("interrupted", "The job has used up launcher.max_requeues."),
    Recorded.STOPPED: ("interrupted", "A signal stopped the run, and its job was not requeued."),
}
_KILLING_LIMITS = ("OUT_OF_MEMORY", "TIMEOUT")
_CLOCK_SLACK_SECONDS = 600


@dataclass(frozen=True)
class RunState:
    """`log` is the file that tells more."""

    name: str
    state: State
    reason: str = ""
    job: str | None = None
    log: Path | None = None


def diagnose(folder: RunFolder, job: Job | None, scheduler: Scheduler) -> RunState:
    """`job` is the latest that was submitted for the run, if any."""
    status = folder.status()
    run_log = scheduler.folder.parent / "logs" / f"{folder.path.name}.log"
    own = RunState(
        name=folder.path.name,
        state="not started" if status == "missing" else status,
        reason=failure_reason(folder) if status == "failed" else "",
        log=_if_present(run_log),
    )
    if job is None or (not job.is_queued and _ran_since(folder, scheduler.log(job.id))):
        return own
    own = replace(own, job=job.id)
    if status in ("finished", "running"):
        return own
    if own.reason and not (job.state in _KILLING_LIMITS and was_killed(run_log, own.reason)):
        return own  # the run's own reason, whatever became of the job's other runs
    if job.is_queued:
        return replace(own, state="queued", reason=_why_queued(job))

    job_log = scheduler.log(job.id)
    recorded = job_state(job_record(scheduler.folder, job.id), job_log, run_log)
    ending = _ending(job, recorded, run_started=status != "missing")
    if ending not in _ENDINGS:
        return own
    state, reason = _ENDINGS[ending]
    if status == "missing" and state == "interrupted":
        state = "not started"
    return replace(own, state=state, reason=reason, log=_if_present(job_log))


def _ending(job: Job, recorded: Recorded, *, run_started: bool) -> str:
    if job.state in (*_KILLING_LIMITS, "NODE_FAIL"):
        return job.state
    if recorded == Recorded.MAX_REQUEUES:
        return recorded
    # To SLURM, any exit status but 0 is a failure: also that of a run which saved itself.
    if recorded == Recorded.STOPPED and job.state in ("FAILED", VANISHED):
        return recorded
    if job.state == VANISHED and not run_started:
        return "FAILED"
    return job.state


def _why_queued(job: Job) -> str:
    if job.state in ("RUNNING", "COMPLETING"):
        return "The job has started, and is not at this run."
    why = "" if job.reason in ("", "None") else f" ({job.reason})"
    return f"The job is {job.state.lower()}{why}."


def _ran_since(folder: RunFolder, job_log: Path) -> bool:
    """Each attempt rewrites `config.yaml`. One that came after the job has nothing to do with its end."""
    try:
        return (folder.path / "config.yaml").stat().st_mtime > job_log.stat().st_mtime + _CLOCK_SLACK_SECONDS
    except OSError:
        return False


def _if_present(file: Path) -> Path | None:
    return file if file.exists() else None
