"""The git commit that a source file belongs to."""

import os
import subprocess
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Checkout:
    """Both are None outside a repository. `clean` says that no tracked file differs from `commit`."""

    commit: str | None = None
    clean: bool | None = None


def checkout_of(file: Path) -> Checkout:
    """Of the repository that tracks `file`. One that only surrounds it, as it may a venv, is not."""
    try:
        _git(file.parent, "ls-files", "--error-unmatch", "--", file.name)
        commit = _git(file.parent, "rev-parse", "HEAD")
        changes = _git(file.parent, "status", "--porcelain", "--untracked-files=no")
    except (OSError, subprocess.SubprocessError):
        return Checkout()
    return Checkout(commit, clean=not changes)


def _git(folder: Path, *arguments: str) -> str:
    # A git hook exports the paths of its own repository. Without optional locks, jobs never write the index.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    command = ["git", "--no-optional-locks", "-C", str(folder), *arguments]
    done = subprocess.run(command, env=environment, capture_output=True, check=True, timeout=60)
    return done.stdout.decode(errors="replace").strip()
