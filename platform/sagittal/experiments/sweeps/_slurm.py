"""`launcher=slurm`: job arrays through submitit, with one task for each run or pack of runs."""

import logging
import os
import re
import shlex
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from sagittal.errors import RunError
from sagittal.experiments.runs import RunFolder
from sagittal.experiments.settings import Config
from sagittal.locking import exclusive

from ._clients import USUAL_ARRAY_SIZE
from ._cluster import Cluster, Resources
from ._grid import Run
from ._job import default_threads, log_path, run_job
from ._pack import run_pack
from ._sbatch import OverQuota, hidden_variables, script, submit_array
from ._scheduler import Scheduler

_log = logging.getLogger(__name__)

Pack = list[Run]
T = TypeVar("T")


def scripts(cluster: Cluster, runs: Sequence[Run]) -> str:
    """What `submit` would give to sbatch, with the values in `launcher.setup` masked."""
    size = cluster.max_array_size or USUAL_ARRAY_SIZE
    packs = _packs(cluster, runs)
    arrays = [(needs, len(part)) for needs, members in packs.items() for part in _split(members, size)]
    assumed = "" if cluster.max_array_size else "; a launch asks the cluster for its limit"
    packed = f" of up to {cluster.runs_per_job} runs" if cluster.runs_per_job > 1 else ""
    blocks = [f"Arrays hold at most {size} jobs{assumed}."]
    for number, (resources, count) in enumerate(arrays):
        after = f"ARRAY_{number}" if number and _is_throttled(cluster, packs) else None
        text = script(cluster, resources, count, after)
        blocks.append(f"\nArray {number + 1} of {len(arrays)}, {_counted(count, 'job')}{packed}:\n\n{text}\n")
    return "\n".join(blocks)


def submit(cluster: Cluster, runs: Sequence[Run]) -> None:
    """Queue the runs that no pending or running job will train, as many as the quota admits, and return."""
    cluster.folder.mkdir(parents=True, exist_ok=True)
    scheduler = Scheduler(cluster.folder)
    with exclusive(cluster.folder / ".lock"), _outside_any_job():
        jobs = scheduler.read_ledger()
        queued = scheduler.queued(jobs[run.path.name] for run in runs if run.path.name in jobs)
        # A job that is still at its other runs will not come back to one that failed.
        due = [
            r for r in runs if jobs.get(r.path.name) not in queued or RunFolder(r.path).status() == "failed"
        ]
        if len(due) < len(runs):
            _log.info("Already in the queue: %d.", len(runs) - len(due))
        left, refusal = _submit_what_fits(cluster, due, jobs) if due else (0, "")
    if left and left == len(due) and not queued:
        raise RunError(
            f"SLURM refused even one job: {refusal}\n{_counted(left, 'run')} left. Repeat the command once "
            "other jobs have ended. If you have none, check the launcher's account, qos and minutes."
        )
    if left:
        _log.info("The quota is full, with %s left to submit. (%s)", _counted(left, "run"), refusal)
        _log.info("Repeat the command when jobs have ended. A larger launcher.runs_per_job needs fewer jobs.")
    _log.info("Status: sagittal-status %s", shlex.quote(str(cluster.folder.parent)))
    for clients in scheduler.clients_of(jobs[run.path.name] for run in runs if run.path.name in jobs):
        _log.info("Watch:  %s", clients.typed("squeue", f"--name={cluster.job_name}"))
        _log.info("Cancel: %s", clients.typed("scancel", f"--name={cluster.job_name}"))
    _log.info("Logs:   %s", cluster.folder.parent / "logs")


def _submit_what_fits(cluster: Cluster, runs: Sequence[Run], jobs: dict[str, str]) -> tuple[int, str]:
    """Returns how many runs are left, and why.

    SLURM takes an array whole or not at all, and does not say how many jobs would fit. So after a refusal
    each array is half of what may still fit.
    """
    packs, known = _packs(cluster, runs), cluster.clients.limits()
    room = len(runs) if known.room is None else known.room
    left, after, refusal, halving = len(runs), None, "the cluster holds its MaxJobCount of jobs", False
    for resources, waiting in packs.items():
        done = 0
        while done < len(waiting) and room:
            size = min(cluster.max_array_size or known.array_size, (room + 1) // 2 if halving else room)
            array = waiting[done : done + size]
            first = array[0][0]
            if first.settings.run_dir:  # so that no other config aims at it meanwhile
                with RunFolder(first.path).claim(first.settings):
                    pass
            try:
                ids = submit_array(cluster, resources, [_program(cluster, pack) for pack in array], after)
            except OverQuota as error:
                room, refusal, halving = len(array) - 1, str(error), True
                continue
            members = {run.path: job for pack, job in zip(array, ids, strict=True) for run in pack}
            jobs |= {path.name: job for path, job in members.items()}
            Scheduler(cluster.folder).write_ledger(jobs)
            for path in members:  # so that a failure on record is always that of the latest job
                RunFolder(path).error_file.unlink(missing_ok=True)
            done, room, left = done + len(array), room - len(array), left - len(members)
            array_id = ids[0].partition("_")[0]
            after = array_id if _is_throttled(cluster, packs) else None
            packed = f", in {_counted(len(array), 'job')}," if len(members) > len(array) else ""
            _log.info("Submitted %d%s as job %s.", len(members), packed, array_id)
    return left, refusal


def _program(cluster: Cluster, pack: Pack) -> Callable[[], None]:
    """It is pickled into a file, so it holds no private settings."""
    runs = [Run(run.settings.shareable(), run.label) for run in pack]
    if len(runs) == 1:
        return partial(_job, runs[0].config, cluster.cpus)
    return partial(run_pack, runs, cluster.cpus, cluster.runs_at_once)


def _job(config: Config, cores: int) -> None:
    _log.info("The output of this run goes to %s", log_path(config))
    run_job(config, default_threads(cores))


def _packs(cluster: Cluster, runs: Sequence[Run]) -> dict[Resources, list[Pack]]:
    by_resources = defaultdict(list)
    for run in runs:
        by_resources[cluster.resources(run.settings.trainer)].append(run)
    return {resources: _split(members, cluster.runs_per_job) for resources, members in by_resources.items()}


def _split(items: list[T], size: int) -> list[list[T]]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _is_throttled(cluster: Cluster, packs: dict[Resources, list[Pack]]) -> bool:
    """SLURM limits the running jobs of each array alone, so then the arrays have to take turns."""
    return cluster.concurrency is not None and cluster.concurrency < sum(map(len, packs.values()))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@contextmanager
def _outside_any_job() -> Iterator[None]:
    """Jobs that are launched from an interactive job must not inherit its id and resources.

    submitit's `clean_env` would also hide SLURM_CONF and the user's SBATCH_ settings.
    """
    names = [name for name in os.environ if re.match("SLURMD?_(?!CONF|JWT|CLUSTERS$)|CUDA_VISIBLE_DEV", name)]
    with hidden_variables(names if "SLURM_JOB_ID" in names else ()):
        yield
