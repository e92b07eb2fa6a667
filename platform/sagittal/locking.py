"""Locks between processes and machines, which never outlive their holder.

The kernel ends an `flock` with its process. Where the file system has none, or one that other machines do
not see, the holder keeps touching a marker file instead, and a marker that nobody touches is taken over.
"""

import errno
import logging
import os
import re
import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, SoftFileLease, Timeout

LEASE_SECONDS = 60.0  # all processes must agree on it
_BEATS = 12
_NO_FLOCK = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524)  # the last is Linux's own ENOTSUPP
_LOCAL_FLOCK = {"localflock", "nolock", "local_lock=all", "local_lock=flock"}  # options of Lustre and NFS
_MOUNTS = Path("/proc/self/mounts")


class Busy(Exception):
    """A live process holds the lock."""


@contextmanager
def exclusive(file: Path, timeout: float | None = None) -> Iterator[None]:
    """Hold the lock `file`, whose folder must exist.

    Raises:
        Busy: It was not free within `timeout` seconds. Telling a dead holder on another machine from a live
            one takes up to `LEASE_SECONDS` more, if the file system has no `flock`.
    """
    with ExitStack() as held:
        try:
            # A marker may also be from a machine that mounts the same folder differently.
            if not _take_flock(file, timeout, held) or _last_beat(file) is not None:
                _take_lease(file, timeout, held)
        except Timeout:
            raise Busy(str(file)) from None
        yield


def is_held(file: Path) -> bool:
    """Whether a live process seems to hold the lock. It answers at once."""
    beat = _last_beat(file)
    try:
        with ExitStack() as held:
            if beat is not None and time.time() - beat < LEASE_SECONDS:
                # This succeeds if the holder was on this machine and has died.
                held.enter_context(_lease(file).acquire(timeout=0.02, poll_interval=0.005))
            elif file.exists():
                _take_flock(file, 0, held)
    except Timeout:
        return True
    except OSError:  # a read-only folder
        return beat is not None and time.time() - beat < LEASE_SECONDS
    return False


def has_flock(file: Path) -> bool:
    """Whether the lock `file` would be an `flock`."""
    with suppress(Timeout), ExitStack() as held:
        return _take_flock(file, 0, held)
    return True


def _take_flock(file: Path, timeout: float | None, held: ExitStack) -> bool:
    if _LOCAL_FLOCK & _mount_options(file):
        return False
    try:
        held.enter_context(FileLock(file, fallback_to_soft=False).acquire(-1 if timeout is None else timeout))
    except OSError as error:
        if error.errno in _NO_FLOCK:
            return False
        raise
    return True


def _take_lease(file: Path, timeout: float | None, held: ExitStack) -> None:
    lease = _lease(file)
    try:
        held.enter_context(lease.acquire(-1 if timeout is None else timeout))
    except Timeout:
        seen = _last_beat(file)
        held.enter_context(
            lease.acquire(1.5 * LEASE_SECONDS, cancel_check=lambda: _last_beat(file) not in (seen, None))
        )


def _lease(file: Path) -> SoftFileLease:
    def give_way(_: object) -> None:
        logging.getLogger(__name__).error(f"error: this process has lost the lock {file}, and stops.")
        os.kill(os.getpid(), signal.SIGTERM)

    return SoftFileLease(
        _marker(file),
        lease_duration=LEASE_SECONDS,
        heartbeat_interval=LEASE_SECONDS / _BEATS,
        on_compromise=give_way,
    )


def _marker(file: Path) -> Path:
    return file.with_name(f"{file.name}.lease")


def _last_beat(file: Path) -> float | None:
    try:
        return _marker(file).stat().st_mtime
    except OSError:
        return None


def _mount_options(path: Path) -> set[str]:
    try:
        rows = [line.split() for line in os.fsdecode(_MOUNTS.read_bytes()).splitlines()]
    except OSError:  # not Linux
        return set()
    mounts = {re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), row[1]): row[3] for row in rows}
    options = (mounts[str(folder)] for folder in path.resolve().parents if str(folder) in mounts)
    return set(next(options, "").split(","))
