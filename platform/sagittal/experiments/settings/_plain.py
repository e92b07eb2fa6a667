"""A config as plain values: what `compose` returns and a run folder stores."""

import re
from collections.abc import Mapping
from typing import Any

Config = dict[str, Any]
_SECRET = re.compile(r"(^|[_-])(api[_-]?key|wandb[_-]key|token|secret|password|passwd)$", re.IGNORECASE)
_PRIVATE = {"launcher.setup", "launcher.sbatch.export", "launcher.sbatch.wrap"}
_PUBLIC = ("model", "data", "robot", "trainer")


def flatten(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The leaves, by dotted key."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if isinstance(value, Mapping) and value:
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def shareable(config: Mapping[str, Any], prefix: str = "") -> Config:
    """`config` without the launcher's shell lines, or a user's own keys that are named like a secret."""
    kept: Config = {}
    for key, value in config.items():
        path = f"{prefix}{key}"
        if path not in _PRIVATE and not _SECRET.search(str(key)):
            nested = isinstance(value, Mapping) and path not in _PUBLIC
            kept[key] = shareable(value, f"{path}.") if nested else value
    return kept
