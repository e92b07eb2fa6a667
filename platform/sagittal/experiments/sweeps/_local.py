"""`launcher=local`: a process for each run, forked from a server that has imported the libraries once."""

import logging
import multiprocessing
import os
from collections.abc import Sequence
from typing import cast

from pytorch_lightning.accelerators import MPSAccelerator

from sagittal.experiments.runs import StopRequest

from ._gpus import count_gpus, describe_gpus, visible_gpus
from ._grid import Run
from ._job import default_threads, home
from ._pool import RunPool, libraries, raise_if_failed, raise_if_stopped
from ._waiting import announce

_log = logging.getLogger(__name__)


def run_locally(runs: Sequence[Run]) -> None:
    """Return when all have finished.

    Raises:
        Interrupted: A signal stopped the sweep, and its runs have saved themselves.
        RunError: Some runs failed. All others have finished.
    """
    on_cpu = all(run.settings.trainer.accelerator == "cpu" for run in runs)
    gpus = [] if on_cpu else visible_gpus()[: count_gpus()]  # the variable may name more than there are
    on_apple_gpu = not on_cpu and MPSAccelerator.is_available()
    slots, threads = _share_out(runs, 1 if on_apple_gpu else len(gpus))
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(libraries(runs))
    folder = home(runs[0].settings)
    _log.info("Running %d at a time%s. Logs: %s", min(slots, len(runs)), describe_gpus(gpus), folder / "logs")
    with StopRequest() as stop, announce(folder, [run.path.name for run in runs]):
        outcomes = RunPool(context, slots, threads, gpus).run(runs, stop)
    raise_if_failed(outcomes)
    raise_if_stopped(outcomes)


def _share_out(runs: Sequence[Run], gpus: int) -> tuple[int, int]:
    """Runs at a time, and threads of each process.

    Threads change rounding, so they do not depend on how many runs are left.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    trainers = [run.settings.trainer for run in runs]
    devices = max(trainer.devices for trainer in trainers)
    slots = cast(int | None, runs[0].settings.launcher.options.get("concurrency"))
    if slots is None and gpus:
        slots = max(1, gpus // devices)
    if slots is not None:
        return slots, default_threads(cores // (slots * devices))
    threads = default_threads(1)
    widest = max(trainer.devices * (trainer.threads or threads) for trainer in trainers)
    return max(1, cores // widest), threads
