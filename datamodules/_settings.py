"""A data module's arguments, checked by the rules that configs are checked by: configs/limits/data.yaml."""

from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TypeVar, cast

from sagittal.entries import Bounds, UserValue
from sagittal.yaml_files import read_yaml

T = TypeVar("T", int, float, bool, str, Path)


@cache
def _rules() -> Mapping[str, Mapping[str, object]]:
    return read_yaml(Path(str(files("sagittal.configs") / "limits" / "data.yaml")))


def setting(key: str, value: object, kind: type[T]) -> T:
    """The value of `data.KEY`, as a `kind`. Text is one of the rule's choices."""
    rule = _rules()[f"data.{key}"]
    entry = UserValue(None, f"data.{key}", str(value) if isinstance(value, Path) else value)
    checked: object
    if kind is int:
        checked = entry.whole(Bounds.of(rule))
    elif kind is float:
        checked = entry.number(Bounds.of(rule))
    elif kind is bool:
        checked = entry.flag()
    elif kind is Path:
        checked = entry.path()
    else:
        choices = [choice for choice in cast(list[object], rule["choices"]) if isinstance(choice, str)]
        checked = "off" if value is False and "off" in choices else entry.choice("choice", choices)
    return cast(T, checked)


def name_list(key: str, value: object, kind: str) -> list[str]:
    """The names under `data.KEY`: one, or a list."""
    listed = list(value) if isinstance(value, Sequence) and not isinstance(value, str) else [value]
    return list(UserValue(None, f"data.{key}", listed).names(kind))
