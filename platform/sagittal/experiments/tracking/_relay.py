"""Hands messages to a process that talks to W&B, so that W&B can neither stall nor crash its caller."""

import json
import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tqdm import tqdm

from sagittal.experiments.settings import LoggerSettings

_log = logging.getLogger(__name__)

_CLOSE_SECONDS, _HURRIED_CLOSE_SECONDS = 120, 15
# A scheduler sends these to every process of a job. A worker that they end has not failed.
_JOB_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1, signal.SIGUSR2)
_MOST_RESTARTS = 5


@dataclass(frozen=True)
class _Attempt:
    """What one worker said at its start and at its end, None if it did not get so far, and how it ended."""

    greeting: str | None
    farewell: str | None
    signalled: bool


def _typed(logger: LoggerSettings | Mapping[str, object]) -> LoggerSettings:
    return logger if isinstance(logger, LoggerSettings) else LoggerSettings.of(logger)


def is_enabled(logger: LoggerSettings | Mapping[str, object]) -> bool:
    return _typed(logger).name == "wandb" and os.environ.get("WANDB_MODE") != "disabled"


def worker_environment() -> dict[str, str]:
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    for name in ("WANDB_SERVICE", "WANDB_RESUME"):  # these are about a run of the caller's own
        environment.pop(name, None)
    environment.setdefault("WANDB_ERROR_REPORTING", "false")
    return environment


class Relay:
    """One W&B run, with its files in `folder/wandb`. `_worker` lists the messages.

    Every message is kept, and a new worker is given them all: in the same mode after a signal to the whole
    job, and offline if logging online fails at any point.

    Args:
        logger: The `logger` section of a config.
        description: Arguments of `wandb.init`: name, group, config and so on.
        system_metrics: Whether W&B samples the use of GPUs, cores and memory by this machine and process.
    """

    def __init__(
        self,
        folder: Path,
        logger: LoggerSettings | Mapping[str, object],
        description: Mapping[str, object],
        *,
        system_metrics: bool = False,
    ) -> None:
        logger = _typed(logger)
        self._folder, self._mode = folder.absolute() / "wandb", logger.mode
        self._lines: list[str | None] = []
        self._changed = threading.Condition()
        self._worker: subprocess.Popen[str] | None = None
        self._abandoned = False
        self._greeting = ""
        self._outcome = f"warning: W&B did not finish in time. The results in {folder} are complete."
        watched = os.getpid() if system_metrics else None
        self.send(**description, project=logger.project, entity=logger.entity, watched_process=watched)
        self._thread = threading.Thread(target=self._supervise, daemon=True)
        self._thread.start()

    def send(self, **message: object) -> None:
        """Returns at once."""
        self._append(json.dumps(message, default=str))

    def close(self, exit_status: int, hurry: bool = False) -> None:
        """Wait, for a bounded time, until all is uploaded or on disk."""
        self.send(exit_status=exit_status)
        self._append(None)
        self._thread.join(_HURRIED_CLOSE_SECONDS if hurry else _CLOSE_SECONDS)
        if self._thread.is_alive():
            self._abandoned = True
            if self._worker is not None:
                self._worker.kill()
        if self._outcome:
            _tell(self._outcome)

    def _append(self, line: str | None) -> None:
        with self._changed:
            self._lines.append(line)
            self._changed.notify()

    def _stream(self, index: int) -> Iterator[str]:
        while True:
            with self._changed:
                while index == len(self._lines):
                    self._changed.wait()
            line = self._lines[index]
            if line is None:
                return
            yield line
            index += 1

    def _supervise(self) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            attempt = self._attempt_past_signals(self._mode)
            if attempt.farewell is None and self._mode != "offline" and not self._abandoned:
                was_offline = attempt.greeting == ""
                attempt = self._attempt_past_signals(self._mode if was_offline else "fallback")
            outcome = attempt.farewell
            problem = f"see {self._folder / 'worker.log'}"
        except OSError as error:
            outcome, problem = None, str(error)
        if not self._abandoned:
            failure = f"warning: W&B failed ({problem}). Nothing else is affected."
            self._outcome = failure if outcome is None else outcome

    def _attempt_past_signals(self, mode: str) -> _Attempt:
        attempt = self._attempt(mode)
        for _ in range(_MOST_RESTARTS):
            if attempt.farewell is not None or not attempt.signalled or self._abandoned:
                break
            attempt = self._attempt(mode)
        return attempt

    def _attempt(self, mode: str) -> _Attempt:
        stores = dict.fromkeys(("WANDB_CACHE_DIR", "WANDB_DATA_DIR"), str(self._folder / "store"))
        with (self._folder / "worker.log").open("a") as log:
            # Without a terminal it cannot prompt, and Ctrl-C does not reach it.
            worker = self._worker = subprocess.Popen(
                [sys.executable, "-P", "-m", "sagittal.experiments.tracking._worker", self._folder, mode],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=worker_environment() | stores,
                encoding="utf-8",
                errors="replace",
                start_new_session=True,
            )
        greeting = farewell = None
        with suppress(BrokenPipeError), worker:
            print(self._lines[0], file=worker.stdin, flush=True)
            greeting = _reply(worker)
            if greeting is not None:
                if greeting and greeting != self._greeting:
                    _tell(greeting)
                self._greeting = greeting
                for line in self._stream(1):
                    print(line, file=worker.stdin, flush=True)
                farewell = _reply(worker)
        return _Attempt(greeting, farewell, signalled=-worker.wait() in _JOB_SIGNALS)


def _reply(worker: "subprocess.Popen[str]") -> str | None:
    """The worker's next line, or None if it has ended."""
    line = worker.stdout.readline() if worker.stdout else ""
    return line.strip() if line else None


def _tell(text: str) -> None:
    """As a warning, since W&B's lines belong on standard error, and clear of any progress bar."""
    with tqdm.external_write_mode(file=sys.stderr):
        _log.warning(text)
