"""One run of a sweep, in a process of its own. PyTorch is imported only once signals are being noted."""

import os
import sys
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sagittal.errors import SagittalError, short_errors
from sagittal.experiments.runs import Interrupted, RunFolder, StopRequest
from sagittal.experiments.settings import Config, run_path


def home(config: Mapping[str, Any]) -> Path:
    """Where a launch keeps its own files."""
    return Path(config["run_dir"] or config["sweep_dir"])


def log_path(config: Mapping[str, Any]) -> Path:
    return home(config) / "logs" / f"{run_path(config).name}.log"


def default_threads(cores: int) -> int:
    """For each process of a run that leaves `trainer.threads` null and has `cores` to a process."""
    chosen = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, int(chosen) if chosen.isdecimal() else cores)


def run_job(config: Config, threads: int) -> None:
    """Train a planned config, with all output appended to its log. Only a finished run returns."""
    with StopRequest() as stop, short_errors():
        _send_output_to(log_path(config))
        config = config | {
            "trainer": config["trainer"] | {"threads": config["trainer"]["threads"] or threads}
        }
        try:
            from sagittal.experiments.runs import tune_process
            from sagittal.experiments.training import train

            tune_process()
            train(config, stop)
        except Interrupted:
            raise
        except Exception as error:  # `train` itself records only what goes wrong once it holds the folder
            reason = f"{error}\n" if isinstance(error, SagittalError) else traceback.format_exc()
            RunFolder(run_path(config)).record_failure(config, reason)
            raise


def _send_output_to(log: Path) -> None:
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("ab") as file:
        for stream, descriptor in ((sys.stdout, 1), (sys.stderr, 2)):
            stream.flush()
            os.dup2(file.fileno(), descriptor)
