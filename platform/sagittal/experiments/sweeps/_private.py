"""`launcher.setup` may hold keys. SLURM gets its lines; files and the screen get them masked."""

import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_HARMLESS = re.compile(
    r"\s*(module|ml|source|\.|(conda|mamba) activate|spack load|ulimit|unset|cd) [\w ./~$+@-]*"
)
_KEPT = re.compile(r"\s*(export +)?\w+=|\s*[a-z]+ ")


def masked(line: str) -> str:
    """A shell line, or only how it begins unless it is of a kind that holds no secret."""
    if _HARMLESS.fullmatch(line):
        return line
    beginning = _KEPT.match(line)
    return f"{beginning[0]}***" if beginning else "***"


def current_umask() -> int:
    mask = os.umask(0o077)  # it can only be read by setting it
    os.umask(mask)
    return mask


@contextmanager
def owner_only(folder: Path) -> Iterator[None]:
    """Nobody else can read what this block writes into `folder`.

    The folder is closed too, since default ACLs, which shared project folders have, override the umask.
    """
    mask, mode = os.umask(0o077), stat.S_IMODE(folder.stat().st_mode)
    with suppress(PermissionError):  # a colleague made it
        folder.chmod(mode & ~0o077)
    try:
        yield
    finally:
        os.umask(mask)
        with suppress(PermissionError):
            folder.chmod(mode)
