"""What SLURM knows of a sweep's jobs: where they stand, and how they ended."""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sagittal.errors import RunError
from sagittal.experiments.settings import digest
from sagittal.files import write_text

from ._clients import Clients
from ._records import latest_attempt

# SLURM's own words in a job's log, and the state that they stand for. The first that is found wins.
_LOGGED_ENDINGS = {
    "OUT_OF_MEMORY": r"oom[-_]kill event|Out Of Memory|[Ee]xceeded (job |virtual )?memory limit",
    "TIMEOUT": "DUE TO TIME LIMIT",
    "NODE_FAIL": "DUE TO NODE FAILURE",
    "PREEMPTED": "DUE TO PREEMPTION",
    "CANCELLED": r"CANCELLED AT \S+ (\*\*\*|DUE to SIGNAL)",
}
VANISHED = "VANISHED"  # it has run and left the queue, and nothing says how
_ENDED = {*_LOGGED_ENDINGS, VANISHED, "COMPLETED", "FAILED", "BOOT_FAIL", "DEADLINE"}
_ACCOUNT = re.compile(r"^(\d[\d_]*)(\.\w+)?\|([A-Z_]+)", re.MULTILINE)  # a job, its step and the state
_CLUSTERS_OPTION = re.compile(r"^#SBATCH --clusters?=(\S+)$", re.MULTILINE)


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

    def queued(self, ids: Iterable[str]) -> set[str]:
        """The ids of the sweep's pending and running jobs, on the clusters that `ids` were sent to."""
        found: set[str] = set()
        for clients in self._arrays_by_cluster(ids):
            found.update(clients.squeue(f"--name={self.job_name}", "--format=%i"))
        return found

    def recent(self, ids: Iterable[str]) -> dict[str, Job]:
        """As `queued`, with their states, and with the jobs that ended in the last few minutes."""
        jobs = {}
        for clients in self._arrays_by_cluster(ids):
            for line in clients.squeue(f"--name={self.job_name}", "--states=all", "--format=%i|%T|%r"):
                job = Job(*line.split("|", 2))
                jobs[job.id] = job
        return jobs

    def describe(self, ids: Collection[str], recent: dict[str, Job]) -> dict[str, Job]:
        """Each job, from the queue, the accounts and its log: any of them may be all that is left."""
        jobs = {job_id: recent.get(job_id, Job(job_id)) for job_id in ids}
        ended = [job for job in jobs.values() if not job.is_queued]
        accounts = self._accounts(job.id for job in ended)
        for job in ended:
            attempt = latest_attempt(self.log(job.id))
            logged = [state for state, words in _LOGGED_ENDINGS.items() if re.search(words, attempt)]
            jobs[job.id] = Job(job.id, _most_telling([job.state, *accounts.get(job.id, []), *logged]))
        return jobs

    def clients_of(self, ids: Iterable[str]) -> list[Clients]:
        """One for each cluster that these jobs were sent to."""
        return list(self._arrays_by_cluster(ids))

    def _accounts(self, ids: Iterable[str]) -> dict[str, list[str]]:
        """A job that only lost a process to the memory limit says so in the state of its step."""
        listings = []
        for clients, arrays in self._arrays_by_cluster(ids).items():
            chosen = (f"--name={self.job_name}", f"--jobs={','.join(arrays)}")
            with suppress(RunError):  # a cluster without accounting
                listings.append(
                    clients.ask("sacct", "--noheader", "--parsable2", "--format=JobID,State", *chosen)
                )
        states = defaultdict(list)
        for job_id, step, state in _ACCOUNT.findall("\n".join(listings)):
            if state in _ENDED and (not step or state == "OUT_OF_MEMORY"):
                states[job_id].append(state)
        return states

    def _arrays_by_cluster(self, ids: Iterable[str]) -> dict[Clients, list[str]]:
        """An array's script says where it was sent, also in the folders of earlier releases."""
        arrays = defaultdict(list)
        for array in sorted({job_id.partition("_")[0] for job_id in ids}):
            option = None
            with suppress(OSError):
                script = (self.folder / f"{array}_submission.sh").read_text("utf-8", "replace")
                option = _CLUSTERS_OPTION.search(script)
            arrays[Clients(option[1] if option else None)].append(array)
        return arrays


def _most_telling(states: list[str]) -> str:
    """A cause, such as a lack of memory, before a bare outcome. Empty if there is neither."""
    causes = [state for state in _LOGGED_ENDINGS if state in states]
    known = causes or [state for state in states if state]
    return known[0] if known else ""
