"""The task files that come with the package."""

import os
from pathlib import Path

from sagittal.errors import ConfigError, unknown


def shipped_tasks() -> dict[str, Path]:
    """Each file by the name that stands for it."""
    return {path.stem: path for path in sorted((Path(__file__).parent / "tasks").glob("*.yaml"))}


def find_task(name_or_path: str | os.PathLike[str]) -> Path:
    """A user's file, or else the shipped task of this name."""
    path, shipped = Path(name_or_path).expanduser(), shipped_tasks()
    if path.is_file() or path.suffix or len(path.parts) != 1:
        return path
    if path.name not in shipped:
        raise ConfigError(unknown("task", path.name, shipped) + " Or give a YAML file.")
    return shipped[path.name]
