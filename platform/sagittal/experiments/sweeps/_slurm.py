"""`launcher=slurm`: job arrays through submitit, with one task for each run."""

import json
import os
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import submitit
from filelock import FileLock
from submitit.core.utils import FailedJobError, FailedSubmissionError

from sagittal.errors import RunError
from sagittal.experiments.runs import RunFolder
from sagittal.experiments.settings import Config, run_path
from sagittal.files import write_text

from ._cluster import Cluster
from ._grid import Run
from ._job import default_threads, home, log_path, run_job

_USUAL_ARRAY_SIZE = 1001


class _Preview(submitit.SlurmExecutor):
    """Writes an array's script on any machine, with or without SLURM."""

    @classmethod
    def affinity(cls) -> int:
        return 1

    def script(self, count: int) -> str:
        self.parameters["map_count"] = count if count > 1 else None
        return self._make_submission_file_text(self._submitit_command_str, "")


def scripts(cluster: Cluster, runs: Sequence[Run]) -> str:
    """What `submit` would give to sbatch."""
    size = cluster.max_array_size or _USUAL_ARRAY_SIZE
    arrays = list(_arrays(cluster, runs, size))
    assumed = "" if cluster.max_array_size else "; a launch asks the cluster for its limit"
    blocks = [f"Arrays hold at most {size} jobs{assumed}."]
    for number, (resources, members) in enumerate(arrays):
        after = f"ARRAY_{number}" if number and _is_throttled(cluster, runs) else None
        executor = _Preview(cluster.folder)
        executor.update_parameters(**cluster.parameters(*resources, len(members), after))
        jobs = "1 job" if len(members) == 1 else f"{len(members)} jobs"
        blocks.append(f"\nArray {number + 1} of {len(arrays)}, {jobs}:\n\n{executor.script(len(members))}\n")
    return "\n".join(blocks)


def submit(cluster: Cluster, runs: Sequence[Run]) -> None:
    """Queue the runs that have no pending or running job, and return. `jobs.json` names each run's job."""
    cluster.folder.mkdir(parents=True, exist_ok=True)
    ledger = cluster.folder / "jobs.json"
    with FileLock(cluster.folder / ".lock"), _outside_any_job():
        try:
            jobs = dict(json.loads(ledger.read_bytes())) if ledger.exists() else {}
        except (ValueError, TypeError):
            raise RunError(f"{ledger} is damaged. Delete it once the sweep's jobs have ended.") from None
        listing = _ask(
            "squeue", "--noheader", "--all", "--array", f"--name={cluster.job_name}", "--format=%i"
        )
        queued = set(listing.split())
        due = [run for run in runs if jobs.get(run_path(run.config).name) not in queued]
        if len(due) < len(runs):
            print(f"Already in the queue: {len(runs) - len(due)}.")
        after = None
        for resources, members in _arrays(cluster, due, cluster.max_array_size or _array_limit()):
            if members[0].config["run_dir"]:  # so that no other config can aim at it while this one waits
                with RunFolder(run_path(members[0].config)).claim(members[0].config):
                    pass
            executor = submitit.SlurmExecutor(cluster.folder)
            executor.update_parameters(**cluster.parameters(*resources, len(members), after))
            try:
                submitted = executor.submit_array(
                    [partial(_job, run.config, cluster.cpus) for run in members]
                )
            except (FailedJobError, FailedSubmissionError) as error:
                raise RunError(
                    f"SLURM refused the jobs: {str(error).strip()}\n"
                    "Check the launcher's settings, then repeat the command to submit what is left."
                ) from None
            jobs |= {run_path(r.config).name: j.job_id for r, j in zip(members, submitted, strict=True)}
            write_text(ledger, json.dumps(jobs, indent=2) + "\n")
            array = submitted[0].job_id.partition("_")[0]
            after = array if _is_throttled(cluster, due) else None
            print(f"Submitted {len(members)} as job {array}.", flush=True)
    print(
        f"Watch:  squeue --name={cluster.job_name}\nCancel: scancel --name={cluster.job_name}\n"
        f"Logs:   {home(runs[0].config) / 'logs'}"
    )


def _job(config: Config, cores: int) -> None:
    print(f"The output of this run goes to {log_path(config)}", flush=True)
    run_job(config, default_threads(cores))


def _arrays(cluster: Cluster, runs: Sequence[Run], size: int) -> Iterator[tuple[tuple[int, int], list[Run]]]:
    alike = defaultdict(list)
    for run in runs:
        alike[cluster.resources(run.config["trainer"])].append(run)
    for resources, members in alike.items():
        for start in range(0, len(members), size):
            yield resources, members[start : start + size]


def _is_throttled(cluster: Cluster, runs: Sequence[Run]) -> bool:
    """SLURM limits the running jobs of each array alone, so then the arrays have to take turns."""
    return cluster.concurrency is not None and cluster.concurrency < len(runs)


@contextmanager
def _outside_any_job() -> Iterator[None]:
    """Jobs that are launched from an interactive job must not inherit its id and resources.

    submitit's `clean_env` would also hide SLURM_CONF and the user's SBATCH_ settings.
    """
    names = [name for name in os.environ if re.match("SLURMD?_(?!CONF|JWT|CLUSTERS$)", name)]
    hidden = {name: os.environ.pop(name) for name in names} if "SLURM_JOB_ID" in names else {}
    try:
        yield
    finally:
        os.environ.update(hidden)


def _array_limit() -> int:
    limits = re.findall(r"(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)", _ask("scontrol", "show", "config"))
    return max(1, min(map(int, limits), default=_USUAL_ARRAY_SIZE))


def _ask(*command: str) -> str:
    answer = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if answer.returncode:
        raise RunError(f"{command[0]} failed, so nothing was submitted: {answer.stderr.strip()}")
    return answer.stdout
