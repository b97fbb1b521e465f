"""Reads a column with its time, and works out what that time counts in."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rollover.datatypes import Array
from rollover.errors import InputError
from rollover.inputs import units
from rollover.inputs.log_spec import LogSpec
from rollover.inputs.logs.channel import Channel, Log
from rollover.inputs.logs.clock import counts_in_hhmmss, from_hhmmss
from rollover.inputs.logs.selection import listed

LOGGED_ROWS = 20  # fewer may be the corners of a typed profile
# Epoch times from 2001 to 2103 have a size of their own in each unit.
_EPOCH_SIZES = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}
_LATEST_EPOCH = 4.2  # times that size; other counters, such as Windows' ticks, lie outside
_WITH_DATE = (1.9e13, 2.2e13)  # as YYYYMMDDHHMMSS
_SHORTEST_STEP = 9e-6  # of unnamed seconds; a clock in days or hours steps by less
_LONGEST_STEP, _LONGEST_UNNAMED_STEP, _SHORTEST_LOG = 0.5, 0.15, 0.2
_MOST_CLOCKS = 4
_DROPOUT_STEPS = 5


class Clock(NamedTuple):
    """`origin` is the first sample's time on this clock, and `time` counts from there."""

    origin: float
    time: Array
    is_time_of_day: bool
    has_unit: bool


