"""The one way of validating what users write: values that know their file and key, for error messages."""

import math
import operator
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Self, TypeVar

from sagittal.errors import ConfigError, SagittalError, unknown

T = TypeVar("T")


@dataclass(frozen=True)
class Bounds:
    """The range of a number. `min` and `max` belong to it; `above` and `below` do not."""

    min: float | None = None
    above: float | None = None
    max: float | None = None
    below: float | None = None

    @staticmethod
    def of(rule: Mapping[str, object]) -> "Bounds":
        """Those that a rule of `configs/limits/` gives."""
        limits = [rule.get(bound.name) for bound in fields(Bounds)]
        return Bounds(*(limit if isinstance(limit, int | float) else None for limit in limits))

    def hold(self, number: float) -> bool:
        """Whether `number` lies in the range."""
        return all(test(number, bound) for _, test, bound in self._given())

    def describe(self, noun: str) -> str:
        """Such as `a number, above 0, at most 1`."""
        if self.min is not None and self.max is not None:
            return f"{noun} from {self.min} to {self.max}"
        return ", ".join([noun, *(f"{words} {bound}" for words, _, bound in self._given())])

    def _given(self) -> list[tuple[str, Callable[[float, float], bool], float]]:
        rules = [
            ("at least", operator.ge, self.min),
            ("above", operator.gt, self.above),
            ("at most", operator.le, self.max),
            ("below", operator.lt, self.below),
        ]
        return [(words, test, bound) for words, test, bound in rules if bound is not None]


_UNBOUNDED = Bounds()


@dataclass(frozen=True)
class UserValue:
    """What a user wrote under `key`; None if nothing. Each method returns it checked, or raises.

    Index it to go down, as in `file["history"]["frames"].count(100)`. It is true if something was written.
    Every message about a wrong value comes from `expected`, which a subclass may word otherwise.

    Attributes:
        source: The file, or a word for where the values came from. It opens each message, unless None.
        key: The dotted path to the value; empty for a whole file.
        error_class: What is raised.
    """

    source: Path | str | None
    key: str
    value: object
    error_class: type[SagittalError] = ConfigError

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, name: str) -> Self:
        value = self.value.get(name) if isinstance(self.value, dict) else None
        return replace(self, key=f"{self.key}.{name}" if self.key else name, value=value)

    def error(self, problem: str) -> SagittalError:
        """The error to raise: `SOURCE: KEY: PROBLEM`."""
        parts = [str(part) for part in (self.source, self.key, problem) if part]
        return self.error_class(": ".join(parts))

    def expected(self, what: str) -> SagittalError:
        """The error for a value that is missing, or is not `what`."""
        return self.error(f"expected {what}, got {self.value!r:.80}." if self else f"missing. Give {what}.")

    def table(self, allowed: Collection[str] | None = None, *, empty: bool = False) -> dict[str, Self]:
        """The entries of a table, whose keys must be among `allowed`. With `empty`, `{}` passes."""
        if not isinstance(self.value, dict) or not (self.value or empty):
            raise self.expected("lines of `name: value`")
        for name in self.value:
            if not isinstance(name, str):
                raise self.error(f"YAML reads one name as {name!r}, not as text. Put it in quotes.")
            if allowed is not None and name not in allowed:
                raise self.error(unknown("key", name, allowed))
        return {name: self[name] for name in self.value}

    def items(self, what: str, count: int | None = None) -> list[Self]:
        """The entries of a list of one or more `what`, or of exactly `count`."""
        if not isinstance(self.value, list) or not self.value or count not in (None, len(self.value)):
            raise self.expected(f"a list of {count} {what}" if count else f"a list of {what}")
        return [replace(self, value=value) for value in self.value]

    def text(self) -> str:
        """A name. YAML reads one of digits as a number, so that passes too."""
        if type(self.value) not in (str, int):
            raise self.expected("a name")
        return str(self.value)

    def choice(self, kind: str, choices: Collection[str]) -> str:
        """One of `choices`. `kind` says what they are, such as `joint`."""
        if not self:
            raise self.expected(f"one of {', '.join(choices)}")
        if self.text() not in choices:
            raise self.error(unknown(kind, self.value, choices))
        return self.text()

    def names(self, kind: str, choices: Collection[str] | None = None) -> tuple[str, ...]:
        """A list of distinct names."""
        items = self.items(f"{kind} names")
        names = tuple(item.text() if choices is None else item.choice(kind, choices) for item in items)
        repeated = [name for name in names if names.count(name) > 1]
        if repeated:
            raise self.error(f"{repeated[0]!r} is named twice.")
        return names

    def flag(self) -> bool:
        """True or false."""
        if not isinstance(self.value, bool):
            raise self.expected("true or false")
        return self.value

    def whole(self, bounds: Bounds = _UNBOUNDED) -> int:
        """A whole number. A float without a fraction, such as `1e5` on a command line, is one."""
        value = int(self.value) if isinstance(self.value, float) and self.value.is_integer() else self.value
        if type(value) is not int or not bounds.hold(value):
            raise self.expected(bounds.describe("a whole number"))
        return value

    def count(self, most: int) -> int:
        """A whole number from 1 to `most`."""
        return self.whole(Bounds(min=1, max=most))

    def number(self, bounds: Bounds = _UNBOUNDED, *, finite: bool = True) -> float:
        """A number, never NaN. YAML reads `1e-3` as text, so text is tried too."""
        try:
            number = float(str(self.value))
        except ValueError:
            number = math.nan
        if math.isnan(number) or (finite and math.isinf(number)) or not bounds.hold(number):
            raise self.expected(bounds.describe("a number"))
        return number

    def numbers(self, count: int | None = None) -> tuple[float, ...]:
        """A list of finite numbers."""
        return tuple(item.number() for item in self.items("numbers", count))

    def path(self) -> Path:
        """A path. If `source` is a file, a relative one starts from that file's folder."""
        if type(self.value) not in (str, int) or self.value == "":
            raise self.expected("a path")
        path = Path(str(self.value)).expanduser()
        return self.source.parent / path if isinstance(self.source, Path) else path

    def matching(self, pattern: str, names: Sequence[str]) -> list[str]:
        """The name that equals `pattern`, or else all that it matches whole as a regular expression."""
        try:
            found = [pattern] if pattern in names else [n for n in names if re.fullmatch(pattern, n)]
        except re.error as error:
            raise self.error(f"{pattern!r} is no name and no regular expression: {error}.") from None
        if not found:
            raise self.error(f"{pattern!r} matches the whole of none of: {', '.join(names)}.")
        return found

    def by_name(self, names: Sequence[str], read: Callable[[Self], T], default: T) -> list[T]:
        """A value for each of `names`, from a table of names and patterns. A name outranks a pattern."""
        table = self.table()
        chosen = {name: name for name in names if name in table}
        for pattern, entry in table.items():
            for name in self.matching(pattern, names):
                first = chosen.setdefault(name, pattern)
                if name not in table and read(table[first]) != read(entry):
                    raise self.error(f"{first!r} and {pattern!r} give {name} different values.")
        return [read(table[chosen[name]]) if name in chosen else default for name in names]

    def each(self, names: Sequence[str], default: float) -> list[float]:
        """A number for each of `names`: one for all, a list in their order, or a table."""
        if isinstance(self.value, dict):
            return self.by_name(names, UserValue.number, default)
        if isinstance(self.value, list):
            return list(self.numbers(len(names)))
        return [self.number() if self else default] * len(names)
