"""What determines a run's result, and the folder name that follows from it."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._compose import flatten
from ._limits import incidental_keys, path_keys

_SECTIONS = ("model", "data", "robot", "trainer", "seed", "group", "fingerprint")


def identity(config: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that determine the result, by dotted key.

    Paths are not among them: `fingerprint` stands for what the files hold, wherever they lie.
    Nor are null settings, so a key added later with a null default leaves old runs recognised.
    """
    flat = flatten({section: config[section] for section in _SECTIONS if section in config})
    left_out = incidental_keys() | path_keys()
    return {key: value for key, value in flat.items() if key not in left_out and value is not None}


def digest(values: Any) -> str:
    """A short hash of plain values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:12]


def run_path(config: Mapping[str, Any]) -> Path:
    """`run_dir`, or a folder in `sweep_dir` named by the identity. The config must have its fingerprint."""
    if config["run_dir"]:
        return Path(config["run_dir"])
    name = (
        f"{config['model']['name']}-{config['robot']['name']}-seed{config['seed']}-{digest(identity(config))}"
    )
    return Path(config["sweep_dir"]) / re.sub(r"[^\w-]", "_", name)
