"""The YAML file in which a lab describes its logs: its keys, and the checks that need no robot."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from sagittal.datamodules.recordings.formats import MAPPING_NAMES, is_bag, topic_files
from sagittal.entries import Bounds, UserValue
from sagittal.errors import SagittalError
from sagittal.yaml_files import read_yaml

LABELS = ("measured", "derived")
_NAMED = {"joints": "joint", "legs": "leg", "test_recordings": "recording"}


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

    def entry(self, name: str) -> dict[str, Any]:
        """A field's settings. A name or a list alone stands for its `columns`."""
        entry = self.fields.get(name)
        if isinstance(entry, dict):
            return entry
        return {} if entry in (None, "", []) else {"columns": entry}

    def value(self, key: str, value: object) -> UserValue:
        """What the file has under `key`, to be checked."""
        return UserValue(self.path or "mapping", key, value)

    def error(self, key: str, problem: str) -> SagittalError:
        return self.value(key, None).error(problem)

    def choose(self, key: str, kind: str, name: object, choices: Collection[str]) -> str:
        return self.value(key, name).choice(kind, choices)

    def number(self, key: str, value: object) -> float:
        return self.value(key, value).number()

    def names(self, key: str, value: object) -> list[str]:
        kind = "column" if key.startswith("fields") else _NAMED.get(key, "link")
        return list(self.value(key, value).names(kind))

    def table(self, key: str, value: object) -> dict[str, Any]:
        """A log's joints and legs may be numbered, so a name need not be text."""
        if isinstance(value, dict):
            value = {str(name): entry for name, entry in value.items()}
        return {name: entry.value for name, entry in self.value(key, value).table(empty=True).items()}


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
    for key, entry in blank.value("", read_yaml(path)).table(keys, empty=True).items():
        value = entry.value
        if value is None:
            continue
        if key in ("joints", "legs") and not isinstance(value, dict):
            value = {name: name for name in blank.names(key, value)}
        elif key in ("joints", "legs", "feet"):
            names = blank.table(key, value)
            value = dict(zip(names, blank.names(key, list(names.values())), strict=True))
        elif key in ("signs", "offsets"):
            value = {name: blank.number(f"{key}.{name}", v) for name, v in blank.table(key, value).items()}
        elif key == "fields":
            value = blank.table(key, value)
        elif key == "rate":
            value = entry.number(Bounds(above=0))
        elif key == "labels":
            value = blank.choose(key, "kind of labels", value, LABELS)
        else:
            value = blank.names(key, [value] if isinstance(value, str) else value)
        values[key] = value
    for joint, sign in values.get("signs", {}).items():
        if abs(sign) != 1:
            raise blank.error(f"signs.{joint}", f"expected 1 or -1, got {sign:g}.")
    return LogMapping(path, **values)