@dataclass
class Sampler:
    """`error` makes the error for a key of the steering section. It adds to `warnings`."""

    log: Log
    spec: LogSpec
    path: Path
    error: Callable[[str, str], InputError]
    warnings: list[str]

    def samples(self, channel: Channel, time_channels: list[Channel]) -> tuple[Array, list[Clock]]:
        """The values, and each clock. The one that starts nearest to zero is put first."""
        if len(time_channels) > _MOST_CLOCKS:
            raise self._several_clocks(time_channels)
        (first, *stamped), lines = self.log.read([channel, *time_channels])
        if first.is_clock:
            raise self.error("column", f"{channel.label} holds times of day; choose another")
        rate, kinds = self.spec.sample_rate or 1, [column.is_clock for column in stamped]
        rows = [first.values, *(column.values for column in stamped)]
        rows += [] if stamped else [np.arange(len(lines)) / rate]
        del first, stamped  # a long log must not be held twice
        lines = self._drop_unusable(rows, lines)
        if len(lines) < 2:
            raise self.error("column", f"{channel.label} has fewer than 2 samples; choose another")
        pairs = list(zip(time_channels, kinds, strict=True))
        clocks = [self._clock(source, rows.pop(1), is_clock) for source, is_clock in pairs]
        clocks = clocks or [self._clock(None, rows.pop(1), False)]
        steps = np.diff(clocks[0].time[:1000])
        if any(np.abs(c.time - clocks[0].time).max() > steps.mean() / 2 for c in clocks[1:]):
            raise self._several_clocks(time_channels)
        order = sorted(range(len(clocks)), key=lambda index: abs(clocks[index].origin))
        time_channels[:] = [time_channels[index] for index in order] if time_channels else []
        clocks = [clocks[index] for index in order]
        if (stalls := clocks[0].time[1:] <= clocks[0].time[:-1]).any():
            raise InputError(
                f"{self.path}, line {lines[1:][stalls][0]}: the time does not increase here; sort "
                "the rows, or give steering.sample_rate to ignore the time column"
            )
        return rows[0], clocks

    def _drop_unusable(self, rows: list[Array], lines: NDArray[np.int32]) -> NDArray[np.int32]:
        """Drop from `rows` the samples with an empty cell, and those that repeat the one before."""
        for row, limit in zip(rows, [1e9, *[1e20] * (len(rows) - 1)], strict=True):
            if (huge := (row > limit) | (row < -limit)).any():
                raise InputError(
                    f"{self.path}, line {lines[huge][0]}: a value is too large; correct it"
                )
        filled = ~np.logical_or.reduce([np.isnan(row) for row in rows])
        if filled.any():
            self._doubt_empty_ends(filled, rows[1], lines)
        lines = _keep(rows, lines, filled)
        fresh = np.logical_or.reduce([row[1:] != row[:-1] for row in rows])
        return _keep(rows, lines, np.append(True, fresh)[: len(lines)])

    def _doubt_empty_ends(
        self, filled: NDArray[np.bool_], stamps: Array, lines: NDArray[np.int32]
    ) -> None:
        first, after = int(filled.argmax()), len(filled) - int(filled[::-1].argmax())
        if first:
            self.warnings.append(
                f"{self.path} has empty cells until line {lines[first]}, so it starts there."
            )
        rows_a_sample = (after - first) / filled.sum()  # over 1 beside a faster column
        is_cut = np.isfinite(stamps[after:]).sum() > _DROPOUT_STEPS * rows_a_sample
        if is_cut and self.spec.end is None:
            self.warnings.append(
                f"{self.path} has no steering after line {lines[after - 1]}, so it ends there."
            )

    def _clock(self, channel: Channel | None, stamps: Array, is_time_of_day: bool) -> Clock:
        factor, has_unit = 1.0, True
        if channel and not is_time_of_day:
            stated = self._stated_factor(channel)
            if (of_day := _as_hhmmss(channel, stamps, stated or 1)) is not None:
                stamps, is_time_of_day = of_day, True
            else:
                factor, has_unit = stated or self._guessed_factor(channel, stamps), bool(stated)
        origin = float(stamps[0] * factor)
        stamps -= stamps[0]
        stamps *= factor
        # Epoch seconds in floating point are only good to a fraction of a microsecond.
        np.round(stamps, 6 if abs(origin) > 1e6 else 9, out=stamps)
        return Clock(origin, stamps, is_time_of_day, has_unit)

    def _stated_factor(self, clock: Channel) -> float | None:
        given = self.spec.time_unit
        factor = units.TIME.factor(given or clock.unit)
        is_scaled = any(map(str.isdigit, clock.unit))
        if given and (is_scaled or units.TIME.factor(clock.unit) not in (None, factor)):
            self.warnings.append(override_warning(self.path, clock, "time_unit", given))
        return factor

    def _guessed_factor(self, clock: Channel, stamps: Array) -> float:
        step = float(np.median(np.diff(stamps)))
        for unit, size in _EPOCH_SIZES.items():
            # The time since a logger started may be as large in a finer unit, but steps by more.
            if size <= stamps[0] < size * _LATEST_EPOCH and step * units.TIME.units[unit] <= 1:
                return units.TIME.units[unit]
        if clock.unit or step >= 1 or 0 < step < _SHORTEST_STEP:
            raise self.error(
                "time_unit",
                f"{clock.label} has no known unit and steps by {step:g}; set 'time_unit' to s, "
                "ms, us or ns, or give 'sample_rate' if it is none of them",
            )
        return 1

    def _several_clocks(self, channels: list[Channel]) -> InputError:
        return self.error(
            "time_column",
            f"several columns may be the time, and they differ (found {listed(channels)}); set "
            "'time_column' to a name or number, or give 'sample_rate'",
        )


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


def override_warning(path: Path, channel: Channel, key: str, given: str) -> str:
    return (
        f"{path} gives {channel.label} in {channel.unit}, but steering.{key} says {given}, which "
        "is used."
    )


def _as_hhmmss(channel: Channel, stamps: Array, factor: float) -> Array | None:
    """Seconds of the day, if the unit says HHMMSS or the numbers jump as that clock does."""
    if _WITH_DATE[0] < stamps[0] * factor < _WITH_DATE[1]:
        stamps = stamps % (1e6 / factor)
    seconds = stamps if factor == 1 else stamps * factor
    says_so = re.fullmatch(r"hhmmss([.,]\w+)?", channel.unit.lower())
    return from_hhmmss(seconds) if says_so or counts_in_hhmmss(seconds) else None


def _keep(
    rows: list[Array], lines: NDArray[np.int32], kept: NDArray[np.bool_]
) -> NDArray[np.int32]:
    if kept.all():
        return lines
    for index in range(len(rows)):
        rows[index] = rows[index][kept]
    return lines[kept]
