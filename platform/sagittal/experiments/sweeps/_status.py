"""Where each run of a sweep stands, and why. It changes no run and imports no PyTorch."""

from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from sagittal.errors import RunError
from sagittal.experiments.runs import RunFolder
from sagittal.experiments.tracking import exposed_configs

from ._job import KILLED, failure_reason
from ._scheduler import VANISHED, Job, Scheduler
from ._waiting import announced

State = Literal["finished", "running", "queued", "not started", "interrupted", "failed"]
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
    "MAX_REQUEUES": ("interrupted", "The job has used up launcher.max_requeues."),
    "PREEMPTED": ("interrupted", "The job was preempted, and not requeued."),
    "CANCELLED": ("interrupted", "The job was cancelled."),
}
_LISTED = 5
_CLOCK_SLACK_SECONDS = 600


@dataclass(frozen=True)
class RunState:
    """`log` is the file that tells more."""

    name: str
    state: State
    reason: str = ""
    job: str | None = None
    log: Path | None = None


@dataclass(frozen=True)
class SweepStatus:
    folder: Path
    runs: list[RunState]
    notes: list[str]

    def text(self, every_run: bool = False) -> str:
        """Counts, then the runs by state and reason. Finished ones are named only with `every_run`."""
        counts = Counter(run.state for run in self.runs)
        described = ", ".join(f"{counts[state]} {state}" for state in get_args(State) if counts[state])
        total = "1 run" if len(self.runs) == 1 else f"{len(self.runs):,} runs"
        lines = [f"{total} in {self.folder}: {described}."]
        groups = defaultdict(list)
        for run in sorted(self.runs, key=lambda run: get_args(State).index(run.state)):
            if every_run or run.state != "finished":
                groups[run.state, run.reason].append(run)
        for (state, reason), runs in groups.items():
            shown = runs if every_run else runs[:_LISTED]
            lines += ["", f"{len(runs)} {state}{reason and f': {reason}'}", *map(self._line, shown)]
            if len(shown) < len(runs):
                lines.append(f"  ... and {len(runs) - len(shown)} more, which --all lists")
        notes = list(self.notes)
        if counts["failed"] or counts["interrupted"] or counts["not started"]:
            notes.append("Repeat the sweep's command to continue what is neither finished nor under way.")
        return "\n\n".join(["\n".join(lines), *notes])

    def _line(self, run: RunState) -> str:
        log = run.log.relative_to(self.folder) if run.log and run.state == "failed" else ""
        return "  ".join(["", run.name, *filter(None, [run.job and f"job {run.job}", str(log)])])


def sweep_status(folder: Path) -> SweepStatus:
    """Of a `sweep_dir`, or of a single run's `run_dir`."""
    folder = folder.expanduser().resolve()
    if RunFolder(folder).status() != "missing" and not (folder / "plan").is_dir():
        paths = {folder}
    else:
        paths = {folder / file.stem for file in folder.glob("plan/[!.]*.yaml")}
        paths |= {file.parent for file in folder.glob("*/config.yaml")}
    if not paths:
        raise RunError(f"{folder} holds no run folder and no plan. Give the sweep_dir of a sweep.")
    scheduler, notes = Scheduler(folder / "slurm"), []
    unfinished = {path.name for path in paths if RunFolder(path).status() != "finished"}
    ledger = {name: job for name, job in scheduler.read_ledger().items() if name in unfinished}
    try:
        recent = scheduler.recent() if ledger else {}
    except RunError as error:
        recent = {}
        notes.append(f"Queued runs show as not started or interrupted, since {error}")
    jobs = scheduler.describe(set(ledger.values()), recent)
    if not notes:  # the queue has answered
        silent = [job.id for job in jobs.values() if not job.state and scheduler.log(job.id).exists()]
        jobs |= {job_id: Job(job_id, VANISHED) for job_id in silent}
    if exposed := exposed_configs(folder):
        notes.append(
            f"warning: launcher.setup, which may hold keys, is in {len(exposed)} of the stored configs. "
            "Run this command with --scrub before you share the folder or sync it to W&B."
        )
    # The folders are read after the queue, so that a job that ends in between has left its result.
    runs = [_state(RunFolder(path), jobs.get(ledger.get(path.name, "")), scheduler) for path in sorted(paths)]
    local = announced(folder)
    for index, run in enumerate(runs):
        if run.name in local and run.state in ("not started", "interrupted"):
            runs[index] = RunState(run.name, "queued", "A local launch has not reached it.")
    return SweepStatus(folder, runs, notes)


def _state(folder: RunFolder, job: Job | None, scheduler: Scheduler) -> RunState:
    name, status = folder.path.name, folder.status()
    log: Path | None = scheduler.folder.parent / "logs" / f"{name}.log"
    if job and not job.is_queued and _ran_since(folder, scheduler.log(job.id)):
        job = None
    error = failure_reason(folder) if status == "failed" else ""
    state: State = "not started" if status == "missing" else status
    reason = error
    if job is None or status in ("finished", "running"):
        pass
    elif error and not (error.startswith(KILLED) and job.state in ("OUT_OF_MEMORY", "TIMEOUT")):
        pass  # the run's own reason, whatever became of the job's other runs
    elif job.is_queued:
        started = job.state in ("RUNNING", "COMPLETING")
        why = "" if job.reason in ("", "None") else f" ({job.reason})"
        state, reason = "queued", "The job has started, and is not at this run." if started else ""
        reason = reason or f"The job is {job.state.lower()}{why}."
    elif job.state in _ENDINGS:
        (state, reason), log = _ENDINGS[job.state], scheduler.log(job.id)
        if job.state == "FAILED" and _was_stopped(folder, scheduler):
            state, reason = "interrupted", "A signal stopped the run, and its job was not requeued."
        elif status == "missing" and state == "interrupted":
            state = "not started"
    elif status == "missing" and job.state == VANISHED:
        (state, reason), log = _ENDINGS["FAILED"], scheduler.log(job.id)
    return RunState(name, state, reason, job.id if job else None, log if log and log.exists() else None)


def _was_stopped(folder: RunFolder, scheduler: Scheduler) -> bool:
    """To SLURM, any exit status but 0 is a failure: also that of a run which saved itself."""
    log = scheduler.folder.parent / "logs" / f"{folder.path.name}.log"
    return _last_line(log).startswith(("error: Saved and stopped", "error: Stopped"))


def _ran_since(folder: RunFolder, job_log: Path) -> bool:
    """Each attempt rewrites `config.yaml`. One that came after the job has nothing to do with its end."""
    with suppress(OSError):
        return (folder.path / "config.yaml").stat().st_mtime > job_log.stat().st_mtime + _CLOCK_SLACK_SECONDS
    return False


def _last_line(file: Path) -> str:
    try:
        lines = file.read_text("utf-8", "replace").strip().splitlines()
    except OSError:
        return ""
    return lines[-1] if lines else ""
