"""What SLURM knows: its limits, a sweep's jobs, and how they ended."""

import json
import re
import subprocess
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sagittal.errors import RunError
from sagittal.experiments.settings import digest
from sagittal.files import write_text

USUAL_ARRAY_SIZE = 1001
_ANSWER_SECONDS = 120
# SLURM's own words in a job's log, or ours, and the state that they stand for. The first that is found wins.
_LOGGED_ENDINGS = {
    "OUT_OF_MEMORY": r"oom[-_]kill event|Out Of Memory|[Ee]xceeded (job |virtual )?memory limit",
    "TIMEOUT": "DUE TO TIME LIMIT",
    "NODE_FAIL": "DUE TO NODE FAILURE",
    "MAX_REQUEUES": "Not requeued: launcher.max_requeues",
    "PREEMPTED": "DUE TO PREEMPTION",
    "CANCELLED": r"CANCELLED AT \S+ (\*\*\*|DUE to SIGNAL)",
}
VANISHED = "VANISHED"  # it has run and left the queue, and nothing says how
_ENDED = {*_LOGGED_ENDINGS, VANISHED, "COMPLETED", "FAILED", "BOOT_FAIL", "DEADLINE"}


@dataclass(frozen=True)
class Job:
    """`state` is one of SLURM's, and empty if nothing tells it. `reason` is why a pending job waits."""

    id: str
    state: str = ""
    reason: str = ""

    @property
    def is_queued(self) -> bool:
        """Pending or running."""
        return bool(self.state) and self.state not in _ENDED


@dataclass(frozen=True)
class Limits:
    """`room` is how many more jobs the controller holds, of all users together, if it says."""

    array_size: int
    room: int | None


@dataclass(frozen=True)
class Scheduler:
    """The jobs of the sweep whose `slurm/` folder is `folder`."""

    folder: Path

    @property
    def job_name(self) -> str:
        """Unique to the sweep's folder, so that `scancel --name` ends this sweep alone."""
        label = re.sub(r"[^\w-]", "_", self.folder.parent.name, flags=re.ASCII)
        return f"{label[:40]}-{digest(str(self.folder))[:6]}"

    def read_ledger(self) -> dict[str, str]:
        """The latest job of each run, by the name of its folder."""
        file = self.folder / "jobs.json"
        try:
            return {run: str(job) for run, job in json.loads(file.read_bytes()).items()}
        except FileNotFoundError:
            return {}
        except (ValueError, AttributeError):
            raise RunError(f"{file} is damaged. Delete it once the sweep's jobs have ended.") from None

    def write_ledger(self, jobs: dict[str, str]) -> None:
        write_text(self.folder / "jobs.json", json.dumps(jobs, indent=2) + "\n")

    def log(self, job_id: str) -> Path:
        return self.folder / f"{job_id}_0_log.out"

    def queued(self) -> set[str]:
        """The ids of the pending and running jobs."""
        return set(_squeue(f"--name={self.job_name}", "--format=%i").split())

    def recent(self) -> dict[str, Job]:
        """The queued jobs, and those that ended in the last few minutes."""
        listing = _squeue(f"--name={self.job_name}", "--states=all", "--format=%i|%T|%r")
        jobs = (Job(*line.strip().split("|", 2)) for line in listing.splitlines())
        return {job.id: job for job in jobs}

    def describe(self, ids: Collection[str], recent: dict[str, Job]) -> dict[str, Job]:
        """Each job, from the queue, the accounts and its log: any of them may be all that is left."""
        jobs = {job_id: recent.get(job_id, Job(job_id)) for job_id in ids}
        ended = [job for job in jobs.values() if not job.is_queued]
        accounts = self._accounts({job.id.partition("_")[0] for job in ended}) if ended else {}
        for job in ended:
            states = [job.state, *accounts.get(job.id, []), *self._logged_endings(job.id)]
            known = (state for state in (*_LOGGED_ENDINGS, *states) if state and state in states)
            jobs[job.id] = Job(job.id, next(known, ""))
        return jobs

    def _accounts(self, arrays: Collection[str]) -> dict[str, list[str]]:
        """A job that only lost a process to the memory limit says so in the state of its step."""
        states: dict[str, list[str]] = {}
        chosen = (f"--name={self.job_name}", f"--jobs={','.join(sorted(arrays))}")
        with suppress(RunError):  # a cluster without accounting
            listing = _ask("sacct", "--noheader", "--parsable2", "--format=JobID,State", *chosen)
            for job_id, step, state in re.findall(r"^(\d[\d_]*)(\.\w+)?\|([A-Z_]+)", listing, re.MULTILINE):
                if state in _ENDED and (not step or state == "OUT_OF_MEMORY"):
                    states.setdefault(job_id, []).append(state)
        return states

    def _logged_endings(self, job_id: str) -> list[str]:
        try:
            log = self.log(job_id).read_text("utf-8", "replace")
        except OSError:
            return []
        attempt = log.rpartition("Starting with JobEnvironment")[2]  # submitit's first line, at each requeue
        return [state for state, words in _LOGGED_ENDINGS.items() if re.search(words, attempt)]


def limits() -> Limits:
    config = _ask("scontrol", "show", "config")
    sizes = re.findall(r"(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)", config)
    room = None
    if most := re.search(r"MaxJobCount\s*=\s*(\d+)", config):  # never reached; just ended jobs count too
        room = max(0, int(most[1]) - 1 - len(_squeue("--states=all", "--format=%i").split()))
    return Limits(max(1, min(map(int, sizes), default=USUAL_ARRAY_SIZE)), room)


def _squeue(*options: str) -> str:
    return _ask("squeue", "--noheader", "--all", "--array", *options)


def _ask(*command: str) -> str:
    try:
        answer = subprocess.run(
            command, capture_output=True, text=True, errors="replace", check=False, timeout=_ANSWER_SECONDS
        )
    except OSError:
        raise RunError(f"{command[0]} is not on the PATH.") from None
    except subprocess.TimeoutExpired:
        raise RunError(f"{command[0]} did not answer within {_ANSWER_SECONDS} s.") from None
    if answer.returncode:
        raise RunError(f"{command[0]} failed: {answer.stderr.strip()}")
    return answer.stdout
