"""The processes of a run on several devices: the first starts the others, on the same machine.

Lightning would replay the command line, which in a sweep or a notebook is not this run's.
"""

import json
import logging
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

import torch
from lightning_fabric.plugins.environments.lightning import LightningEnvironment

from sagittal.experiments.settings import Config, Settings

from ._stopping import Interrupted, deaf_children

_log = logging.getLogger(__name__)

_LEAVING_SECONDS, _STOPPING_SECONDS = 120, 20


class Rank(LightningEnvironment):
    """Tells Lightning which process this is, whatever SLURM's variables say."""

    def __init__(self, index: int = 0, port: int = 0) -> None:
        super().__init__()
        self.index, self._port = index, port

    @property
    def creates_processes_externally(self) -> bool:
        return True

    @property
    def main_address(self) -> str:
        return "127.0.0.1"

    @property
    def main_port(self) -> int:
        return self._port

    def local_rank(self) -> int:
        return self.index

    def node_rank(self) -> int:
        return 0


@contextmanager
def start_ranks(config: Settings | Config) -> Iterator[Rank]:
    """Start the other `trainer.devices - 1` processes, and yield the first rank."""
    settings = Settings.of(config)
    if settings.trainer.devices == 1:
        yield Rank()
        return
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    os.environ.setdefault("GLOO_SOCKET_IFNAME", socket.if_indextoname(1))  # loopback
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    program = [sys.executable, "-P", "-m", "sagittal.experiments.runs._follower"]
    others, lines, over, patience = [], [], threading.Event(), 0
    with ExitStack() as stack:
        try:
            for index in range(1, settings.trainer.devices):
                ours, theirs = socket.socketpair()
                lines.append(stack.enter_context(ours))
                with theirs, deaf_children():  # the first rank tells them when to stop
                    command = [*program, str(index), str(port)]
                    others.append(subprocess.Popen(command, stdin=theirs.fileno(), env=environment))
                threading.Thread(target=_watch, args=(others[-1], over), daemon=True).start()
                ours.sendall(json.dumps(settings.shareable()).encode() + b"\n")  # anyone can read arguments
            yield Rank(0, port)
            patience = _LEAVING_SECONDS
        except Interrupted:
            patience = _STOPPING_SECONDS
            raise
        finally:
            over.set()
            _leave(others, lines, patience)


def _leave(
    others: Sequence["subprocess.Popen[bytes]"], lines: Sequence[socket.socket], patience: int
) -> None:
    """Under NCCL, destroying the process group is collective: a rank that does it alone may wait for ever.

    So either all ranks destroy it at one moment, or the others are killed and it is aborted.
    """
    together = patience > 0 and all(_is_ready(line, patience) for line in lines)
    try:
        if together:
            for line in lines:
                line.sendall(b"\n")
            torch.distributed.destroy_process_group()
            for process in others:
                with suppress(subprocess.TimeoutExpired):
                    process.wait(patience)
    finally:
        for process in others:
            process.kill()
            process.wait()
        group = torch.distributed.group.WORLD
        if group is not None:
            group.abort()
            torch.distributed.destroy_process_group()


def _is_ready(line: socket.socket, seconds: int) -> bool:
    line.settimeout(seconds)
    try:
        return bool(line.recv(1))
    except OSError:
        return False


def _watch(process: "subprocess.Popen[bytes]", over: threading.Event) -> None:
    """A rank that dies before the ranks have met would leave the first waiting for half an hour."""
    if process.wait() != 0 and not over.wait(10):
        _log.error(f"error: a training process ended with status {process.returncode}.")
        os._exit(1)
