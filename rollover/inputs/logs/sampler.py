"""Reads a column with its time, and works out what that time counts in."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rollover.datatypes import Array
from rollover.errors import InputError
from rollover.inputs import units
from rollover.inputs.log_spec import LogSpec
from rollover.inputs.logs.channel import Channel, Column, Log
from rollover.inputs.logs.clock import counts_in_hhmmss, from_hhmmss
from rollover.inputs.logs.selection import listed

LOGGED_ROWS = 20  # fewer may be the corners of a typed profile
# Epoch times from 2001 to 2103 have a size of their own in each unit.
_EPOCH_SIZES = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}
_LATEST_EPOCH = 4.2  # times that size; other counters, such as Windows' ticks, lie outside
_WITH_DATE = (1.9e13, 2.2e13)  # as YYYYMMDDHHMMSS
_SHORTEST_STEP = 9e-6  # of unnamed seconds; a clock in days or hours steps by less
_LONGEST_STEP, _LONGEST_UNNAMED_STEP, _SHORTEST_LOG = 0.5, 0.15, 0.2
_MOST_CLOCKS, _JUDGED_STAMPS = 4, 100_000
_DROPOUT_STEPS = 5
_JITTER = 0.1  # s; by which a computer's stamps may miss a logger's clock


class Clock(NamedTuple):
    """`origin` is the first sample's time on this clock, and `time` counts from there."""

    origin: float
    time: Array
    is_time_of_day: bool
    has_unit: bool
    source: Channel | None


class Timed(NamedTuple):
    """A column's values, with the clock to use and then any that differ from it by a constant."""

    values: Array
    clocks: list[Clock]

    @property
    def sources(self) -> list[Channel]:
        return [clock.source for clock in self.clocks if clock.source]


class _Scale(NamedTuple):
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


@dataclass
class Sampler:
    """`error` makes the error for a key of the steering section. It adds to `warnings`."""

    log: Log
    spec: LogSpec
    path: Path
    error: Callable[[str, str], InputError]
    warnings: list[str]

    def samples(self, channel: Channel, clocks: list[Channel], rivals: list[Channel]) -> Timed:
        """A rival wins if it is a clock too, and times more of the samples or runs otherwise."""
        best = self._timed(channel, clocks)
        for rival in rivals:
            with suppress(InputError):
                other = replace(self, warnings=[])._timed(channel, [rival])
                more = len(other.values) - len(best.values)
                if more > 0 or (more == 0 and _apart(other.clocks[0], best.clocks[0]) > _JITTER):
                    return other
        return best

    def _timed(self, channel: Channel, sources: list[Channel]) -> Timed:
        if len(sources) > _MOST_CLOCKS:
            raise self._several_clocks(sources)
        (first, *stamped), lines = self.log.read([channel, *sources])
        if first.is_clock:
            raise self.error("column", f"{channel.label} holds times of day; choose another")
        # A clock that is filled less often, as a GPS's is, must not cost any samples.
        counts = [np.sum(~np.isnan(first.values) & ~np.isnan(c.values)) for c in stamped]
        fullest = [index for index, count in enumerate(counts) if count == max(counts)]
        self._refuse_huge([first.values, *(stamped[index].values for index in fullest)], lines)
        if np.sum(~np.isnan(first.values)) < 2 or max(counts, default=2) < 2:
            raise self._too_few(channel)
        # Before any row is dropped, so that every column reads a clock in the same way.
        scales = [self._scale(sources[index], stamped[index]) for index in fullest]
        rows = [first.values, *(stamped[index].values for index in fullest)]
        rows += [] if stamped else [np.arange(len(lines)) / (self.spec.sample_rate or 1)]
        del first, stamped  # a long log must not be held twice
        lines = self._drop_unusable(rows, lines)
        if len(lines) < 2:
            raise self._too_few(channel)
        clocks = [scale.clock(rows.pop(1)) for scale in scales or [_Scale(None)]]
        return Timed(rows[0], self._agreeing(clocks, lines))

    def _too_few(self, channel: Channel) -> InputError:
        return self.error("column", f"{channel.label} has fewer than 2 samples; choose another")

    def _agreeing(self, clocks: list[Clock], lines: NDArray[np.int32]) -> list[Clock]:
        """The best, then those that differ by a constant. A coarse or jittery one is left out."""
        clocks = sorted(clocks, key=lambda clock: (clock.is_time_of_day, abs(clock.origin)))
        if not (rising := [clock for clock in clocks if (clock.time[1:] > clock.time[:-1]).all()]):
            stalls = clocks[0].time[1:] <= clocks[0].time[:-1]
            raise InputError(
                f"{self.path}, line {lines[1:][stalls][0]}: the time does not increase here; sort "
                "the rows, or give steering.sample_rate to ignore the time column"
            )
        best, *others = rising
        half_step = np.diff(best.time[:1000]).mean() / 2
        if any(_apart(clock, best) > max(half_step, _JITTER) for clock in others):
            raise self._several_clocks([clock.source for clock in rising if clock.source])
        return [best, *(clock for clock in others if _apart(clock, best) <= half_step)]

    def _refuse_huge(self, rows: list[Array], lines: NDArray[np.int32]) -> None:
        for row, limit in zip(rows, [1e9, *[1e20] * (len(rows) - 1)], strict=True):
            if (huge := (row > limit) | (row < -limit)).any():
                raise InputError(
                    f"{self.path}, line {lines[huge][0]}: a value is too large; correct it"
                )

    def _drop_unusable(self, rows: list[Array], lines: NDArray[np.int32]) -> NDArray[np.int32]:
        """Drop from `rows` the samples with an empty cell, and those that repeat the one before."""
        filled = ~np.logical_or.reduce([np.isnan(row) for row in rows])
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

    def _scale(self, source: Channel, column: Column) -> _Scale:
        """A column of HHMMSS is turned into seconds of the day."""
        if column.is_clock:
            return _Scale(source, is_time_of_day=True)
        filled, stated = ~np.isnan(column.values), self._stated_factor(source)
        stamps = column.values if filled.all() else column.values[filled]
        if (of_day := _as_hhmmss(source, stamps, stated or 1)) is not None:
            column.values[filled] = of_day
            return _Scale(source, is_time_of_day=True)
        return _Scale(source, stated or self._guessed_factor(source, stamps), has_unit=bool(stated))

    def _stated_factor(self, clock: Channel) -> float | None:
        given = self.spec.time_unit
        factor = units.TIME.factor(given or clock.unit)
        is_scaled = any(map(str.isdigit, clock.unit))
        if given and (is_scaled or units.TIME.factor(clock.unit) not in (None, factor)):
            self.warnings.append(override_warning(self.path, clock, "time_unit", given))
        return factor

    def _guessed_factor(self, clock: Channel, stamps: Array) -> float:
        steps = np.diff(stamps[:_JUDGED_STAMPS])
        step = float(np.median(steps[steps != 0])) if steps.any() else 0.0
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


def _apart(one: Clock, other: Clock) -> float:
    return float(np.abs(one.time - other.time).max())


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
