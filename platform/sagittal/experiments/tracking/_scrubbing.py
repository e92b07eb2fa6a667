"""Takes `launcher.setup`, which may hold keys, out of the files that earlier releases wrote it to."""

import re
import stat
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import yaml

from sagittal.errors import SagittalError
from sagittal.experiments.settings import shareable
from sagittal.files import atomic_path, write_text
from sagittal.locking import is_held
from sagittal.yaml_files import read_yaml

_TEXT = rb'"(?:[^"\\]|\\.)*"'
_PRIVATE_JSON = re.compile(rb'("setup":\s*)\[\s*%s(?:\s*,\s*%s)*\s*\]|("export":\s*)%s' % ((_TEXT,) * 3))
_BLOCK, _HEADER = 32768, 7


def exposed_configs(folder: Path) -> list[Path]:
    """The configs in a run folder, or in a sweep's, that hold private settings."""
    files = (
        file for pattern in ("config.yaml", "*/config.yaml", "plan/*.yaml") for file in folder.glob(pattern)
    )
    return sorted(file for file in files if _without_secrets(file) is not None)


def scrub(folder: Path) -> int:
    """Clean a run folder or a sweep's, and return how many configs held private settings.

    Runs that are being written are left for later. SLURM's files are made their owner's alone, since
    queued jobs still need them.
    """
    files = [file for file in exposed_configs(folder) if not is_held(file.with_name(".lock"))]
    for file in files:
        with suppress(PermissionError):  # someone else's
            _scrub_wandb(file.with_name("wandb"))
            write_text(file, _without_secrets(file) or file.read_text("utf-8"))
    if files:
        for file in (*folder.glob("slurm/*.sh"), *folder.glob("slurm/*.pkl")):
            with suppress(PermissionError, FileNotFoundError):
                file.chmod(stat.S_IRUSR | stat.S_IWUSR)
    return len(files)


def _without_secrets(file: Path) -> str | None:
    """The file's new text, if it needs one."""
    try:
        if not re.search(rb"\bsetup: *(?! *\[\])|\bexport:", file.read_bytes()):  # parsing is slow
            return None
        config = read_yaml(file)
    except (OSError, SagittalError):
        return None
    launcher = config.get("launcher")
    # A user's own file, which may be the only one that has the lines, has no fingerprint.
    if "fingerprint" not in config or not isinstance(launcher, dict):
        return None
    sbatch = launcher.get("sbatch")
    if launcher.get("setup") or (isinstance(sbatch, dict) and sbatch.get("export")):
        return yaml.safe_dump(shareable(config), sort_keys=False, allow_unicode=True)
    return None


def _scrub_wandb(folder: Path) -> None:
    for attempt in folder.glob("*run-*"):
        for name in ("logs/debug.log", "files/config.yaml"):  # `wandb sync` reads neither
            (attempt / name).unlink(missing_ok=True)
        for file in attempt.glob("*.wandb"):
            with atomic_path(file) as partial:
                partial.write_bytes(_blanked(file.read_bytes()))


def _blanked(log: bytes) -> bytes:
    """Overwrite the values with as many spaces, so that every length in the log still holds."""

    def blank(found: re.Match[bytes]) -> bytes:
        return ((found[1] or found[2]) + b"[]").ljust(len(found[0]))

    pieces = list(_pieces(log))
    content = _PRIVATE_JSON.sub(blank, b"".join(log[start:end] for start, end in pieces))
    changed, used = bytearray(log), 0
    for start, end in pieces:
        piece = content[used : used + end - start]
        if piece != log[start:end]:
            changed[start:end] = piece
            struct.pack_into("<I", changed, start - _HEADER, zlib.crc32(changed[start - 1 : end]))
        used += end - start
    return bytes(changed)


def _pieces(log: bytes) -> Iterator[tuple[int, int]]:
    """A `.wandb` file is a LevelDB log: after a header, blocks of (checksum, length, kind, bytes)."""
    at = _HEADER
    while at + _HEADER <= len(log):
        left = _BLOCK - at % _BLOCK
        if left < _HEADER:
            at += left
        else:
            start = at + _HEADER
            at = min(len(log), start + struct.unpack_from("<H", log, at + 4)[0])
            yield start, at
