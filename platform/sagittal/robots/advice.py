"""The options of `load_robot`, spelled as the user would type them where a message is read."""

import json
import re
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

Spelling = Literal["python", "flags", "overrides", "yaml"]

_SPELLING: ContextVar[Spelling] = ContextVar("spelling", default="python")
_REPEATED_FLAGS = {"xacro_args": "--xacro-arg", "package_paths": "--package-path", "lock": "--lock"}


@contextmanager
def spelled_as(spelling: Spelling) -> Iterator[None]:
    """Robots loaded within give their advice as arguments, flags, training's overrides or lines of YAML."""
    token = _SPELLING.set(spelling)
    try:
        yield
    finally:
        _SPELLING.reset(token)


def current_spelling() -> Spelling:
    """What `spelled_as` has chosen."""
    return _SPELLING.get()


def option(name: str, value: object = None, spelling: Spelling | None = None) -> str:
    """An argument of `load_robot`, ready to paste. Without a value, only its name."""
    spelling = spelling or current_spelling()
    if spelling == "flags":
        return _flags(name, value)
    key = f"robot.{name}" if spelling == "overrides" and name != "group" else name
    if value is None:
        return key
    if spelling == "overrides":
        return shlex.quote(f"{key}={_override(value)}")
    return f"{key}={value!r}" if spelling == "python" else f"`{key}: {json.dumps(value)}`"


def _flags(name: str, value: object) -> str:
    flag = _REPEATED_FLAGS.get(name, "--" + name.replace("_", "-"))
    if value is None or value is True:
        return flag
    if value is False:
        return flag.replace("--", "--no-")
    if isinstance(value, Mapping):
        value = [f"{key}={entry}" for key, entry in value.items()]
    words = [str(word) for word in value] if isinstance(value, list) else [str(value)]
    if name not in _REPEATED_FLAGS:
        words = [",".join(words)]
    return " ".join(f"{flag} {shlex.quote(word)}" for word in words)


def _override(value: object) -> str:
    """In Hydra's grammar."""
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{_override(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(_override, value)) + "]"
    if isinstance(value, bool | float):
        return json.dumps(value)
    text = str(value)
    return text if re.fullmatch(r"[\w./*+-]+", text, re.ASCII) else '"' + text.replace('"', '\\"') + '"'
