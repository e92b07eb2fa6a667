"""What determines a run's result, and the folder name that follows from it."""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._limits import incidental_keys, path_keys
from ._plain import flatten, shareable

_SECTIONS = ("model", "data", "robot", "trainer", "seed", "group", "fingerprint")
# Lightning's callbacks that only watch. Any other may change the result.
_OBSERVER = re.compile(
    r"pytorch_lightning\.callbacks\.(\w+\.)*"
    r"(DeviceStatsMonitor|LearningRateMonitor|ModelCheckpoint|(Rich)?ModelSummary|(Rich|TQDM)ProgressBar)"
)


def identity(config: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that determine the result, by dotted key.

    Paths are not among them: `fingerprint` stands for what the files hold, wherever they lie.
    Nor are null settings, so a key added later with a null default leaves old runs recognised.
    """
    flat = flatten({section: config[section] for section in _SECTIONS if section in config})
    left_out = incidental_keys() | path_keys()
    kept = {k: v for k, v in flat.items() if ".".join(k.split(".")[:2]) not in left_out and v is not None}
    callbacks = shareable(config).get("callbacks")
    for name, entry in callbacks.items() if isinstance(callbacks, Mapping) else ():
        if isinstance(entry, Mapping) and not _OBSERVER.fullmatch(str(entry.get("_target_"))):
            kept |= flatten(entry, f"callbacks.{name}.")
    return kept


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
    variant = (config.get("user_code") or {}).get("variant", 1)
    if variant != 1:
        name += f"-code{variant}"
    return Path(config["sweep_dir"]) / re.sub(r"[^\w-]", "_", name)
