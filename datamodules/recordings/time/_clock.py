"""Which column is a stream's clock, and in which unit it counts."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sagittal.datamodules.recordings.formats import ARRIVAL, Column, Source
from sagittal.datamodules.recordings.schema import Schema
from sagittal.errors import DataError

from ._clock_names import HEADER, SECONDS, TIMELIKE, UNITS, rank, unit_in, words
from ._timing import LONGEST_STEP, Pace, Times


@dataclass(frozen=True)
class Clock:
    """A stream's stamps are `unit` times the weighted sum of the `parts`, such as seconds and nanoseconds.

    A `guessed` unit is the only one that gives a robot's rate, between 5 and 5,000 rows a second.
    """

    parts: tuple[tuple[Column, float], ...]
    unit: float | None = None
    guessed: bool = False

    @property
    def name(self) -> str:
        return self.parts[0][0].key

    @property
    def keys(self) -> dict[str, bool]:
        return {column.key: column.transposed for column, _ in self.parts}

    def seconds(self, block: Mapping[str, NDArray[Any]]) -> Times:
        """What the parts that are in the block add to each stamp."""
        found = [w * block[c.key][:, c.position].astype(np.float64) for c, w in self.parts if c.key in block]
        unit, total = self.unit or 1.0, np.sum(found, axis=0)
        return np.asarray(total / round(1 / unit) if unit < 1 else total * unit, np.float64)

    def refuse_blanks(self, source: Source, time: Times, rows: NDArray[np.int64]) -> None:
        blank = rows[~np.isfinite(time)]
        if len(blank):
            raise DataError(
                f"{source.path}: the time {self.name!r} is empty or cannot be read at row {blank[0]} "
                "(counted from 0). Mend the cell, or do without a clock: `fields: {time: omit}` and a "
                "`rate` in a mapping."
            )


def find_clock(
    source: Source,
    schema: Schema,
    beside: Column,
    notes: list[str],
    *,
    own: bool = False,
    joints: bool = True,
) -> Clock | None:
    """The clock of the stream that holds `beside`; unless it must be its `own`, one above it will do.

    The column that a mapping names is required of the `joints`, and used for any other stream that has it.
    """
    if schema.clockless:
        return None
    doubts: list[str] = []
    for clock in _candidates(source, schema, beside, own, joints):
        if clock.parts[0][0].rows != beside.rows:
            problem = f"has {clock.parts[0][0].rows} rows where {beside.key!r} has {beside.rows}"
            if schema.time:
                raise DataError(f"{source.path}: unequal lengths: the time {clock.name!r} {problem}.")
        elif isinstance(tried := _tried(source, clock, schema.rate), Clock):
            if tried.guessed:
                unit = next(name for name, factor in UNITS.items() if factor == tried.unit)
                notes.append(f"The time {clock.name!r} is read in {unit}, judging by its steps.")
            notes += [doubt for doubt in doubts if source.stamped]
            return tried
        else:
            problem = tried
        doubts.append(f"{clock.name!r} is not used as the time: it {problem}.")
    unused = [key for key in source.shapes if re.search("time|stamp", words(key)) and key != beside.key]
    if unused and not doubts and not schema.rate:
        doubts.append(f"{unused[0]!r} is not taken for the time. If it is, name it as `time` in a mapping.")
    notes += doubts
    return None


def arrival_clock(source: Source, stream: str) -> Clock | None:
    """When a recorder received each message: a bag's own time, or the `%time` of `rostopic echo`."""
    keys = source.columns(stream)
    echoed = "time" in keys and any(name.startswith("field.") for name in keys)
    if not echoed and ARRIVAL not in keys:
        return None
    return Clock(
        ((source.locate("time", [keys["time" if echoed else ARRIVAL]], 1)[0], 1.0),), 1e-9 if echoed else 1.0
    )


def message_stamp(source: Source, key: str) -> Clock | None:
    """In a table of several topics, the `header/stamp` of the one that `key` belongs to."""
    for clock, name in _named(source, source.stream(key)):
        found = HEADER.fullmatch(name)
        if found and found[1] and words(key).startswith(found[1]):
            tried = _tried(source, clock, None)
            return tried if isinstance(tried, Clock) else None
    return None


