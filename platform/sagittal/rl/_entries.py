"""Values of a task file, each of which knows its key for the sake of error messages."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from sagittal.errors import ConfigError, unknown

T = TypeVar("T")


@dataclass(frozen=True)
class Entry:
    """What stands under `key` in the file; None if nothing does."""

    path: Path
    key: str
    value: object

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, name: str) -> "Entry":
        value = self.value.get(name) if isinstance(self.value, dict) else None
        return Entry(self.path, f"{self.key}.{name}" if self.key else name, value)

    def error(self, problem: str) -> ConfigError:
        return ConfigError(": ".join(filter(None, (str(self.path), self.key, problem))))

    def expected(self, what: str) -> ConfigError:
        return self.error(f"expected {what}, got {self.value!r:.80}." if self else f"missing. Give {what}.")

    def table(self, allowed: Collection[str] | None = None) -> dict[str, "Entry"]:
        if not isinstance(self.value, dict) or not self.value:
            raise self.expected("lines of `name: value`")
        for name in self.value:
            if not isinstance(name, str):
                raise self.error(f"YAML reads one name as {name!r}, not as text. Put it in quotes.")
            if allowed is not None and name not in allowed:
                raise self.error(unknown("key", name, allowed))
        return {name: self[name] for name in self.value}

    def items(self, what: str, count: int | None = None) -> list["Entry"]:
        if not isinstance(self.value, list) or not self.value or count not in (None, len(self.value)):
            raise self.expected(f"a list of {count} {what}" if count else f"a list of {what}")
        return [Entry(self.path, self.key, value) for value in self.value]

    def text(self) -> str:
        if type(self.value) not in (str, int):
            raise self.expected("a name")
        return str(self.value)

    def choice(self, kind: str, choices: Collection[str]) -> str:
        if not self:
            raise self.expected(f"one of {', '.join(choices)}")
        if self.text() not in choices:
            raise self.error(unknown(kind, self.value, choices))
        return self.text()

    def names(self, kind: str, choices: Collection[str] | None = None) -> tuple[str, ...]:
        items = self.items(f"{kind} names")
        names = tuple(item.text() if choices is None else item.choice(kind, choices) for item in items)
        for name in (name for name in names if names.count(name) > 1):
            raise self.error(f"{name!r} is named twice.")
        return names

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            raise self.expected("true or false")
        return self.value

    def count(self, most: int) -> int:
        if type(self.value) is not int or not 0 < self.value <= most:
            raise self.expected(f"a whole number from 1 to {most}")
        return self.value

    def number(self, *, finite: bool = True) -> float:
        """YAML reads `1e-3` as text, so text is tried too."""
        try:
            number = float(str(self.value))
        except ValueError:
            number = math.nan
        if math.isnan(number) or (finite and math.isinf(number)):
            raise self.expected("a number")
        return number

    def numbers(self, count: int | None = None) -> tuple[float, ...]:
        return tuple(item.number() for item in self.items("numbers", count))

    def matching(self, pattern: str, names: Sequence[str]) -> list[str]:
        """The name that equals `pattern`, or else all that it matches whole as a regular expression."""
        try:
            found = [pattern] if pattern in names else [n for n in names if re.fullmatch(pattern, n)]
        except re.error as error:
            raise self.error(f"{pattern!r} is no name and no regular expression: {error}.") from None
        if not found:
            raise self.error(f"{pattern!r} matches the whole of none of: {', '.join(names)}.")
        return found

    def by_name(self, names: Sequence[str], read: Callable[["Entry"], T], default: T) -> list[T]:
        """A value for each of `names`, from a table of names and patterns. A name outranks a pattern."""
        table = self.table()
        chosen = {name: name for name in names if name in table}
        for pattern, entry in table.items():
            for name in (name for name in self.matching(pattern, names) if name not in table):
                if read(table[chosen.setdefault(name, pattern)]) != read(entry):
                    raise self.error(f"{chosen[name]!r} and {pattern!r} give {name} different values.")
        return [read(table[chosen[name]]) if name in chosen else default for name in names]

    def each(self, names: Sequence[str], default: float) -> list[float]:
        """A number for each of `names`: one for all, a list in their order, or a table."""
        if isinstance(self.value, dict):
            return self.by_name(names, Entry.number, default)
        if isinstance(self.value, list):
            return list(self.numbers(len(names)))
        return [self.number() if self else default] * len(names)
