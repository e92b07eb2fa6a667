"""Runs in processes of their own, a few at a time. It imports no PyTorch."""

import logging
import multiprocessing
import os
import signal
import threading
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from multiprocessing.connection import wait
from multiprocessing.context import ForkContext, ForkServerContext
from multiprocessing.process import BaseProcess
from typing import Literal

from sagittal.errors import RunError
from sagittal.experiments.runs import Interrupted, RunFolder, StopRequest

from ._gpus import describe_gpus, least_busy, restrict_to
from ._grid import Run
from ._job import failure_reason, log_path, run_job
from ._records import Recorded, record_run

_log = logging.getLogger(__name__)

Outcome = Literal["finished", "failed", "interrupted", "skipped"]


def libraries(runs: Sequence[Run]) -> list[str]:
    """The modules worth importing once, before the runs' processes are forked."""
    targets = {
        part.target.rpartition(".")[0] for run in runs for part in (run.settings.data, run.settings.model)
    }
    # PyTorch imports its compiler when the first optimiser is made.
    return [__name__, "sagittal.experiments.training", "torch._dynamo", "matplotlib.figure", *sorted(targets)]


@dataclass(frozen=True)
class RunPool:
    """`slots` runs at a time, with `threads` to a process. Each gets the least busy of `gpus`, if any."""

    context: ForkContext | ForkServerContext
    slots: int
    threads: int
    gpus: Sequence[str] = ()

    def run(self, runs: Sequence[Run], stop: StopRequest) -> Counter[Outcome]:
        """Until all have ended. After a signal, running ones save themselves and the others do not start."""
        waiting, outcomes = deque(runs), Counter[Outcome]()
        active: dict[BaseProcess, tuple[Run, list[str]]] = {}
        try:
            while active or (waiting and not stop.received):
                while waiting and len(active) < self.slots and not stop.received:
                    taken = [gpu for _, given in active.values() for gpu in given]
                    gpus = least_busy(self.gpus, taken, waiting[0].settings.trainer)
                    worker = self.context.Process(target=_work, args=(waiting[0], self.threads, gpus))
                    try:
                        worker.start()
                    except (EOFError, OSError):
                        if not stop.received:  # Ctrl-C also ends a server that is still importing
                            raise
                    else:
                        active[worker] = waiting.popleft(), gpus
                wait([process.sentinel for process in active], timeout=0.2)
                for process in list(active):
                    if process.exitcode is not None:
                        run, gpus = active.pop(process)
                        outcome, detail = _outcome(run, process.exitcode, stopping=bool(stop.received))
                        outcomes[outcome] += 1
                        name = (run.label or run.path.name) + describe_gpus(gpus)
                        _log.info("[%d/%d] %s: %s%s", outcomes.total(), len(runs), outcome, name, detail)
                        process.close()
                    elif stop.received:
                        process.terminate()
        finally:  # a second Ctrl-C
            for process in active:
                process.kill()
        outcomes["interrupted"] += len(waiting)
        return outcomes


def raise_if_failed(outcomes: Counter[Outcome]) -> None:
    failed = outcomes["failed"]
    if failed:
        raise RunError(f"{failed} of {outcomes.total()} runs failed. Repeat the command to retry them.")


def raise_if_stopped(outcomes: Counter[Outcome]) -> None:
    left = outcomes["interrupted"]
    if left:
        raise Interrupted(
            f"Stopped with {left} of {outcomes.total()} runs unfinished. Repeat the command to continue."
        )


def _work(run: Run, threads: int, gpus: Sequence[str]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # before and after the run, there is nothing to stop
        signal.signal(number, lambda *_: None)
    restrict_to(gpus)
    threading.Thread(target=_stop_with_launcher, daemon=True).start()
    run_job(run.settings, threads)


def _stop_with_launcher() -> None:
    launcher = multiprocessing.parent_process()
    if launcher:
        launcher.join()
        while not threading.Event().wait(0.2):
            os.kill(os.getpid(), signal.SIGTERM)


def _outcome(run: Run, exit_code: int, *, stopping: bool) -> tuple[Outcome, str]:
    folder = RunFolder(run.path)
    if folder.status() == "finished":
        return "finished", f"  (val/loss {folder.results()['metrics']['val/loss']:.4g})"
    if exit_code == Interrupted.exit_status or (stopping and folder.status() != "failed"):
        return "interrupted", ""
    if folder.status() == "running":
        return "skipped", "  (another process has started it)"
    reason = f"The process exited with {exit_code}."
    if exit_code < 0:
        hint = ", most often for lack of memory" if exit_code == -signal.SIGKILL else ""
        reason = f"The process was killed by signal {-exit_code} ({signal.strsignal(-exit_code)}){hint}."
        if folder.status() != "failed":  # otherwise the run has given its own reason
            record_run(log_path(run.settings), Recorded.KILLED)
    folder.record_failure(run.settings, f"{reason}\n")
    return "failed", f"\n    {failure_reason(folder) or reason}\n    Log: {log_path(run.settings)}"
