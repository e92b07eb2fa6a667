"""The process that talks to W&B: `python -m sagittal.experiments.tracking._worker FOLDER MODE`.

It reads JSON objects, one a line: an `Opening`, then any number of `Message`s. It writes one line, perhaps
empty, when the run has started, and one when it has ended. Each wait on the network runs under an alarm that
ends the process, whereupon `Relay` starts another, offline. SIGTERM ends it too, and the next worker
keeps the mode.
"""

import json
import os
import secrets
import shlex
import shutil
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import cast

import wandb

from sagittal.files import write_text
from sagittal.locking import exclusive

from ._access import is_reachable
from ._messages import DashboardLayout, Message, Opening, RunDescription

_EXIT_SECONDS, _START_SECONDS, _UPLOAD_SECONDS, _DISK_SECONDS = 3, 20, 40, 100
_INTERRUPTED = 75
_DELETED = "created and deleted"  # in the server's refusal


def serve(folder: Path, mode: str, messages: Iterator[Message], tell: Callable[[str], None]) -> None:
    """Log one run. It replaces the files of earlier attempts, whose rows the messages repeat."""
    description = cast(Opening, next(messages))
    watched = description.pop("watched_process", None)
    settings = wandb.setup().settings
    if settings.mode == "disabled":
        tell("\n")
        list(messages)
        return
    with _deadline(_START_SECONDS):
        why_offline = _why_offline(mode, settings)
    note = ""
    try:
        run = _start(folder, description, watched, offline=bool(why_offline))
    except wandb.Error as error:
        if _DELETED not in str(error):  # the server refuses that id for ever
            raise
        (folder / "id").unlink()
        run = _start(folder, description, watched, offline=False)
        note = " (a new run, since the earlier one was deleted)"
    earlier = [attempt for attempt in folder.glob("*run-*") if not attempt.samefile(Path(run.dir).parent)]
    tell("" if why_offline else f"W&B: {run.url}{note}")

    exit_status, dashboard = 1, None
    first_step = run.step  # of a resumed run, the server has all before it
    for message in messages:
        if "row" in message:
            row = dict(message["row"])
            step = int(row.pop("step"))
            if step >= first_step:
                run.log(row, step, commit=True)
        if "metrics" in message:
            _log_results(run, message)
        dashboard = message.get("dashboard", dashboard)
        if "exit_status" in message:
            exit_status = message["exit_status"]
            break
    entity, project = run.entity, run.project
    with _deadline(_DISK_SECONDS if why_offline else _UPLOAD_SECONDS):
        if exit_status == _INTERRUPTED:
            run.mark_preempting()
        run.finish(exit_status)
    for attempt in earlier:
        shutil.rmtree(attempt, ignore_errors=True)

    if why_offline:
        tell(f"W&B: offline ({why_offline}). To upload: wandb sync {shlex.quote(str(folder))}")
    else:
        tell(_dashboard(folder, entity, project, dashboard) if dashboard else "")


def _why_offline(mode: str, settings: wandb.Settings) -> str:
    if mode == "offline" or settings.mode in ("offline", "dryrun"):
        return "as asked"
    if mode == "fallback":
        return "logging online failed"
    if not wandb.login(prompt=False, verify=False):
        return "not logged in"
    return "" if is_reachable(settings.base_url) else "no network"


def _start(folder: Path, description: RunDescription, watched: int | None, offline: bool) -> wandb.Run:
    # Random, not a hash of the config: a run trained afresh in another folder is another run.
    if not (folder / "id").exists():
        write_text(folder / "id", secrets.token_hex(6))
    settings = wandb.Settings(
        console="off",
        symlink=False,
        use_dot_wandb=False,
        disable_git=True,
        save_code=False,
        x_save_requirements=False,
        x_disable_meta=True,  # the host, the user, the command and SLURM's variables
        x_disable_stats=watched is None,
        x_disable_machine_info=watched is None,  # it would stop the system metrics too
        x_stats_pid=watched or os.getpid(),
    )
    if not offline:  # W&B retries a refusal until this time is up, and only then says what it was
        settings.init_timeout = min(wandb.setup().settings.init_timeout, _START_SECONDS - 5)
    # An offline run holds every row from the first. Synced as a resumed run, they would all be added again.
    description.setdefault("resume", None if offline else "allow")
    with _deadline(_DISK_SECONDS if offline else _START_SECONDS):
        return wandb.init(
            **description,
            id=(folder / "id").read_text().strip(),
            dir=folder.parent,
            mode="offline" if offline else "online",
            allow_val_change=True,
            settings=settings,
        )


def _log_results(run: wandb.Run, message: Message) -> None:
    media: dict[str, object] = {key: wandb.Image(path) for key, path in message["images"].items()}
    media |= {key: wandb.Table(**table) for key, table in message["tables"].items()}
    media |= {key: wandb.plot.line_series(**curve) for key, curve in message.get("curves", {}).items()}
    run.log({**message["metrics"], **media})
    run.summary.update(message["summary"])


def _dashboard(folder: Path, entity: str, project: str, layout: DashboardLayout) -> str:
    try:
        from ._dashboard import save_dashboard

        with _deadline(_START_SECONDS):
            return f"W&B dashboard: {save_dashboard(folder / 'dashboard', entity, project, **layout)}"
    except Exception as error:
        return f"warning: the W&B dashboard was not saved: {' '.join(str(error).split())}"


@contextmanager
def _deadline(seconds: int) -> Iterator[None]:
    signal.alarm(seconds)
    try:
        yield
    finally:
        signal.alarm(0)


def _end_on_sigterm(held: ExitStack) -> None:
    """SIGTERM to a whole job ends W&B's service, whatever this process ignores. Make way for a new worker."""

    def end(number: int, _: object) -> None:
        held.close()  # a lock without flock would outlive this process
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    signal.signal(signal.SIGTERM, end)


def main() -> None:
    # A scheduler signals every process of a job; this one ends when its input does.
    for number in (signal.SIGINT, signal.SIGUSR1, signal.SIGUSR2):
        signal.signal(number, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "w", encoding="utf-8", errors="replace")
    os.dup2(2, 1)  # what W&B prints goes to the log
    folder, messages = Path(sys.argv[1]), (json.loads(line) for line in sys.stdin if line.endswith("\n"))
    with ExitStack() as held:
        _end_on_sigterm(held)
        # A killed run's worker may still be finishing.
        held.enter_context(exclusive(folder / ".lock", timeout=_DISK_SECONDS))
        serve(folder, sys.argv[2], messages, partial(print, file=replies, flush=True))
    signal.alarm(_EXIT_SECONDS)  # all is saved: do not linger in W&B's exit handlers


if __name__ == "__main__":
    main()