def _candidates(source: Source, schema: Schema, beside: Column, own: bool, joints: bool) -> Iterator[Clock]:
    """The mapping's choice, or else the columns with usual names."""
    stream = source.stream(beside.key)
    origin = schema.time
    if origin:
        name = origin.columns if isinstance(origin.columns, str) else origin.columns[0]
        local = {words(inner): key for inner, key in source.columns(stream).items()}.get(words(name))
        unit = origin.scale[0] if origin.scale[0] != 1 or schema.in_seconds else None
        if local or joints:
            yield _mapped(source, (stream and local) or name, unit)
            return
    streams = [stream]
    while not own and streams[-1]:
        streams.append(streams[-1].rpartition("/")[0])
    for stream in streams:
        ranks = {
            c: rank(name, words(beside.key), messages=source.stamped) for c, name in _named(source, stream)
        }
        yield from sorted((clock for clock in ranks if ranks[clock] is not None), key=lambda c: ranks[c] or 0)
    first = source.columns(streams[0]).get("0") if source.stamped else None
    if first and first != beside.key:  # of a topic's table without a header
        yield Clock(((source.locate("time", [first], 1)[0], 1.0),))


def _mapped(source: Source, name: str, unit: float | None) -> Clock:
    for clock, _ in _named(source, source.stream(key) if (key := source.key(name)) else ""):
        if len(clock.parts) == 2 and words(clock.name).removesuffix("s") == f"{words(key or name)}_sec":
            return clock
    column = source.locate("time", [name], 1)[0]
    return Clock(((column, 1.0),), unit or unit_in(words(column.key)))


def _named(source: Source, stream: str) -> Iterator[tuple[Clock, str]]:
    """Each single column that might be a time, or pair of seconds and nanoseconds, with its name in words."""
    keys = {words(name): key for name, key in reversed(source.columns(stream).items())}
    for name, key in reversed(keys.items()):
        if not TIMELIKE.search(name):
            continue
        found = SECONDS.fullmatch(name)
        rests = [keys.get(found[1] + rest) for rest in ("nanosec", "nsec", "nsecs")] if found else []
        try:
            parts = [source.locate("time", [part], 1)[0] for part in (key, *filter(None, rests))]
        except DataError:  # an array of several columns, or a name that appears twice
            continue
        if found and len(parts) > 1:
            yield Clock(((parts[0], 1.0), (parts[1], 1e-9)), 1.0), found[1].rstrip("_") or "time"
        else:
            yield Clock(((parts[0], 1.0),), unit_in(name)), name


def _tried(source: Source, clock: Clock, rate: float | None) -> Clock | str:
    """The clock with its unit, from its first rows; or why it is none."""
    first: dict[str, NDArray[Any]] = {}
    for _, block in source.read(clock.keys, clock.keys):
        first = block | first
        if len(first) == len(clock.keys):
            break
    logged = replace(clock, unit=1.0).seconds(first) if first else np.empty(0)
    stamps = logged[np.isfinite(logged)]
    if len(logged) and not len(stamps):
        text = ""
        with suppress(DataError):
            text = source.text(clock.name)
        return clock if re.search("[0-9]", text) else f"holds {text[:40]!r} at row 0, which is no time"
    lag = min(32, len(stamps) // 2)
    if source.stamped and lag and (stamps[lag:] > stamps[:-lag]).mean() > 0.9:
        stamps = np.sort(stamps)  # messages overtake each other
    steps = np.diff(stamps)
    if len(stamps) < 2:
        return replace(clock, unit=clock.unit or 1.0)
    if (steps < 0).mean() > 0.9:
        raise DataError(
            f"{source.path}: the time {clock.name!r} runs backwards. Sort the rows, oldest first."
        )
    if (steps < 0).mean() > 0.3 or not (pace := Pace.of(stamps, 0)):
        return "does not advance, or too seldom"
    if clock.unit == 1e-3 and clock.name.endswith("tick") and pace.step >= 1e3 * LONGEST_STEP:
        return replace(clock, unit=1e-6, guessed=True)
    if not clock.unit and stamps[-1] > 1e18:  # since 1970, in which only nanoseconds get so far
        return replace(clock, unit=1e-9)
    if clock.unit or 1e-5 <= pace.step < LONGEST_STEP:
        return replace(clock, unit=clock.unit or 1.0)
    unit = next((unit for unit in (1e-3, 1e-6, 1e-9) if pace.step * unit < LONGEST_STEP), 1e-9)
    unit = UNITS["days"] if pace.step < 1e-5 else unit
    if pace.step == 1 == steps.min() and stamps[0] < 1e12 and not (rate and abs(rate - 1000) < 1):
        return (
            "counts rows"
            if rate
            else "may count rows or milliseconds. Give its `unit`, or a `rate`, in a mapping"
        )
    return replace(clock, unit=unit, guessed=True)
