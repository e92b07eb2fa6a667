"""`launcher=local`: a process for each run, forked from a server that has imported the libraries once."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Sequence
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

from pytorch_lightning.accelerators import CUDAAccelerator, MPSAccelerator

from sagittal.errors import RunError
from sagittal.experiments.runs import Interrupted, RunFolder, StopRequest
from sagittal.experiments.settings import Config, run_path

from ._grid import Run
from ._job import default_threads, home, log_path, run_job

# PyTorch imports its compiler when the first optimiser is made.
_PRELOADED = (__name__, "sagittal.experiments.training", "torch._dynamo", "matplotlib.figure")


def run_locally(runs: Sequence[Run]) -> None:
    """Return when all have finished.

    Raises:
        Interrupted: A signal stopped the sweep, and its runs have saved themselves.
        RunError: Some runs failed. All others have finished.
    """
    slots, threads = _share_out(runs)
    context = multiprocessing.get_context("forkserver")
    targets = {run.config[key]["_target_"].rpartition(".")[0] for run in runs for key in ("data", "model")}
    context.set_forkserver_preload([*_PRELOADED, *sorted(targets)])
    print(f"Running {min(slots, len(runs))} at a time. Logs: {home(runs[0].config) / 'logs'}", flush=True)

    waiting, outcomes = deque(runs), list[str]()
    active: dict[BaseProcess, Run] = {}
    with StopRequest() as stop:
        try:
            while active or (waiting and not stop.received):
                while waiting and len(active) < slots and not stop.received:
                    worker = context.Process(target=_work, args=(waiting[0].config, threads))
                    try:
                        worker.start()
                    except (EOFError, OSError):
                        if not stop.received:  # Ctrl-C also ends a server that is still importing
                            raise
                    else:
                        active[worker] = waiting.popleft()
                wait([process.sentinel for process in active], timeout=0.2)
                for process in list(active):
                    if process.exitcode is not None:
                        run = active.pop(process)
                        outcome, detail = _outcome(run, process.exitcode, stopping=bool(stop.received))
                        outcomes.append(outcome)
                        name = run.label or run_path(run.config).name
                        print(f"[{len(outcomes)}/{len(runs)}] {outcome}: {name}{detail}", flush=True)
                        process.close()
                    elif stop.received:
                        process.terminate()
        finally:  # a second Ctrl-C
            for process in active:
                process.kill()

    failed, left = outcomes.count("failed"), len(waiting) + outcomes.count("interrupted")
    if failed:
        raise RunError(f"{failed} of {len(runs)} runs failed. Repeat the command to retry them.")
    if left:
        raise Interrupted(
            f"Stopped with {left} of {len(runs)} runs unfinished. Repeat the command to continue."
        )


def _share_out(runs: Sequence[Run]) -> tuple[int, int]:
    """Runs at a time, and threads of each process.

    Threads change rounding, so they do not depend on how many runs are left.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    trainers = [run.config["trainer"] for run in runs]
    devices = max(trainer["devices"] for trainer in trainers)
    slots = runs[0].config["launcher"].get("concurrency")
    has_gpu = CUDAAccelerator.is_available() or MPSAccelerator.is_available()
    if slots is None and has_gpu and any(trainer["accelerator"] != "cpu" for trainer in trainers):
        slots = 1
    if slots is not None:
        return slots, default_threads(cores // (slots * devices))
    threads = default_threads(1)
    widest = max(trainer["devices"] * (trainer["threads"] or threads) for trainer in trainers)
    return max(1, cores // widest), threads


def _work(config: Config, threads: int) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # before and after the run, there is nothing to stop
        signal.signal(number, lambda *_: None)
    threading.Thread(target=_stop_with_launcher, daemon=True).start()
    run_job(config, threads)


def _stop_with_launcher() -> None:
    if launcher := multiprocessing.parent_process():
        launcher.join()
        while not threading.Event().wait(0.2):
            os.kill(os.getpid(), signal.SIGTERM)


def _outcome(run: Run, exit_code: int, *, stopping: bool) -> tuple[str, str]:
    folder = RunFolder(run_path(run.config))
    if folder.status() == "finished":
        return "finished", f"  (val/loss {folder.results()['metrics']['val/loss']:.4g})"
    if exit_code == Interrupted.exit_status or (stopping and folder.status() != "failed"):
        return "interrupted", ""
    if folder.status() == "running":
        return "skipped", "  (another process has started it)"
    ending = f"was killed ({signal.strsignal(-exit_code)})" if exit_code < 0 else f"exited with {exit_code}"
    reason = f"The process {ending}.\n"
    folder.record_failure(run.config, reason)
    if folder.error_file.exists():
        reason = folder.error_file.read_text("utf-8").strip() or reason
    return "failed", f"\n    {reason.splitlines()[-1]}\n    Log: {log_path(run.config)}"
