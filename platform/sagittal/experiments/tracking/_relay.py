"""Hands messages to a process that talks to W&B, so that W&B can neither stall nor crash its caller."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

from tqdm import tqdm

from sagittal.experiments.settings import LoggerSettings

_CLOSE_SECONDS, _HURRIED_CLOSE_SECONDS = 120, 15


def _typed(logger: LoggerSettings | Mapping[str, object]) -> LoggerSettings:
    if isinstance(logger, LoggerSettings):
        return logger
    known = {key.name for key in fields(LoggerSettings)}
    return LoggerSettings(
        **{k: str(value) for k, value in logger.items() if k in known and value is not None}
    )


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

    Every message is kept: if logging online fails at any point, a second worker logs them all offline.

    Args:
        logger: The `logger` section of a config.
        description: Arguments of `wandb.init`: name, group, config and so on.
    """

    def __init__(
        self, folder: Path, logger: LoggerSettings | Mapping[str, object], description: Mapping[str, object]
    ) -> None:
        logger = _typed(logger)
        self._folder, self._mode = folder.absolute() / "wandb", logger.mode
        self._lines: list[str | None] = []
        self._changed = threading.Condition()
        self._worker: subprocess.Popen[str] | None = None
        self._abandoned = False
        self._outcome = f"warning: W&B did not finish in time. The results in {folder} are complete."
        self.send(**description, project=logger.project, entity=logger.entity)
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
            print(self._outcome, file=sys.stderr)

    def _append(self, line: str | None) -> None:
        with self._changed:
            self._lines.append(line)
            self._changed.notify()

    def _stream(self, index: int) -> Iterator[str]:
        while True:
            with self._changed:
                while index == len(self._lines):
                    self._changed.wait()
            if (line := self._lines[index]) is None:
                return
            yield line
            index += 1

    def _supervise(self) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            outcome = self._attempt(self._mode)
            if outcome is None and self._mode != "offline" and not self._abandoned:
                outcome = self._attempt("fallback")
            problem = f"see {self._folder / 'worker.log'}"
        except OSError as error:
            outcome, problem = None, str(error)
        if not self._abandoned:
            failure = f"warning: W&B failed ({problem}). Nothing else is affected."
            self._outcome = failure if outcome is None else outcome

    def _attempt(self, mode: str) -> str | None:
        """What to tell the user at the end, or None if the worker failed."""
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
        with suppress(BrokenPipeError), worker:
            print(self._lines[0], file=worker.stdin, flush=True)
            if worker.stdout and (greeting := worker.stdout.readline()):
                if greeting.strip():
                    tqdm.write(greeting.strip(), file=sys.stderr)
                for line in self._stream(1):
                    print(line, file=worker.stdin, flush=True)
                farewell = worker.stdout.readline()
                return farewell.strip() if farewell else None
        return None
