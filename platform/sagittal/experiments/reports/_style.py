"""What reports show for each task, and what they call it: `configs/report.yaml`."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from sagittal.yaml_files import read_yaml

COMPLEMENT = "1 - "
NO_CHANGE = "test/no_change_"  # begins the scores of predicting that nothing changes


@dataclass(frozen=True)
class TaskStyle:
    """One entry of `tasks`; the file explains the fields."""

    title: str
    baselines: Sequence[str] = ()
    soft: str = "model.soft=true"
    shared_loss: str = "test/loss"
    compared: Sequence[str] = ()
    matched: Sequence[str] = ()
    curves: Sequence[str] = ("test/loss",)
    scores: Sequence[str] = ()
    per_leg: str | None = None
    parts: Sequence[str] = ()
    caveat: str = ""
    footnote: str = ""


@cache
def _file() -> dict[str, Any]:
    return read_yaml(Path(str(files("sagittal.configs") / "report.yaml")))


def task_style(task: str) -> TaskStyle:
    return TaskStyle(**_file()["tasks"].get(task, {"title": task}))


def keys_of_test_data() -> list[str]:
    return list(_file()["test_keys"])


def keys_of_targets() -> list[str]:
    return list(_file()["target_keys"])


def metric_label(metric: str) -> str:
    if metric.startswith(COMPLEMENT):
        return f"1 \N{MINUS SIGN} {metric_label(metric.removeprefix(COMPLEMENT))}"
    for pattern, label in _file()["labels"].items():
        if fnmatchcase(metric, pattern):
            return str(label).replace("*", metric.removeprefix(pattern.removesuffix("*")))
    return metric.removeprefix("test/").replace("_", " ")


def direction(metric: str) -> int:
    """1 if more of `metric` is better, -1 if less is, and 0 if that is not known."""
    for sign, patterns in ((-1, _file()["lower_is_better"]), (1, _file()["higher_is_better"])):
        if any(fnmatchcase(metric, pattern) for pattern in patterns):
            return sign
    return 0


def model_label(model: str) -> str:
    return str(_file()["models"].get(model, {}).get("label", model))


def is_rule(model: str) -> bool:
    return bool(_file()["models"].get(model, {}).get("rule"))


def uses_symmetry(model: str) -> bool:
    return bool(_file()["models"].get(model, {}).get("symmetric"))


def is_soft(model: str) -> bool:
    return bool(_file()["models"].get(model, {}).get("soft"))


def is_built_in(model: str) -> bool:
    return model in _file()["models"]


def model_rank(model: str) -> tuple[int, str]:
    known = list(_file()["models"])
    return (known.index(model) if model in known else len(known), model)


def model_colours(models: Iterable[str]) -> dict[str, str]:
    """A spare colour follows from the model's name, and moves only if another model has taken it."""
    colours = {name: entry["colour"] for name, entry in _file()["models"].items()}
    spare = _file()["spare_colours"]
    for model in sorted(set(models) - colours.keys()):
        first = zlib.crc32(model.encode()) % len(spare)
        free = (colour for colour in spare[first:] + spare[:first] if colour not in colours.values())
        colours[model] = next(free, spare[first])
    return colours
