"""A column of a log, and what its name and unit say about it."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from rollover.datatypes import Array
from rollover.errors import InputError
from rollover.inputs import units
from rollover.inputs.limits import MAX_LOG_ROWS
from rollover.inputs.text import quoted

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
_UNIT_SPELLINGS = {"grad": "deg", "unix time": "s"}
_TIME = re.compile(
    r"^t(out)?$|^(elapsed|epoch|unix|sim|log|rel|abs|utc|gps|date|local|uhr|session)?"
    r"(time|zeit|temps)(stamps?|stempel|utc|ofday)?$|^epoch$"
)
_TIMECODE = re.compile(r"timecode$|^smpte$")
_HAND_WHEEL = re.compile(
    r"hand|st(ee)?r(in)?g?wh(ee)?l|driver|lenkrad|steeringcolumn|^([sh]wa|sas|lwi)(ang(le)?)?$"
    r"|^[sh]wang|(steer(ing)?(ang(le)?)?|delta)[sh]w?$|^[sh]wsteer|^(dm|vc)steer|^δ[sh]w?$"
)
_ROAD_WHEEL = re.compile(r"road|tire|tyre|^rwa$|f[lr]$|deltawheel|radlenk|frontwheel|^deltaf$")
_STEERING = re.compile(
    r"steer|lenk|wheelang|handwheel|roadwheel|st(rg?)wh(ee)?l|^([shr]wa|sas|lwi)(ang(le)?)?$"
    r"|^[sh]wang|^(delta|δ)(h|hw|sw|f|f[lr]|front|wheel|road|(road|hand)wheel)?$"
)
_NOT_AN_ANGLE = re.compile(r"rate|vel|speed|geschw|torque|moment|accel|ratio|status|valid")
# Angles that have to do with steering, and are not how the front wheels were steered.
_OTHER_ANGLE = re.compile(
    r"(under|over|bump|roll|rear|neutral)steer|rear|hinter|r[lr]$|ackerman|slip|offset|error|diff"
    r"|target|request|demand|desired|command|cmd|soll|limit|gradient|correction|compliance"
    r"|camber|cast[eo]r|sturz|flywheel|tilt|motor|trailer|lenker|gelenk"
)
# As in "1/10 deg", "0.1 deg" or "x10 deg".
_SCALE = re.compile(r"(?<=[_ ])(1/10+|0[.,_]0*1|[x*]10+)$")


def is_unit(cell: str) -> bool:
    if re.fullmatch(r"\[.*\]|\(.*\)", cell) or cell.lower() in (*_OTHER_UNITS, *_UNIT_SPELLINGS):
        return True
    return any(kind.factor(cell) is not None for kind in _DIMENSIONS)


def split_name(name: str) -> tuple[str, str]:
    """The name and its unit: from `a [deg]`, `a (deg)`, `a_deg`, `a/deg` or `aDeg`."""
    if match := re.fullmatch(r"(.*?)\s*[\[({<]\s*(?:in )?([^\[({<]*?)\s*[\])}>]", name[:300]):
        return match[1], match[2]
    breaks = r"\s+in\s+|\s*[/,]\s*|[_ .-]|(?=°)|(?<=[a-z])(?<!enk)(?=Deg|Rad|Grad|Ms|Sec)"
    for match in re.finditer(breaks, name[:300]):
        before, unit = name[: match.start()], name[match.end() :]
        is_wheel = unit == "Rad" and "winkel" in before.lower()  # in German
        if before and is_unit(unit) and not is_wheel:
            if scale := _SCALE.search(before):
                return before[: scale.start() - 1], f"{scale[0]} {unit}"
            return before, unit
    return name, ""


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
    def may_be_angle(self) -> bool:
        other = is_unit(self.unit) and units.ANGLE.factor(self.unit) is None and self.unit != "-"
        return not other and not _NOT_AN_ANGLE.search(self._letters)

    @property
    def is_steering(self) -> bool:
        return self.may_be_angle and self._is_named(_STEERING) and not self._is_named(_OTHER_ANGLE)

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
        by_hand, on_road = self._is_named(_HAND_WHEEL), self._is_named(_ROAD_WHEEL)
        if by_hand == on_road:
            return None
        return "hand_wheel" if by_hand else "road_wheel"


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


def too_many_rows(path: Path) -> InputError:
    return InputError(f"{path}: more than {MAX_LOG_ROWS:,} rows; export the maneuver alone")
