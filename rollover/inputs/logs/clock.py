"""Times of day, as loggers write them."""

from __future__ import annotations

import re
from datetime import date

import numpy as np

from rollover.datatypes import Array

DAY, _HOUR = 86_400.0, 3600.0
STAMP = re.compile(
    r"(?:(?P<date>\d{1,4}[-./](?:\d{1,2}|[A-Za-z]{3})[-./]\d{1,4})[T ,_]+)?"
    r"(?:(?P<hours>\d{1,2}):|(?=\d{1,2}:\d\d[.,]))(?P<minutes>\d{1,2}):(?P<seconds>\d\d)"
    r"(?:[.,:](?P<fraction>\d+))? ?(?P<half>[AaPp][Mm])? ?"
    r"(?:Z|UTC|(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?"
)


class ClockReader:
    """Turns successive stamps into seconds that go on rising past midnight."""

    def __init__(self) -> None:
        self._last, self._offset = 0.0, 0.0
        self._date: str | None = None

    def seconds(self, stamp: re.Match[str]) -> float:
        hours = int(stamp["hours"] or 0)
        if stamp["half"]:
            hours = hours % 12 + 12 * (stamp["half"].lower() == "pm")
        value = hours * _HOUR + int(stamp["minutes"]) * 60 + int(stamp["seconds"])
        value += float(f"0.{stamp['fraction'] or 0}")
        if stamp["sign"]:
            zone = int(stamp["zone_hours"]) * _HOUR + int(stamp["zone_minutes"] or 0) * 60
            value -= zone if stamp["sign"] == "+" else -zone
        period = DAY if stamp["hours"] else _HOUR
        if stamp["date"] and self._date:
            self._offset += DAY * _days_between(self._date, stamp["date"])
        elif value < self._last - period / 2:
            self._offset += period
        self._last, self._date = value, stamp["date"]
        return value + self._offset


def _days_between(before: str, after: str) -> int:
    """Where the order of day and month is open, a new date is taken as the next."""
    if before == after:
        return 0
    try:
        return (date.fromisoformat(after) - date.fromisoformat(before)).days
    except ValueError:
        return 1


def from_hhmmss(values: Array) -> Array:
    """Racelogic's clock, in which 101459.5 is 10:14:59.5."""
    whole = np.floor(values)
    seconds = whole // 10_000 * _HOUR + whole // 100 % 100 * 60 + whole % 100 + (values - whole)
    return np.asarray(seconds + DAY * np.cumsum(np.diff(seconds, prepend=seconds[0]) < -DAY / 2))


def counts_in_hhmmss(values: Array) -> bool:
    """Whether plain numbers jump at each minute's end as that clock does, and only so."""
    steps = np.diff(values)
    jumps = np.flatnonzero((steps > 39) | (steps < -200_000))
    if not jumps.size or values.min() < 0 or values.max() >= 240_000 or (values % 100 >= 60).any():
        return False
    true_steps, usual = np.diff(from_hhmmss(values))[jumps], np.median(steps)
    return bool(usual < 10 and ((true_steps > 0) & (true_steps < 3 * usual)).any())
