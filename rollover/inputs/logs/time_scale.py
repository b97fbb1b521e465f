"""Works out what a time column counts in."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rollover.datatypes import Array
from rollover.errors import InputError
from rollover.inputs import units
from rollover.inputs.log_spec import LogSpec
from rollover.inputs.logs.channel import Channel, Column
from rollover.inputs.logs.clock import counts_in_hhmmss, from_hhmmss

JITTER = 0.1  # s; by which a computer's stamps may miss a logger's clock
LOGGED_ROWS = 20  # fewer may be the corners of a typed profile
# Epoch times from 2001 to 2103 have a size of their own in each unit.
_EPOCH_SIZES = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}
_LATEST_EPOCH = 4.2  # times that size; other counters, such as Windows' ticks, lie outside
_WITH_DATE = (1.9e13, 2.2e13)  # as YYYYMMDDHHMMSS
_SHORTEST_STEP = 9e-6  # of unnamed seconds; a clock in days or hours steps by less
_LONGEST_STEP, _LONGEST_UNNAMED_STEP, _SHORTEST_LOG = 0.5, 0.15, 0.2
_JUDGED_STAMPS = 100_000


class Clock(NamedTuple):
    """`origin` is the first sample's time on this clock, and `time` counts from there."""

    origin: float
    time: Array
    is_time_of_day: bool
    has_unit: bool
    source: Channel | None


class Scale(NamedTuple):
    """What a time column counts in."""

    source: Channel | None
    seconds: float = 1.0
    is_time_of_day: bool = False
    has_unit: bool = True

    def clock(self, stamps: Array) -> Clock:
        origin = float(stamps[0] * self.seconds)
        stamps -= stamps[0]
        stamps *= self.seconds
        # Epoch seconds in floating point are only good to a fraction of a microsecond.
        np.round(stamps, 6 if abs(origin) > 1e6 else 9, out=stamps)
        return Clock(origin, stamps, self.is_time_of_day, self.has_unit, self.source)


def scale_of(
    source: Channel, column: Column, unit: str | None, error: Callable[[str, str], InputError]
) -> Scale:
    """`unit` is the scenario's. A column of HHMMSS is turned into seconds of the day."""
    if column.is_clock:
        return Scale(source, is_time_of_day=True)
    filled, stated = ~np.isnan(column.values), units.TIME.factor(unit or source.unit)
    stamps = column.values if filled.all() else column.values[filled]
    if (of_day := _as_hhmmss(source, stamps, stated or 1)) is not None:
        column.values[filled] = of_day
        return Scale(source, is_time_of_day=True)
    return Scale(source, stated or _guessed_factor(source, stamps, error), has_unit=bool(stated))


def _guessed_factor(
    clock: Channel, stamps: Array, error: Callable[[str, str], InputError]
) -> float:
    steps = np.diff(stamps[:_JUDGED_STAMPS])
    step = float(np.median(steps[steps != 0])) if steps.any() else 0.0
    for unit, size in _EPOCH_SIZES.items():
        # The time since a logger started may be as large in a finer unit, but steps by more.
        if size <= stamps[0] < size * _LATEST_EPOCH and step * units.TIME.units[unit] <= 1:
            return units.TIME.units[unit]
    if clock.unit or step >= 1 or 0 < step < _SHORTEST_STEP:
        raise error(
            "time_unit",
            f"{clock.label} has no known unit and steps by {step:g}; set 'time_unit' to s, "
            "ms, us or ns, or give 'sample_rate' if it is none of them",
        )
    return 1


def _as_hhmmss(channel: Channel, stamps: Array, factor: float) -> Array | None:
    """Seconds of the day, if the unit says HHMMSS or the numbers jump as that clock does."""
    if _WITH_DATE[0] < stamps[0] * factor < _WITH_DATE[1]:
        stamps = stamps % (1e6 / factor)
    seconds = stamps if factor == 1 else stamps * factor
    says_so = re.fullmatch(r"hhmmss([.,]\w+)?", channel.unit.lower())
    return from_hhmmss(seconds) if says_so or counts_in_hhmmss(seconds) else None


def clock_doubts(spec: LogSpec, clock: Clock) -> list[str]:
    """Whatever made a clock run slow or fast shows here. Each follows the log's name."""
    if len(clock.time) < LOGGED_ROWS or spec.sample_rate:
        return []
    step = float(np.median(np.diff(clock.time[:1000])))
    remedy = "If its time is misread, set steering.time_unit or steering.sample_rate."
    if step > (_LONGEST_STEP if clock.has_unit else _LONGEST_UNNAMED_STEP):
        return [f" has samples {step:.3g} s apart, too few for a maneuver. {remedy}"]
    if clock.time[-1] < _SHORTEST_LOG:
        return [f" lasts {clock.time[-1]:.3g} s, too short for a maneuver. {remedy}"]
    return []
