"""What a job's script and a run's launcher record for the status command: one word, in a file.

A sweep that release 0.1.0 launched has no such files. For it alone, the word is inferred from that release's
messages, which are copied here and so do not follow today's.
"""

from contextlib import suppress
from enum import StrEnum
from pathlib import Path

from sagittal.files import write_text

_RELEASED_KILLED = "The process was killed"
_RELEASED_STOPPED = ("error: Saved and stopped", "error: Stopped")
_RELEASED_MAX_REQUEUES = "Not requeued: launcher.max_requeues"


class Recorded(StrEnum):
    """The last thing known of the latest attempt."""

    STARTED = "started"
    KILLED = "killed"  # a run's process died of a signal, and gave no reason of its own
    STOPPED = "stopped"  # a signal asked a job to stop, and it did
    MAX_REQUEUES = "max_requeues"  # the same, with no requeue left


def record_run(run_log: Path, state: Recorded) -> None:
    """The record lies beside the run's log. A full disk shows in the run itself."""
    with suppress(OSError):
        write_text(_run_file(run_log), f"{state}\n")


def was_killed(run_log: Path, reason: str) -> bool:
    """Whether a failed run's `reason` is only its launcher's note that the process died."""
    state = _read(_run_file(run_log))
    return reason.startswith(_RELEASED_KILLED) if state is None else state == Recorded.KILLED


def job_record(folder: Path, job_id: str) -> Path:
    """The file in a sweep's `slurm/` folder that the job's script writes."""
    return folder / f"{job_id}.state"


def job_state(record: Path, job_log: Path, run_log: Path) -> Recorded:
    """What a job recorded. The logs stand in for the record of an older job."""
    state = _read(record)
    if state is not None:
        return state
    if _RELEASED_MAX_REQUEUES in latest_attempt(job_log):
        return Recorded.MAX_REQUEUES
    last_line = _text(run_log).strip().rpartition("\n")[2]
    return Recorded.STOPPED if last_line.startswith(_RELEASED_STOPPED) else Recorded.STARTED


def latest_attempt(job_log: Path) -> str:
    """A job's log since it was last requeued; empty if there is none."""
    return _text(job_log).rpartition("Starting with JobEnvironment")[2]  # submitit's first line


def _run_file(run_log: Path) -> Path:
    return run_log.with_name(f".{run_log.stem}.state")


def _read(file: Path) -> Recorded | None:
    try:
        return Recorded(_text(file).strip())
    except ValueError:
        return None


def _text(file: Path) -> str:
    try:
        return file.read_text("utf-8", "replace")
    except OSError:
        return ""
