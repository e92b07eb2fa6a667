"""From command-line overrides to a checked, plain config. Imports no PyTorch, so mistakes show at once."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import cast

import hydra
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from sagittal.errors import ConfigError, unknown

from ._limits import check_limits, optional_features, path_keys
from ._own_configs import roots, search_path
from ._plain import Config, flatten
from ._unread import check_groups, check_overrides, check_top_level

GROUPS = ("model", "data", "robot", "trainer", "logger", "experiment", "launcher", "callbacks")
_BUDGETS = {"trainer.max_steps", "trainer.max_epochs"}


def compose(overrides: Sequence[str] = (), config_dir: Path | None = None) -> Config:
    """The config of one run, with interpolations resolved and paths made absolute.

    `config_dir` is a user's own folder of config groups, searched beside the package's.
    """
    for override in overrides:
        if "=" not in override and not override.startswith("~"):
            raise ConfigError(f"{override!r} is not of the form key=value.")
    overrides = [_with_prefix(override) for override in overrides]
    pairs = [override.partition("=")[::2] for override in overrides]
    for key, value in pairs:
        if key in GROUPS:
            _check_choice(key, value, config_dir)
    arguments = [
        f"{key}={_as_text(value)}" if key in path_keys() else override
        for (key, value), override in zip(pairs, overrides, strict=True)
    ]
    lifted_budgets = _BUDGETS - {key for key, _ in pairs}
    if len(lifted_budgets) == 1:
        arguments.append(f"{lifted_budgets.pop()}=null")
    try:
        config = _compose(arguments, config_dir)
    except (HydraException, OmegaConfBaseException) as error:
        raise ConfigError(_explain(error, pairs, config_dir)) from None
    check_limits(config)
    check_groups(config)
    check_overrides(config, [key for key, _ in pairs])
    return config


def options(group: str, config_dir: Path | None = None) -> list[str]:
    """The names that `group=` accepts."""
    return sorted({file.stem for root in roots(config_dir) for file in (root / group).glob("[!_.]*.yaml")})


def _check_choice(group: str, value: str, config_dir: Path | None) -> None:
    is_list = group == "callbacks" and value.startswith("[")
    names = re.findall(r"[^][,\s]+", value) if is_list else [value]
    choices = options(group, config_dir)
    strangers = [name for name in names if name not in choices]
    if strangers:
        hint = " For your own robot, pass robot.urdf=FILE." if group == "robot" else ""
        sweep = " To sweep over several, add -m." if "," in value else ""
        raise ConfigError(unknown(group, strangers[0], choices) + hint + sweep)


def _compose(arguments: Sequence[str], config_dir: Path | None) -> Config:
    with (
        search_path(config_dir, GROUPS) as folders,
        hydra.initialize_config_module("sagittal.configs", version_base="1.3"),
    ):
        addresses = ",".join(_as_text(f"file://{folder}") for folder in folders)
        try:
            composed = hydra.compose("train", [*arguments, f"hydra.searchpath=[{addresses}]"])
        except UnicodeDecodeError:
            raise ConfigError(f"A file in {config_dir} is not UTF-8. Save it as UTF-8.") from None
    config = cast(Config, OmegaConf.to_container(composed, resolve=True, throw_on_missing=True))
    check_top_level(config, flatten(cast(Config, OmegaConf.to_container(composed))).values())
    return config


def _with_prefix(override: str) -> str:
    """Callbacks and a model's optional features are set alike with and without Hydra's `+`."""
    bare = override.lstrip("+")
    if bare.startswith(("callbacks.", "callbacks={")) or bare.partition("=")[0] in optional_features():
        return f"++{bare}"
    return bare.replace("=null", "=[]") if bare.startswith("callbacks=") else override


def _as_text(value: str) -> str:
    """Quote a path, so that spaces, accents, commas and `${` in it stay text."""
    if value == "null" or re.fullmatch(r"""(['"]).*\1""", value):
        return value
    literal = re.sub(r"(\\*)\$\{", lambda found: 2 * found[1] + r"\${", value)
    return "'" + re.sub(r"(\\*)('|$)", lambda found: 2 * found[1] + (found[2] and r"\'"), literal) + "'"


def _explain(error: Exception, pairs: Sequence[tuple[str, str]], config_dir: Path | None) -> str:
    first_line = str(error).strip().splitlines()[0]
    if isinstance(error, OverrideParseException):
        return f"Cannot parse {error.override!r}. Quote a value with special characters: \"key='value'\"."
    if "Ambiguous value" in first_line:
        return f"{first_line}. To sweep over several values add -m; a list is written [a,b]."
    found = re.match("Could not override '(.+)'", first_line)
    if found and not isinstance(error, MissingConfigException):
        groups = [f"{key}={value}" for key, value in pairs if key in GROUPS]
        keys = [*flatten(_compose(groups, config_dir)), *sorted(optional_features())]
        section = found[1].partition(".")[0]
        nearby = [key for key in keys if key.startswith(f"{section}.") and "._" not in key]
        return unknown("key", found[1], nearby or dict.fromkeys(key.partition(".")[0] for key in keys))
    return first_line
