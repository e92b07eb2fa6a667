"""One run of a sweep, in a process of its own. PyTorch is imported only once signals are being noted."""

import os
import re
import sys
import traceback
from pathlib import Path

from sagittal.errors import SagittalError, short_errors
from sagittal.experiments.runs import Interrupted, RunFolder, StopRequest
from sagittal.experiments.settings import Config, Settings
from sagittal.startup import lasting_imports

from ._records import Recorded, record_run


def home(config: Settings | Config) -> Path:
    """Where a launch keeps its own files."""
    settings = Settings.of(config)
    return settings.run_dir or settings.sweep_dir


def log_path(config: Settings | Config) -> Path:
    return home(config) / "logs" / f"{Settings.of(config).path.name}.log"


def default_threads(cores: int) -> int:
    """For each process of a run that leaves `trainer.threads` null and has `cores` to a process."""
    chosen = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, int(chosen) if chosen.isdecimal() else cores)


def run_job(config: Settings | Config, threads: int) -> None:
    """Train a planned config, with all output appended to its log. Only a finished run returns."""
    with StopRequest() as stop, short_errors():
        settings = Settings.of(config).with_threads(threads)
        _send_output_to(log_path(settings))
        record_run(log_path(settings), Recorded.STARTED)
        try:
            with lasting_imports():
                from sagittal.experiments.runs import tune_process
                from sagittal.experiments.training import train

            tune_process()
            train(settings, stop)
        except Interrupted:
            raise
        except Exception as error:  # `train` itself records only what goes wrong once it holds the folder
            reason = f"{error}\n" if isinstance(error, SagittalError) else traceback.format_exc()
            RunFolder(settings.path).record_failure(settings, reason)
            raise


def failure_reason(folder: RunFolder) -> str:
    """`error.txt` in one line: the first of its message, which a traceback may precede."""
    try:
        text = folder.error_file.read_text("utf-8", "replace")
    except OSError:
        return ""
    found = re.search(r"^\S.*", text.rpartition("Traceback (most recent call last):")[2], re.MULTILINE)
    return found[0] if found else ""


def _send_output_to(log: Path) -> None:
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("ab") as file:
        for stream, descriptor in ((sys.stdout, 1), (sys.stderr, 2)):
            stream.flush()
            os.dup2(file.fileno(), descriptor)
