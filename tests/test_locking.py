"""Holders are real processes. A file system without `flock` is one where the call fails as it does there."""

import errno
import fcntl
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from sagittal import locking
from sagittal.cache import cached_folder
from sagittal.experiments.runs import RunFolder
from sagittal.experiments.settings import compose
from sagittal.locking import Busy, exclusive, has_flock, is_held

HOLDER = """
import fcntl, socket, sys
from pathlib import Path
file, code, host, seconds = sys.argv[1:]
def refuse(*_):
    raise OSError(int(code), "no flock here")
if int(code):
    fcntl.flock = refuse
socket.gethostname = lambda: host
from sagittal import locking
locking.LEASE_SECONDS = float(seconds)
with locking.exclusive(Path(file)):
    print(flush=True)
    sys.stdin.read()
"""


@contextmanager
def holder(file, code=0, host=None):
    arguments = [file, str(code), host or socket.gethostname(), str(locking.LEASE_SECONDS)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER, *arguments], **pipes) as process:
        assert process.stdout.readline()
        yield process


def kill(process):
    process.kill()
    process.wait()


def remove_flock(monkeypatch, code=errno.ENOSYS):
    def refuse(*_):
        raise OSError(code, "no flock here")

    monkeypatch.setattr(fcntl, "flock", refuse)


@pytest.mark.parametrize("code", [0, errno.ENOSYS, errno.ENOLCK])
def test_a_lock_ends_with_its_holder(tmp_path, monkeypatch, code):
    monkeypatch.setattr(locking, "LEASE_SECONDS", 6.0)
    if code:
        remove_flock(monkeypatch, code)
    file = tmp_path / ".lock"
    assert has_flock(file) == (not code)
    with holder(file, code) as process:
        assert is_held(file)
        with pytest.raises(Busy), exclusive(file, timeout=0.05):
            pass
        kill(process)
    assert not is_held(file)
    with exclusive(file, timeout=0.05):
        assert is_held(file)
    assert not is_held(file)


def test_a_holder_killed_on_another_machine_is_waited_out(tmp_path, monkeypatch):
    monkeypatch.setattr(locking, "LEASE_SECONDS", 2.0)
    file = tmp_path / ".lock"
    with holder(file, errno.ENOSYS, "node7") as process:  # only that machine lacks flock
        kill(process)
    (marker,) = tmp_path.glob("*.lease")
    assert "node7" in marker.read_text()
    os.utime(marker, (time.time() + 100,) * 2)
    assert is_held(file)
    os.utime(marker, (time.time() - 3,) * 2)
    assert not is_held(file)
    with exclusive(file, timeout=0.05):
        assert "node7" not in marker.read_text()


def test_a_holder_that_was_suspended_and_replaced_stops(tmp_path, monkeypatch):
    monkeypatch.setattr(locking, "LEASE_SECONDS", 1.0)
    remove_flock(monkeypatch)
    with holder(tmp_path / ".lock", errno.ENOSYS, "node7") as process:
        process.send_signal(signal.SIGSTOP)
        with exclusive(tmp_path / ".lock"):
            process.send_signal(signal.SIGCONT)
            assert process.wait(60) == -signal.SIGTERM


def test_an_flock_that_other_machines_cannot_see_is_not_trusted(tmp_path, monkeypatch):
    (tmp_path / "mounts").write_text(
        f"/dev/sda / ext4 rw 0 0\nmds:/fs {tmp_path.resolve()}/my\\040scratch lustre rw,localflock 0 0\n"
    )
    monkeypatch.setattr(locking, "_MOUNTS", tmp_path / "mounts")
    (tmp_path / "my scratch").mkdir()
    assert has_flock(tmp_path / ".lock")
    assert not has_flock(tmp_path / "my scratch" / ".lock")


def test_a_killed_run_can_be_continued_without_flock(tmp_path, monkeypatch):
    remove_flock(monkeypatch)
    folder, config = RunFolder(tmp_path), compose([f"run_dir={tmp_path}"])
    with folder.claim(config):
        pass
    with holder(tmp_path / ".lock", errno.ENOSYS) as process:
        assert folder.status() == "running"
        kill(process)
    assert folder.status() == "interrupted"
    with folder.claim(config):
        assert folder.status() == "running"


def test_the_cache_is_filled_after_a_job_was_killed_filling_it(tmp_path, monkeypatch):
    monkeypatch.setenv("SAGITTAL_CACHE", str(tmp_path))
    remove_flock(monkeypatch)
    folder = cached_folder("kind", {"a": 1}, lambda _: None)
    folder.rename(folder.with_name(f".partial-{folder.name}"))
    with holder(folder.with_suffix(".lock"), errno.ENOSYS) as process:
        kill(process)
    assert (cached_folder("kind", {"a": 1}, lambda path: (path / "data").touch()) / "data").exists()
