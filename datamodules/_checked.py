"""A data module's arguments, checked. Errors name the config key."""

from collections.abc import Collection, Sequence
from math import inf
from pathlib import Path

from sagittal.errors import ConfigError, unknown


def count(key: str, value: object) -> int:
    if not isinstance(value, int) or isinstance(value, bool) or value < 1:
        raise ConfigError(f"data.{key} must be a whole number, 1 or more, got {value!r}.")
    return value


def share(key: str, value: object, *, may_be_one: bool) -> float:
    number = value if isinstance(value, int | float) and not isinstance(value, bool) else 0
    if 0 < number < 1 or (may_be_one and number == 1):
        return float(number)
    raise ConfigError(
        f"data.{key} must be above 0 and {'at most' if may_be_one else 'below'} 1, got {value!r}."
    )


def path(key: str, value: object) -> Path | None:
    if value is None:
        return None
    if type(value) is bool or not isinstance(value, str | Path | int) or not str(value).strip():
        raise ConfigError(f"data.{key} must be a path, got {value!r}.")
    return Path(str(value)).expanduser()


def names(value: object) -> list[str]:
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [str(name) for name in value]
    return [str(value)]


def rate(key: str, value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value < inf:
        raise ConfigError(f"data.{key} must be rows a second, above 0, got {value!r}.")
    return float(value)


def choice(key: str, kind: str, value: object, choices: Collection[str]) -> str:
    """YAML reads a bare `off` as false."""
    name = "off" if value is False else value
    if not isinstance(name, str) or name not in choices:
        raise ConfigError(f"data.{key}: {unknown(kind, value, choices)}")
    return name
