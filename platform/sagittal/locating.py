"""Classes named in a config."""

import inspect
from collections.abc import Collection, Iterable
from contextlib import suppress
from importlib import import_module
from typing import TypeVar

from sagittal.errors import ConfigError, unknown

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


def import_classes(paths: Iterable[str]) -> None:
    """Import the modules of those that exist. `locate_class` says what is wrong with any other."""
    for path in paths:
        with suppress(ImportError, ValueError):
            import_module(path.rpartition(".")[0])


def check_arguments(kind: type, keys: Iterable[str], section: str, given: Collection[str] = ()) -> None:
    """Refuse a key of the config's `section` that `kind` does not take, or that is `given` by the caller."""
    accepted = inspect.signature(kind).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values())
    for key in keys:
        if key in given or not (takes_any or key in accepted):
            known = [f"{section}.{name}" for name in accepted if name not in given]
            raise ConfigError(unknown("key", f"{section}.{key}", known))
