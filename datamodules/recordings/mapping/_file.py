"""The YAML file in which a lab describes its logs: its keys, and the checks that need no robot."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from sagittal.datamodules.recordings.formats import MAPPING_NAMES, is_bag, topic_files
from sagittal.errors import ConfigError, unknown
from sagittal.yaml_files import read_yaml

LABELS = ("measured", "derived")


@dataclass(frozen=True)
class LogMapping:
    """See docs/recordings.md. The default describes the official layout.

    Attributes:
        joints, legs: From the log's names to the robot's, in the log's order; empty for the robot's own.
        fields: By name, a field's settings, or the word `computed` or `omit`.
    """

    path: Path | None = None
    joints: Mapping[str, str] = field(default_factory=dict)
    legs: Mapping[str, str] = field(default_factory=dict)
    signs: Mapping[str, float] = field(default_factory=dict)
    offsets: Mapping[str, float] = field(default_factory=dict)
    feet: Mapping[str, str] = field(default_factory=dict)
    fields: Mapping[str, Any] = field(default_factory=dict)
    rate: float | None = None
    labels: str | None = None
    test_recordings: list[str] | None = None

    def error(self, key: str, problem: str) -> ConfigError:
        return ConfigError(f"{self.path or 'mapping'}: {key}: {problem}")

    def choose(self, key: str, kind: str, name: object, choices: Collection[str]) -> str:
        if not isinstance(name, str) or name not in choices:
            raise self.error(key, unknown(kind, name, choices))
        return name

    def number(self, key: str, value: object) -> float:
        """YAML reads `1e-3` as text, so text is tried too."""
        try:
            if not isinstance(value, bool) and math.isfinite(number := float(str(value))):
                return number
        except ValueError:
            pass
        raise self.error(key, f"expected a number, got {value!r}.")

    def names(self, key: str, value: object) -> list[str]:
        if not isinstance(value, list) or not value or not all(type(v) in (str, int) for v in value):
            raise self.error(key, "expected a list of names, such as [a, b]. Put odd names in quotes.")
        names = [str(name) for name in value]
        for name in (name for name in names if names.count(name) > 1):
            raise self.error(key, f"{name!r} is named twice.")
        return names

    def table(self, key: str, value: object) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise self.error(key, "expected lines of `name: value`.")
        return {str(name): entry for name, entry in value.items()}


def load_mapping(file: Path | str | None, data: Path | None = None) -> LogMapping:
    """The mapping in `file`; without one, the `mapping.yaml` in the folder `data` or beside that log."""
    if file is not None:
        return _parse(Path(file).expanduser())
    if data is not None and data.exists():
        folders = [data] if data.is_dir() else [data.parent]
        if data.is_dir() and (is_bag(data) or topic_files(data)):
            folders.append(data.resolve().parent)
        for path in (path for folder in folders for path in sorted(folder.iterdir())):
            if path.name.lower() in MAPPING_NAMES and path.stat().st_size:  # empty while a draft is piped in
                return _parse(path)
    return LogMapping()


def _parse(path: Path) -> LogMapping:
    blank = LogMapping(path)
    keys = [entry.name for entry in fields(LogMapping) if entry.name != "path"]
    values: dict[str, Any] = {}
    for key, value in read_yaml(path).items():
        if key not in keys:
            raise ConfigError(f"{path}: {unknown('key', key, keys)}")
        if value is None:
            continue
        if key in ("joints", "legs") and not isinstance(value, dict):
            value = {name: name for name in blank.names(key, value)}
        elif key in ("joints", "legs", "feet"):
            value = dict(zip(blank.table(key, value), blank.names(key, list(value.values())), strict=True))
        elif key in ("signs", "offsets"):
            value = {name: blank.number(f"{key}.{name}", v) for name, v in blank.table(key, value).items()}
        elif key == "fields":
            value = blank.table(key, value)
        elif key == "rate":
            if (value := blank.number(key, value)) <= 0:
                raise blank.error(key, "expected rows a second, above 0.")
        elif key == "labels":
            value = blank.choose(key, "kind of labels", value, LABELS)
        else:
            value = blank.names(key, [value] if isinstance(value, str) else value)
        values[key] = value
    for joint, sign in values.get("signs", {}).items():
        if abs(sign) != 1:
            raise blank.error(f"signs.{joint}", f"expected 1 or -1, got {sign:g}.")
    return LogMapping(path, **values)
