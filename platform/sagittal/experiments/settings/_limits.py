"""Checks a config against `configs/limits/`."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from sagittal.entries import Bounds, UserValue
from sagittal.errors import ConfigError, SagittalError
from sagittal.yaml_files import read_yaml

from ._plain import Config

Rule = Mapping[str, Any]  # configs/limits/run.yaml explains its keys

# The other keys of these sections mean what their class takes them to mean, so limits bind only ours.
_CLASS_KEYS = {"model": "network", "data": "_target_"}
_READ_BY_TRAINING = (
    *("model.name", "model.network", "model.lr", "model.schedule", "model.weight_decay", "model.augment"),
    *("data.batch_size", "data.eval_batch_size"),
)


@dataclass(frozen=True)
class _Setting(UserValue):
    """A config value, whose errors read as its override does. `choices` are valid beside its type."""

    choices: tuple[object, ...] = ()

    def expected(self, what: str) -> SagittalError:
        valid = [text for text in (what, *map(str, self.choices)) if text]
        return ConfigError(f"{self.key}={self.value} is not valid. Expected {' or '.join(valid)}.")


@cache
def _limits() -> dict[str, Rule]:
    folder = Path(str(files("sagittal.configs") / "limits"))
    return {key: rule for file in sorted(folder.glob("*.yaml")) for key, rule in read_yaml(file).items()}


def path_keys() -> set[str]:
    """The keys that name a file or folder."""
    return {key for key, rule in _limits().items() if rule.get("type") == "path"}


def incidental_keys() -> set[str]:
    """The keys that do not change a run's result."""
    return {key for key, rule in _limits().items() if rule.get("incidental")}


def optional_features() -> set[str]:
    """The keys that any model takes, although no config lists them."""
    return {key for key, rule in _limits().items() if rule.get("feature")}


def check_limits(config: Config) -> None:
    """Refuse a value out of range; make paths absolute and give numbers their declared type, in place."""
    for key, rule in _limits().items():
        section, _, name = key.rpartition(".")
        holder = config.get(section) if section else config
        if not isinstance(holder, dict):
            raise ConfigError(f"The config has no {section}. Choose one with {section}=NAME.")
        if name not in holder or (holder[name] is None and rule.get("optional")):
            continue
        setting = _Setting(None, key, holder[name], choices=tuple(rule.get("choices", ())))
        if rule.get("feature") and (setting.value is None or setting.value is False):
            del holder[name]
        elif _binds(key, rule, holder):
            holder[name] = _checked(setting, rule)
        else:
            with suppress(ConfigError):  # a number that fits still takes its type, which names the folder
                holder[name] = _checked(setting, rule)
    trainer = config["trainer"]
    if trainer["max_steps"] is None and trainer["max_epochs"] is None:
        raise ConfigError("Training would never end: set trainer.max_steps or trainer.max_epochs.")
    if config["data"].get("batch_size", math.inf) < trainer["devices"]:
        raise ConfigError("data.batch_size is shared by the devices, so it must be at least trainer.devices.")


def _binds(key: str, rule: Rule, section: Mapping[str, object]) -> bool:
    """False for a key that only a class of the user's own reads."""
    class_key = _CLASS_KEYS.get(key.partition(".")[0])
    if class_key is None or key in _READ_BY_TRAINING or rule.get("feature") or rule.get("type") == "path":
        return True
    return str(section.get(class_key)).startswith("sagittal.")


def _checked(setting: _Setting, rule: Rule) -> object:
    value, kind = setting.value, rule.get("type")
    if value in setting.choices or not (kind or setting.choices):
        return value
    bounds = Bounds.of(rule)
    match kind:
        case "int":
            return setting.whole(bounds)
        case "float":
            return setting.number(bounds)
        case "bool":
            return setting.flag()
        case "text" if isinstance(value, str) and value:
            return value
        case "paths" if isinstance(value, dict):
            return {name: _path(replace(setting, value=path), rule) for name, path in value.items()}
        case "paths" if isinstance(value, list):
            return [_path(replace(setting, value=path), rule) for path in value]
        case "path" | "paths":
            return _path(setting, rule)
    raise setting.expected(kind or "")


def _path(setting: _Setting, rule: Rule) -> str:
    path = setting.path().resolve()
    if rule.get("exists") and not path.exists():
        raise setting.error(f"{setting.value} does not exist. Check the path; it is read from {Path.cwd()}.")
    return str(path)
