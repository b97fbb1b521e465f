"""A column of a log, and what its name and unit say about it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from string import digits
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from rollover.datatypes import Array
from rollover.errors import InputError
from rollover.inputs import units
from rollover.inputs.limits import MAX_LOG_BYTES, MAX_LOG_ROWS
from rollover.inputs.logs import names
from rollover.inputs.text import MEGABYTE, quoted

_OTHER_UNITS = ("-", "%", "nm", "bar", "rpm", "radps", "degps", "mps", "mps2", "kmh", "perc")
_DIMENSIONS = (
    units.ANGLE,
    units.TIME,
    units.ANGULAR_RATE,
    units.SPEED,
    units.ACCELERATION,
    units.FORCE,
    units.LENGTH,
)
# Too short or too odd to be told from the end of a name, but never an angle's.
_SENSOR_UNITS = units.Dimension(
    "another quantity",
    dict.fromkeys(
        ("N m", "lbf ft", "°C", "°F", "degC", "K", "V", "mV", "A", "Pa", "kPa", "psi"), 1
    ),
)
_UNIT_SPELLINGS = {"grad": "deg", "unix time": "s", "utc": ""}
_TIME = re.compile(
    r"^t(out)?$|^(elapsed|epoch|unix|sim|log|rel|abs|utc|gps|date|local|uhr|session)?"
    r"(time|zeit|temps)(stamps?|stempel|utc|ofday)?[0-9]*$|^epoch$"
)
_STOPWATCHES = frozenset(("lap", "sector", "run", "running", "engine", "trigger"))
_TIMECODE = re.compile(r"timecode$|^smpte$")
# RaceChrono names the source last, as in "a (deg) *canbus".
_BRACKETED = re.compile(r"(.*?)\s*[\[({<]\s*(?:in )?([^\[({<]*?)\s*[\])}>](?: \*\w+)?")
# As in "1/10 deg", "0.1 deg" or "x10 deg".
_SCALE = re.compile(r"(?<=[_ ])(1/10+|0[.,_]0*1|[x*]10+)$")


def is_unit(cell: str) -> bool:
    if re.fullmatch(r"\[.*\]|\(.*\)", cell) or cell.lower() in (*_OTHER_UNITS, *_UNIT_SPELLINGS):
        return True
    return any(kind.factor(cell) is not None for kind in _DIMENSIONS)


@lru_cache(2**16)
def split_name(name: str) -> tuple[str, str]:
    """The name and its unit: from `a [deg]`, `a (deg)`, `a_deg`, `a/deg` or `aDeg`."""
    if match := _BRACKETED.fullmatch(name[:300]):
        return _with_scale(match[1], match[2])
    breaks = r"\s+in\s+|\s*[/,]\s*|[_ .-]|(?=°)|(?<=[a-z])(?<!enk)(?=Deg|Rad|Grad|Ms|Sec)"
    for match in re.finditer(breaks, name[:300]):
        before, unit = name[: match.start()], name[match.end() :]
        is_wheel = unit == "Rad" and "winkel" in before.lower()  # in German
        if before and is_unit(unit) and not is_wheel:
            return _with_scale(before, unit)
    return name, ""


def _with_scale(name: str, unit: str) -> tuple[str, str]:
    if scale := _SCALE.search(name):
        return name[: scale.start() - 1], f"{scale[0]} {unit}"
    return name, unit


@dataclass(frozen=True)
class Channel:
    """`group` tells apart the channels of a file that were sampled at different times."""

    index: int
    name: str
    unit: str
    numeric: bool = True
    group: object = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "unit", _UNIT_SPELLINGS.get(self.unit.lower(), self.unit))

    @property
    def label(self) -> str:
        return quoted(self.name) if self.name else f"column {self.index + 1}"

    @property
    def _letters(self) -> str:
        return re.sub(r"[\W_]", "", split_name(self.name)[0].lower())

    def _is_named(self, pattern: re.Pattern[str]) -> bool:
        """By its whole name, or by the last part of a dotted one."""
        last_part = re.sub(r"[\W_]", "", split_name(self.name)[0].rpartition(".")[2].lower())
        return bool(pattern.search(self._letters) or pattern.search(last_part))

    def answers_to(self, name: str) -> bool:
        spellings = (self.name, split_name(self.name)[0])
        return name.strip().casefold() in (spelling.casefold() for spelling in spellings)

    @property
    def is_time(self) -> bool:
        return self._is_named(_TIME)

    @property
    def is_timecode(self) -> bool:
        return self._is_named(_TIMECODE)

    @property
    def may_be_time(self) -> bool:
        """Its name mentions time, and its unit is no other quantity's, as that of `T_oil` is."""
        if self.has_other_unit and units.TIME.factor(self.unit) is None:
            return False
        return self.is_time or names.timed_words(split_name(self.name)[0]) is not None

    @property
    def is_stopwatch(self) -> bool:
        """Whether it counts from some event, as a lap time does."""
        return not _STOPWATCHES.isdisjoint(names.words(self.name))

    def times(self, other: Channel) -> bool:
        """Whether it is named as the time of `other` alone, as `time_swa` is of `swa`."""
        own, theirs = split_name(self.name)[0], split_name(other.name)[0]
        return bool(theirs) and names.timed_words(own) == names.words(theirs)

    def is_version_of(self, other: Channel) -> bool:
        own, theirs = split_name(self.name)[0], names.words(split_name(other.name)[0])
        return names.unprocessed(own) == theirs != names.words(own) and self.may_be_angle

    def repeats(self, other: Channel) -> bool:
        """Whether their names differ by a number at most, as `Time` and `Time.1` do."""
        is_alike = self._letters.rstrip(digits) == other._letters.rstrip(digits)
        return is_alike and self.unit == other.unit

    @property
    def meaning(self) -> names.Meaning:
        """A bracket that holds no unit is part of the name, as in "Steer (target)"."""
        bare, bracket = split_name(self.name)
        is_remark = not is_unit(bracket) and (names.knows(bracket) or bracket != self.unit)
        return names.meaning(f"{bare} {bracket}" if is_remark else bare)

    @property
    def has_other_unit(self) -> bool:
        """One that is known, and no angle's."""
        is_known = is_unit(self.unit) or _SENSOR_UNITS.factor(self.unit) is not None
        return is_known and units.ANGLE.factor(self.unit) is None and self.unit != "-"

    @property
    def may_be_angle(self) -> bool:
        return not self.has_other_unit and self.meaning.may_be_angle

    @property
    def is_steering(self) -> bool:
        return not self.has_other_unit and self.meaning.is_steering

    @property
    def is_plain_angle(self) -> bool:
        """Whether its name says no more than that it is an angle."""
        return self.may_be_angle and self._letters in (
            "",
            "angle",
            "winkel",
            "value",
            *units.ANGLE.units,
        )

    @property
    def measured_at(self) -> str | None:
        """None also for a name that suggests both, as "left hand road wheel" does."""
        return self.meaning.measured_at


class Column(NamedTuple):
    """`is_clock` marks times of day, in seconds."""

    values: Array
    is_clock: bool = False


class Log(Protocol):
    """A file of channels."""

    @property
    def channels(self) -> list[Channel]: ...

    @property
    def description(self) -> str: ...

    def read(self, wanted: list[Channel]) -> tuple[list[Column], NDArray[np.int32]]:
        """Some channels of one group, with NaN for an empty cell, and each row's number."""


def too_large_unpacked(path: Path, remedy: str) -> InputError:
    limit = f"{MAX_LOG_BYTES // MEGABYTE} MB"
    return InputError(f"{path}: unpacked, it is past the limit of {limit}; {remedy}")


def too_many_rows(path: Path) -> InputError:
    return InputError(f"{path}: more than {MAX_LOG_ROWS:,} rows; export the maneuver alone")
