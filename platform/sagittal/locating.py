"""Classes named in a config."""

from importlib import import_module
from typing import TypeVar

from sagittal.errors import ConfigError

T = TypeVar("T")


def locate_class(path: str, base: type[T], key: str) -> type[T]:
    """Import `package.module.Class`, which must extend `base`; `key` is the config key that named it."""
    module, _, name = path.rpartition(".")
    try:
        found = getattr(import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise ConfigError(
            f"{key}: cannot import {path!r} ({error}). Give module.Class, installed or on PYTHONPATH."
        ) from None
    if not (isinstance(found, type) and issubclass(found, base)):
        raise ConfigError(f"{key}: {path} is not a subclass of {base.__name__}.")
    return found
