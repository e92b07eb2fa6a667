"""Checks a config against `configs/limits/`."""

import math
import operator
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from sagittal.errors import ConfigError
from sagittal.yaml_files import read_yaml

_TYPES: dict[str, tuple[str, tuple[type, ...]]] = {
    "int": ("a whole number", (int,)),
    "float": ("a number", (int, float)),
    "bool": ("true or false", (bool,)),
    "text": ("text", (str,)),
    "path": ("a path", (str,)),
}
_BOUNDS = {
    "min": ("at least", operator.ge),
    "above": ("above", operator.gt),
    "max": ("at most", operator.le),
    "below": ("below", operator.lt),
}


@cache
def _limits() -> dict[str, dict[str, Any]]:
    folder = Path(str(files("sagittal.configs") / "limits"))
    return {key: rule for file in sorted(folder.glob("*.yaml")) for key, rule in read_yaml(file).items()}


def path_keys() -> set[str]:
    """The keys that name a file or folder."""
    return {key for key, rule in _limits().items() if rule.get("type") == "path"}


def incidental_keys() -> set[str]:
    """The keys that do not change a run's result."""
    return {key for key, rule in _limits().items() if rule.get("incidental")}


def check_limits(config: dict[str, Any]) -> None:
    """Refuse a value out of range; make paths absolute and give numbers their declared type, in place."""
    for key, rule in _limits().items():
        section, _, name = key.rpartition(".")
        holder = config.get(section) if section else config
        if not isinstance(holder, dict):
            raise ConfigError(f"The config has no {section}. Choose one with {section}=NAME.")
        if name in holder and not (holder[name] is None and rule.get("optional")):
            holder[name] = _checked(key, holder[name], rule)
    trainer = config["trainer"]
    if trainer["max_steps"] is None and trainer["max_epochs"] is None:
        raise ConfigError("Training would never end: set trainer.max_steps or trainer.max_epochs.")
    if config["data"].get("batch_size", math.inf) < trainer["devices"]:
        raise ConfigError("data.batch_size is shared by the devices, so it must be at least trainer.devices.")


def _checked(key: str, value: Any, rule: Mapping[str, Any]) -> Any:
    kind = rule.get("type")
    if value in rule.get("choices", ()) or not (kind or "choices" in rule):
        return value
    if kind == "paths":
        if isinstance(value, dict):
            return {name: _checked(key, path, {**rule, "type": "path"}) for name, path in value.items()}
        if isinstance(value, list):
            return [_checked(key, path, {**rule, "type": "path"}) for path in value]
        kind = "path"
    if kind == "int" and isinstance(value, float) and value.is_integer():
        value = int(value)  # as in data.samples=1e5
    label, types = _TYPES.get(kind or "", ("", ()))
    bounds = [(*_BOUNDS[name], rule[name]) for name in _BOUNDS if name in rule]
    fits = type(value) in types and value not in ("", math.inf)
    if not (fits and all(holds(value, bound) for _, holds, bound in bounds)):
        described = ", ".join([label, *(f"{words} {bound}" for words, _, bound in bounds)])
        valid = [*([described] if label else []), *map(str, rule.get("choices", ()))]
        raise ConfigError(f"{key}={value} is not valid. Expected {' or '.join(valid)}.")
    if kind != "path":
        return float(value) if kind == "float" else value
    path = Path(value).expanduser().resolve()
    if rule.get("exists") and not path.exists():
        raise ConfigError(f"{key}: {value} does not exist. Check the path; it is read from {Path.cwd()}.")
    return str(path)
