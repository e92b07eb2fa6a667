"""Settings that nothing would read. Those of `model` and `data` are checked when their classes are built."""

import re
from collections.abc import Iterable, Mapping
from functools import cache

from sagittal.errors import ConfigError, unknown
from sagittal.yaml_files import read_yaml

from ._own_configs import roots
from ._plain import Config, flatten

# Lightning's other arguments that leave steps, epochs and checkpoints as a run expects them.
_LIGHTNING_KEYS = (
    *("benchmark", "detect_anomaly", "deterministic"),
    *("gradient_clip_algorithm", "profiler", "sync_batchnorm"),
)
_FILES = {"trainer": "default", "robot": "_base", "logger": "*", "launcher": "*"}
_SECTIONS = ("model", "data", "robot", "trainer", "callbacks", "logger", "launcher")
_LOGGERS = ("csv", "wandb")
_WORDS = ("date", "speed")  # one letter from a key, and hardly a slip for it


@cache
def _keys(group: str, name: str) -> tuple[str, ...]:
    files = sorted((roots(None)[0] / group).glob(f"{name}.yaml"))
    keys = {key: 0 for file in files for key in read_yaml(file) if key != "defaults"}
    return (*keys, *(_LIGHTNING_KEYS if group == "trainer" else ()))


def check_groups(config: Config) -> None:
    """Refuse a key that is unknown in its group. A preset may hold keys of a launcher that is not chosen."""
    for group, name in _FILES.items():
        known = _keys(group, name)
        strangers = [key for key in config[group] if key not in known]
        if strangers:
            raise ConfigError(unknown("key", f"{group}.{strangers[0]}", [f"{group}.{key}" for key in known]))
    if config["logger"].get("name") not in _LOGGERS:
        raise ConfigError(unknown("logger.name", config["logger"].get("name"), _LOGGERS))
    callbacks = config.get("callbacks") or {}
    if not isinstance(callbacks, Mapping):
        raise ConfigError(
            "callbacks must map names to callbacks, as in callbacks.NAME._target_=module.Class."
        )
    for name, entry in callbacks.items():
        if entry is not None and not (isinstance(entry, Mapping) and entry.get("_target_")):
            raise ConfigError(
                f"callbacks.{name} has no class. Add callbacks.{name}._target_=module.Class, "
                "or choose a ready file with callbacks=NAME."
            )


def check_overrides(config: Config, keys: Iterable[str]) -> None:
    """Refuse a key on the command line that only Hydra, or another launcher or logger, would read."""
    for key in keys:
        group, _, rest = key.lstrip("+").partition(".")
        if group.partition("/")[0] == "hydra":
            raise ConfigError(f"Nothing reads {key}. Use run_dir, sweep_dir, launcher= and --config-dir.")
        name = config[group].get("name") if group in ("logger", "launcher") and rest else None
        if name and rest.partition(".")[0] not in _keys(group, name):
            raise ConfigError(f"Nothing reads {group}.{rest} with {group}={name}. Choose another {group}.")


def check_top_level(config: Config, texts: Iterable[object]) -> None:
    """Refuse a user's own key that looks like a slip, unless a `${...}` in `texts` refers to it."""
    real = [*_keys(".", "train"), *_SECTIONS, "experiment", "fingerprint"]
    inner = {
        key: f"{section}.{key}"
        for section in ("trainer", "data", "model")
        for key in config.get(section) or ()
        if key not in ("name", "labels", "_target_")
    }
    used = {word for text in texts for tail in str(text).split("${")[1:] for word in re.findall(r"\w+", tail)}
    for key, value in config.items():
        if key in real or key in used or key in _WORDS:
            continue
        meant = [name for name in real if _is_slip(str(key), name)] + ([inner[key]] if key in inner else [])
        if isinstance(value, Mapping) and value and all(leaf in inner for leaf in flatten(value)):
            meant += [inner[leaf] for leaf in flatten(value)]
        if meant:
            raise ConfigError(
                f"Nothing reads {key!r}. Did you mean {meant[0]!r}? A key of your own needs another name."
            )


def _is_slip(typed: str, name: str) -> bool:
    """Alike but for case, separators, and one letter that is added, lost, changed or swapped."""
    a, b = (re.sub(r"[_-]", "", text.lower()) for text in (typed, name))
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    return a[1:] in (b, b[1:]) or a == b[1:] or a == b[1::-1] + b[2:]
