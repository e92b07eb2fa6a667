"""From Hydra's sweep syntax and a preset's `grid` to the config of every run. Imports no PyTorch."""

import copy
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import cast

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, ParsedElementType, Quote, QuotedString, Transformer
from hydra.errors import HydraException

from sagittal.errors import ConfigError
from sagittal.experiments.settings import (
    GROUPS,
    Config,
    Settings,
    check_limits,
    compose,
    flatten,
    options,
    path_keys,
    read_text,
    roots,
)

MAX_RUNS = 100_000
_SHARED = ("launcher", "sweep_dir", "run_dir")


@dataclass(frozen=True)
class Run:
    """`label` holds the overrides that set it apart from the rest of its sweep."""

    config: Config
    label: str = ""

    @cached_property
    def settings(self) -> Settings:
        return Settings.of(self.config)

    @cached_property
    def path(self) -> Path:
        """Its folder, which is known once the run has been checked."""
        return self.settings.path


@dataclass(frozen=True)
class _Axis:
    """A key with its prefix (`+`, `~`), and an override for each value. `numbers` if all values are such."""

    key: str
    overrides: Sequence[str]
    numbers: Sequence[float] = ()

    @property
    def name(self) -> str:
        return self.key.lstrip("+~")


def expand(overrides: Sequence[str], config_dir: Path | None = None) -> list[Run]:
    """The product of all axes, the last varying fastest. A key in `overrides` replaces the preset's axis."""
    given = {axis.name: axis for axis in (_parse(override, config_dir) for override in overrides)}
    presets = given.pop("experiment", _Axis("experiment", ()))
    referenced = _interpolated_names(overrides, config_dir)
    runs = []
    for preset in [[override] for override in presets.overrides] or [[]]:
        grid = compose([*preset, *(axis.overrides[0] for axis in given.values())], config_dir)["grid"]
        axes = {axis.name: axis for axis in _preset_axes(grid)} | given
        shown = preset if len(presets.overrides) > 1 else []
        for config, labels in _product(preset, list(axes.values()), referenced, config_dir):
            runs.append(Run(config, " ".join([*shown, *labels])))
    varied = [key for key in _SHARED if any(run.config[key] != runs[0].config[key] for run in runs)]
    if varied:
        raise ConfigError(f"The runs of a sweep share their {varied[0]}, so it cannot take several values.")
    if len(runs) > 1 and runs[0].settings.run_dir:
        raise ConfigError("run_dir is the folder of one run. Give a sweep its folder with sweep_dir=DIR.")
    return runs


def _product(
    fixed: Sequence[str], axes: Sequence[_Axis], referenced: set[str], config_dir: Path | None
) -> Iterable[tuple[Config, list[str]]]:
    """Composing takes 0.1 s, so numbers that nothing interpolates are written into a copy instead."""
    count = math.prod(len(axis.overrides) for axis in axes)
    if count > MAX_RUNS:
        raise ConfigError(f"The grid has {count:,} runs, and at most {MAX_RUNS:,} are launched at once.")
    direct = {
        axis.key
        for axis in axes
        if axis.numbers and axis.name not in {*GROUPS, *path_keys()}
        if not referenced.intersection(axis.name.split("."))
    }
    composed: dict[tuple[str, ...], Config] = {}
    for indices in itertools.product(*(range(len(axis.overrides)) for axis in axes)):
        point = list(zip(axes, indices, strict=True))
        base = tuple(axis.overrides[0 if axis.key in direct else i] for axis, i in point)
        if base not in composed:
            composed[base] = compose([*fixed, *base], config_dir)
        config = copy.deepcopy(composed[base])
        for axis, i in point:
            if i and axis.key in direct:
                _assigned(config, axis.name, axis.numbers[i])
        check_limits(config)
        yield config, [axis.overrides[i] for axis, i in point if len(axis.overrides) > 1]


def _assigned(holder: object, key: str, value: float) -> object:
    """`holder`, a nest of dictionaries and lists, after `value` was put at the dotted `key`."""
    first, _, rest = key.partition(".")
    if key and isinstance(holder, list):
        holder[int(first)] = _assigned(holder[int(first)], rest, value)
    elif key and isinstance(holder, dict):
        holder[first] = _assigned(holder.get(first), rest, value)
    return holder if key else value


def _parse(override: str, config_dir: Path | None) -> _Axis:
    key, _, text = override.partition("=")
    if key in path_keys() and not re.fullmatch(r"choice\(.*\)", text):
        return _Axis(key, [override])
    try:
        parsed = OverridesParser.create().parse_overrides([override])[0]
    except HydraException as error:
        if "while evaluating" in str(error):  # such as range(a)
            raise ConfigError(f"{override}: {str(error).splitlines()[0]}") from None
        return _Axis(key, [override])  # `compose` explains what is wrong with it
    if not parsed.is_sweep_override():
        return _Axis(key, [override])
    if not parsed.is_discrete_sweep():
        raise ConfigError(
            f"{override}: a grid needs a list of values. Write a,b,c or range(start,stop,step)."
        )
    pattern = parsed.value()
    if isinstance(pattern, Glob):
        return _axis(key, pattern.filter(options(key, config_dir)))
    try:
        return _axis(key, list(itertools.islice(parsed.sweep_iterator(), MAX_RUNS + 1)))
    except (ValueError, HydraException) as error:
        raise ConfigError(f"{override}: {error}.") from None


def _preset_axes(grid: object) -> Iterable[_Axis]:
    if not isinstance(grid, Mapping | None):
        raise ConfigError("grid must map keys to lists of values, as in `grid: {seed: [0, 1, 2]}`.")
    for key, values in flatten(grid or {}).items():
        if not isinstance(values, list):
            raise ConfigError(f"grid: {key} must be a list of values, such as [{values}].")
        yield _axis(key, [_quoted(key, value) for value in values])


def _quoted(key: str, value: object) -> object:
    """Text from YAML stays text, even where Hydra's grammar would read it as a number or not at all."""
    if isinstance(value, list):
        return [_quoted(key, element) for element in value]
    if isinstance(value, str) and not re.fullmatch(r"[A-Za-z_]\w*", value, re.ASCII):
        return QuotedString(value, Quote.single)
    return value


def _axis(key: str, values: Sequence[object]) -> _Axis:
    if not values:
        raise ConfigError(f"{key} has no values to sweep over.")
    if key in (*GROUPS, *path_keys()):  # `compose` takes these as they are
        texts = ["null" if value is None else str(getattr(value, "text", value)) for value in values]
    else:
        texts = [Transformer.str(cast(ParsedElementType, value)) for value in values]
    numbers = [value for value in values if isinstance(value, int | float)]
    return _Axis(key, [f"{key}={text}" for text in texts], numbers if len(numbers) == len(values) else ())


def _interpolated_names(overrides: Sequence[str], config_dir: Path | None) -> set[str]:
    """The last part of every key that a `${...}` in any config file or override may refer to."""
    sources = [
        file for root in roots(config_dir) for group in GROUPS for file in (root / group).rglob("*.yaml")
    ]
    texts = [*overrides, *(read_text(file) for file in sources if file.is_file())]
    tails = re.findall(r"\$\{(.*)", "\n".join(texts))
    return {name.strip(".").rpartition(".")[2] for tail in tails for name in re.findall(r"[\w.]+", tail)}
