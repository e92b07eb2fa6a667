"""Dates and times of day, as programs and spreadsheets write them."""

import re
from contextlib import suppress
from datetime import date, datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

DAY = 86_400
_CLOCK = re.compile(
    r"(?P<date>.*?)[\st_,]*(?<![0-9])(?P<a>[0-9]{1,4}):(?P<b>[0-9]{1,2})(:(?P<c>[0-9]{1,2}))?"
    r"([.,:](?P<fraction>[0-9]+))?\s*(?P<half>[ap])?(\.?m\.?)?\s*(z|utc|gmt|ces?t|[ecmp][sd]t)?"
    r"\s*((?P<sign>[-+])(?P<hours>[0-9]{2}):?(?P<minutes>[0-9]{2})?)?"
)
_DURATION = re.compile(r"([-+]?[0-9]+([.,][0-9]*)?)\s*(s|sec|secs|seconds)")
_DAYS = re.compile(r"([0-9]+) days?")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_ORDERS = ("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d")
_DATES = (*_ORDERS, *(order.replace("%m", month) for order in _ORDERS for month in ("%b", "%B")))


class StampParser:
    """Reads one column's cells in order, as seconds; what it cannot read is NaN.

    Only differences matter. So 01/02/2024 needs no choice of day or month first, until the date changes,
    and then the reading with the smaller change is right. A time without a date runs on past midnight.
    """

    def __init__(self) -> None:
        self._date = ""
        self._readings: dict[str, int] = {}
        self._day = self._turns = 0
        self._last = 0.0

    def __call__(self, cell: str) -> float:
        text = cell.strip().lower()
        duration = _DURATION.fullmatch(text)
        if duration:
            return float(duration[1].replace(",", "."))
        if len(text) > 80 or not (found := _CLOCK.fullmatch(text)):
            return self._compact(text)
        a, b = int(found["a"]), int(found["b"])
        if found["half"]:
            a = a % 12 + 12 * (found["half"] == "p")
        hours = bool(found["c"] or found["half"] or (found["date"] and not found["fraction"]))
        seconds = 3600 * a + 60 * b + int(found["c"] or 0) if hours else 60 * a + b
        if found["sign"]:
            seconds -= int(found["sign"] + "1") * (
                3600 * int(found["hours"]) + 60 * int(found["minutes"] or 0)
            )
        value = seconds + float(f"0.{found['fraction'] or 0}")
        if found["date"]:
            return self._days(found["date"]) * DAY + value
        period = DAY if hours else 3600
        self._turns += self._last - value > 0.9 * period
        self._last = value
        return self._turns * period + value

    def _compact(self, text: str) -> float:
        """ISO 8601 without colons, or a date alone, which is how some write midnight."""
        found = re.fullmatch(r"([0-9-]{8,10})[t_]([0-9]{2})-?([0-9]{2})-?([0-9]{2})(.{0,20})", text)
        if found:
            return self("{} {}:{}:{}{}".format(*found.groups()))
        return self._days(text) * DAY if 6 <= len(text) <= 30 else np.nan

    def _days(self, text: str) -> float:
        if text == self._date:
            return self._day
        count = _DAYS.fullmatch(text)
        if count:
            return int(count[1])
        words, readings = " ".join(re.findall(r"[0-9]+|[a-z]+", _WEEKDAY.sub("", text))), {}
        for order in _DATES:
            with suppress(ValueError):
                readings[order] = (datetime.strptime(words, order).date() - date(1970, 1, 1)).days
        if not readings:
            return np.nan
        changes = [day - self._readings[order] for order, day in readings.items() if order in self._readings]
        self._day = self._day + min(changes, key=abs) if changes else next(iter(readings.values()))
        self._date, self._readings = text, readings
        return self._day

    def array(self, values: NDArray[Any]) -> NDArray[np.float64]:
        """Text, or NumPy's own dates and durations."""
        if values.dtype.kind in "mM":
            since = values - np.datetime64(0, "s") if values.dtype.kind == "M" else values
            return np.asarray(since / np.timedelta64(1, "s"), np.float64)
        cells = (
            cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell) for cell in values.flat
        )
        return np.reshape([self.cell(cell) for cell in cells], values.shape)

    def cell(self, text: str) -> float:
        """A number as it is, and anything else as a stamp."""
        try:
            return float(text.replace(",", ".").replace("_", "?"))
        except ValueError:
            return self(text)
