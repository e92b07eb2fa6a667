"""`launcher.runs_per_job`: the program of a SLURM job that holds several runs."""

import logging
import multiprocessing
import os
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from sagittal.errors import short_errors
from sagittal.experiments.runs import RunFolder, StopRequest

from ._gpus import visible_gpus
from ._grid import Run
from ._job import default_threads, home
from ._pool import RunPool, libraries, raise_if_failed, raise_if_stopped

_log = logging.getLogger(__name__)


def run_pack(runs: Sequence[Run], cores: int, at_once: int) -> None:
    """Import the libraries, then fork a process for each run. Returns only if all have finished.

    `at_once` runs train side by side, each on the least busy of the job's GPUs. A requeued job skips the
    runs that have finished or failed. There is no fork server, since SLURM's signals would kill it.
    """
    with StopRequest() as stop, short_errors():
        requeued = os.environ.get("SLURM_RESTART_COUNT", "0") != "0"
        statuses = [RunFolder(run.path).status() for run in runs]
        over = ("finished", "failed") if requeued else ("finished",)
        due = [run for run, status in zip(runs, statuses, strict=True) if status not in over]
        _log.info("%d of %d runs are due. Logs: %s", len(due), len(runs), home(runs[0].settings) / "logs")
        os.environ["PYTORCH_NVML_BASED_CUDA_CHECK"] = "1"  # a fork cannot use CUDA that its parent started
        for name in libraries(due) if due else ():
            with suppress(Exception):  # each run then fails alone, and records why
                import_module(name)
        on_cpu = all(run.settings.trainer.accelerator == "cpu" for run in due)
        gpus = [] if on_cpu else visible_gpus()
        pool = RunPool(multiprocessing.get_context("fork"), at_once, default_threads(cores), gpus)
        outcomes = pool.run(due, stop)
        outcomes["finished"] += statuses.count("finished")
        outcomes["failed"] += statuses.count("failed") if requeued else 0
        raise_if_stopped(outcomes)  # first, since its exit status requeues the job
        raise_if_failed(outcomes)
