"""The processes of a run on several devices: the first starts the others, on the same machine.

Lightning would replay the command line, which in a sweep or a notebook is not this run's.
"""

import json
import os
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import torch
from lightning_fabric.plugins.environments.lightning import LightningEnvironment

from sagittal.experiments.settings import Config, Settings

from ._stopping import deaf_children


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
    others, over = [], threading.Event()
    try:
        for index in range(1, settings.trainer.devices):
            command = [
                sys.executable,
                "-P",
                "-m",
                "sagittal.experiments.runs._follower",
                str(index),
                str(port),
                json.dumps(settings.shareable()),
            ]
            with deaf_children():  # the first rank tells them when to stop
                others.append(subprocess.Popen(command, stdin=subprocess.PIPE, env=environment))
            threading.Thread(target=_watch, args=(others[-1], over), daemon=True).start()
        yield Rank(0, port)
    finally:
        over.set()
        for process in others:
            process.communicate()  # closes its standard input, which ends it
        if torch.distributed.is_initialized():
            torch.distributed.destroy_process_group()


def _watch(process: "subprocess.Popen[bytes]", over: threading.Event) -> None:
    """A rank that dies before the ranks have met would leave the first waiting for half an hour."""
    if process.wait() != 0 and not over.wait(10):
        print(
            f"error: a training process ended with status {process.returncode}.", file=sys.stderr, flush=True
        )
        os._exit(1)
