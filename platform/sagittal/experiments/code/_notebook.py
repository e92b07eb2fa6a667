"""A hash of a class that has no file, as in a notebook."""

import inspect
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType

from ._parsing import short_hash

_PLAIN = (bool, int, float, complex, str, bytes, tuple, type(None))


def read_definition(name: str, namespace: Mapping[str, object]) -> tuple[str, frozenset[str]]:
    """From the bytecode of `name` and of all that it mentions in `namespace`; and the modules mentioned."""
    described: dict[str, list[str]] = {}
    modules, waiting = set(), [name]
    while waiting:
        current = waiting.pop()
        if current in described or current not in namespace:
            continue
        value = namespace[current]
        if inspect.ismodule(value):
            modules.add(value.__name__)
        elif inspect.isclass(value) or inspect.isfunction(value):
            if value.__module__ == namespace["__name__"]:
                described[current] = list(_describe(value, waiting))
            else:
                modules.add(value.__module__)
        elif isinstance(value, _PLAIN):
            described[current] = [repr(value)]
    return short_hash(repr(sorted(described.items())).encode()), frozenset(modules)


def _describe(value: object, mentioned: list[str]) -> Iterator[str]:
    """Adds the global names that it meets to `mentioned`."""
    if isinstance(value, type):
        bases = [base.__name__ for base in value.__bases__]
        mentioned += bases
        yield from bases
        for name, member in vars(value).items():
            if callable(member) or not name.startswith("__"):
                yield name
                yield from _describe(member, mentioned)
    elif isinstance(value, staticmethod | classmethod):
        yield from _describe(value.__func__, mentioned)
    elif isinstance(value, property):
        yield from _describe(value.fget, mentioned)
    elif isinstance(value, FunctionType):
        function = inspect.unwrap(value)
        defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
        yield from _describe([function.__code__, *defaults], mentioned)
    elif isinstance(value, CodeType):
        mentioned += value.co_names
        yield from (value.co_code.hex(), *value.co_names)
        yield from _describe(value.co_consts, mentioned)
    elif isinstance(value, list | tuple):
        for part in value:
            yield from _describe(part, mentioned)
    elif isinstance(value, _PLAIN):
        yield repr(value)
