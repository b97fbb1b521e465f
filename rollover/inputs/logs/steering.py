"""Turns a logged trace into the window of steering that a scenario uses."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rollover.datatypes import Array
from rollover.errors import InputError
from rollover.inputs import units
from rollover.inputs.document import Document, Keys
from rollover.inputs.encodings import GUESSED, depends_on_code_page
from rollover.inputs.fit_spec import Samples
from rollover.inputs.limits import MAX_LOG_BYTES
from rollover.inputs.logs.channel import Channel, split_name
from rollover.inputs.logs.clock import DAY, counts_in_hhmmss, from_hhmmss
from rollover.inputs.logs.formats import open_log
from rollover.inputs.logs.selection import Selection, listed
from rollover.inputs.logs.table import LogTable
from rollover.inputs.logs.window import LogWindow, WantedColumn, outline, samples_until
from rollover.inputs.steering_spec import MAX_ROAD_WHEEL_ANGLE, LogSpec
from rollover.inputs.text import quoted, read_bytes
from rollover.inputs.units import DEGREE

# Epoch times from 2001 to 2103 have a size of their own in each unit.
_EPOCH_SIZES = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}
_LATEST_EPOCH = 4.2  # times that size; other counters, such as Windows' ticks, lie outside
_SHORTEST_STEP = 9e-6  # of unnamed seconds; a clock in days or hours steps by less
_LONGEST_STEP, _LOGGED_ROWS = 0.5, 20  # fewer rows may be the corners of a typed profile
_MOST_CLOCKS = 4
_SET_ENCODING = "if that garbles its names, set steering.encoding, such as cp1251 or gbk"
_MOST_FILTERED = 2_000_000  # samples
_FILTER_MEMORY = 20.0  # periods of the cutoff


def read_window(
    spec: LogSpec,
    document: Document,
    earlier: LogWindow | None,
    wanted: dict[str, WantedColumn],
    longest: float,
) -> LogWindow:
    """`earlier` was read from the same file, perhaps in another working folder."""
    is_enough = earlier and min(longest, earlier.length) <= earlier.longest
    if earlier and is_enough and (earlier.spec, earlier.wanted) == (spec, wanted):
        return earlier
    path = document.path(("steering", "path"), spec.path)
    if earlier and earlier.absolute_path != path.absolute():
        path = earlier.absolute_path
    return _Reading(spec, document, path).window(wanted, longest)


def low_pass(time: Array, angle: Array, cutoff: float) -> Array:
    """Half power at `cutoff`, falling as a fourth-order Butterworth does, with no lag."""
    from scipy import fft, signal  # slow to import, and few scenarios need them

    even = np.linspace(time[0], time[-1], len(time))
    values = np.interp(even, time, angle)
    smooth = np.linspace(values[0], values[-1], len(time))
    if len(time) > 2:  # a sine series of what the trend leaves has no jump or kink at the ends
        frequencies = np.arange(1, len(time) - 1) / (2 * (time[-1] - time[0]))
        butterworth = signal.butter(4, cutoff, analog=True, output="zpk")
        gain = np.abs(signal.freqs_zpk(*butterworth, worN=frequencies)[1])
        smooth[1:-1] += fft.idst(gain * fft.dst((values - smooth)[1:-1], type=1), type=1)
    return np.asarray(np.interp(time, even, smooth))


class _Clock(NamedTuple):
    """`origin` is the first sample's time on this clock, and `time` counts from there."""

    origin: float
    time: Array
    is_time_of_day: bool


class _Reading:
    def __init__(self, spec: LogSpec, document: Document, path: Path) -> None:
        self.spec, self.document, self.path, self.warnings = spec, document, path, list[str]()
        self._doubts = list[str]()  # about the other columns
        try:
            head = read_bytes(path, MAX_LOG_BYTES, count=8)
        except InputError as error:
            raise document.error(("steering", "path"), str(error)) from None
        self.log = open_log(path, head, spec)
        if isinstance(self.log, LogTable) and self.log.layout.other_log:
            self.warnings.append(
                f"{path} has another table of steering at line {self.log.layout.other_log}, which "
                "is skipped. To use that one, give it a file of its own."
            )

    def error(self, key: str, message: str) -> InputError:
        return self._error_at(("steering", key), message)

    def _error_at(self, keys: Keys, message: str) -> InputError:
        cause = f" ({GUESSED}; {_SET_ENCODING})" if self._may_be_garbled(message) else ""
        return self.document.error(keys, f"{self.path}: {message}{cause}")

    def _may_be_garbled(self, text: str) -> bool:
        return isinstance(self.log, LogTable) and self.log.is_guessed and depends_on_code_page(text)

    def window(self, wanted: dict[str, WantedColumn], longest: float) -> LogWindow:
        selection = Selection(self.log, self.spec, self.error)
        channel = selection.angle()
        time_channels, unit = selection.clocks(channel), self._angle_unit(channel)
        if len(time_channels) > _MOST_CLOCKS:
            raise self._several_clocks(time_channels)
        angle, clocks = self._samples(channel, time_channels)
        # A name that the scenario gives too is read right.
        chosen = [c for c in time_channels[:1] if not c.answers_to(self.spec.time_column or "")]
        chosen += [] if channel.answers_to(self.spec.column or "") else [channel]
        if self._may_be_garbled("".join(c.name for c in chosen)):
            self.warnings.append(f"{self.path}: {listed(chosen)}: {GUESSED}; {_SET_ENCODING}.")
        angle *= -1 if self.spec.flip else 1
        at, time = self._place_of_measure(channel, angle, unit), clocks[0].time
        start, end = self._offset("start", clocks) or 0.0, self._offset("end", clocks)
        self._doubt_window(clocks)
        self._doubt_step(time)
        length = (time[-1] if end is None else end) - start
        if length < 1e-6:
            raise self.error("start", "no time is left after this; choose an earlier start")
        origin = 0.0 if clocks[0].is_time_of_day else clocks[0].origin
        kept_time, kept_angle = self._kept(time, angle, start, round(min(length, longest), 9))
        timing = f"at {self.spec.sample_rate or 0:g} Hz"
        if time_channels:
            timing = f"time {'of day ' * clocks[0].is_time_of_day}from {time_channels[0].label}"
        size = f"{len(time):,} samples over {time[-1]:.6g} s"
        warnings, span = tuple(self.warnings), (clocks[0].origin + start, min(length, longest))
        columns = {name: self._column(column, channel, *span) for name, column in wanted.items()}
        return LogWindow(
            spec=self.spec,
            path=self.path,
            absolute_path=self.path.absolute(),
            label=channel.label,
            unit=unit,
            at=at,
            start=origin + start,
            length=length,
            time=kept_time,
            angle=kept_angle,
            description=f"({self.log.description}): {size}, {timing}",
            warnings=warnings + tuple(self._doubts),
            outline=outline(origin, time, angle),
            longest=longest,
            wanted=wanted,
            columns=columns,
        )

    def _column(self, wanted: WantedColumn, angle: Channel, start: float, length: float) -> Samples:
        """It may have a clock and empty cells of its own. `start` is on the log's clock."""

        def error(key: str, message: str) -> InputError:
            return self._error_at(wanted.keys, message)

        selection, spec = Selection(self.log, self.spec, error), wanted.spec
        channel, known = selection.named("column", spec.column), wanted.dimension
        time_channels, unit = selection.clocks_beside(channel, angle), spec.unit or channel.unit
        if (factor := known.factor(unit)) is None:
            found = f"the unit {quoted(unit)}, which is not {known.name}'s" if unit else "no unit"
            example = f"{{column: ..., unit: {next(iter(known.units))}}}"
            raise error("unit", f"{channel.label} has {found}; write {example}")
        if known.factor(channel.unit) not in (None, factor):
            self._doubts.append(
                f"{self.path} gives {channel.label} in {channel.unit}, but the scenario says "
                f"{unit}, which is used."
            )
        values, (clock, *_) = self._samples(channel, time_channels)
        time = np.round(clock.time + (clock.origin - start), 6)
        first, after = np.searchsorted(time, [0, length])
        if after - first < 2:
            raise error("column", f"{channel.label} has no samples in the window; choose another")
        kept = slice(max(first - 1, 0), after + 1)
        return Samples(time[kept], values[kept] * (-factor if spec.flip else factor))

    def _kept(self, time: Array, angle: Array, start: float, length: float) -> tuple[Array, Array]:
        """The samples of the window, on a clock that starts with it."""
        cutoff = self.spec.low_pass
        margin = _FILTER_MEMORY / cutoff if cutoff else 1.0
        if not cutoff or len(time) > _MOST_FILTERED:
            first, last = np.searchsorted(time, [start - margin, start + length + margin])
            near = slice(max(first - 1, 0), last + 1)
            time, angle = time[near], angle[near]
        if cutoff:
            if len(time) > _MOST_FILTERED:
                message = f"over {_MOST_FILTERED:,} samples lie near the window; set 'end'"
                raise self.error("low_pass", message)
            angle = low_pass(time, angle, cutoff)
        shifted = np.round(time - start, 9)
        kept = samples_until(shifted, length)
        return kept, np.interp(kept, shifted, angle)

    def _place_of_measure(self, channel: Channel, angle: Array, unit: str) -> str | None:
        """None where it is not stated, and the whole log suits the road wheel."""
        if stated := self.spec.at or channel.measured_at:
            return stated
        peak = max(angle.max(), -angle.min()) * (units.ANGLE.factor(unit) or 1)
        if peak > MAX_ROAD_WHEEL_ANGLE:
            raise self.error(
                "at",
                f"{channel.label} reaches {peak / DEGREE:.0f} deg in this log, too much for a road "
                "wheel; set 'at: hand_wheel', or correct 'unit'",
            )
        return None

    def _angle_unit(self, channel: Channel) -> str:
        stated, given = units.ANGLE.factor(channel.unit), self.spec.unit
        is_scaled = any(map(str.isdigit, channel.unit))
        if given is None and is_scaled:
            raise self.error(
                "unit",
                f"{channel.label} has the unit {quoted(channel.unit)}; convert the column to deg "
                "or rad, and set 'unit'",
            )
        if given is None and stated is None:
            found = f"the unit {quoted(channel.unit)}" if channel.unit else "no unit"
            raise self.error("unit", f"{channel.label} has {found}; set 'unit' to deg or rad")
        if given and (stated or is_scaled) and stated != units.ANGLE.factor(given):
            self._warn_of_override(channel, "unit", given)
        named = split_name(channel.name)[1]
        if not given and units.ANGLE.factor(named) not in (None, stated):
            self.warnings.append(
                f"{self.path}: {channel.label} is named as in {named}, but its stated unit is "
                f"{channel.unit}, which is used. Set steering.unit to the right one."
            )
        return given or channel.unit

    def _warn_of_override(self, channel: Channel, key: str, given: str) -> None:
        self.warnings.append(
            f"{self.path} gives {channel.label} in {channel.unit}, but steering.{key} says "
            f"{given}, which is used."
        )

    def _time_factor(self, clock: Channel, stamps: Array) -> float:
        factor = units.TIME.factor(self.spec.time_unit or clock.unit)
        if factor:
            if self.spec.time_unit and units.TIME.factor(clock.unit) not in (None, factor):
                self._warn_of_override(clock, "time_unit", self.spec.time_unit)
            return factor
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

    def _samples(
        self, channel: Channel, time_channels: list[Channel]
    ) -> tuple[Array, list[_Clock]]:
        """The angles, and each clock. The one that starts nearest to zero is the first."""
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
        if filled.any() and not filled[0]:
            self.warnings.append(
                f"{self.path} has empty cells until line {lines[filled][0]}, so it starts there."
            )
        lines = _keep(rows, lines, filled)
        fresh = np.logical_or.reduce([row[1:] != row[:-1] for row in rows])
        return _keep(rows, lines, np.append(True, fresh)[: len(lines)])

    def _clock(self, channel: Channel | None, stamps: Array, is_time_of_day: bool) -> _Clock:
        is_plain = channel is not None and not is_time_of_day
        may_be_clock = channel and channel.unit in ("", "s") and not self.spec.time_unit
        says_so = channel and re.fullmatch(r"hhmmss([.,]\w+)?", channel.unit.lower())
        if is_plain and (says_so or (may_be_clock and counts_in_hhmmss(stamps))):
            stamps, is_plain, is_time_of_day = from_hhmmss(stamps), False, True
        factor = self._time_factor(channel, stamps) if channel and is_plain else 1
        origin = float(stamps[0] * factor)
        stamps -= stamps[0]
        stamps *= factor
        # Epoch seconds in floating point are only good to a fraction of a microsecond.
        np.round(stamps, 6 if abs(origin) > 1e6 else 9, out=stamps)
        return _Clock(origin, stamps, is_time_of_day)

    def _several_clocks(self, channels: list[Channel]) -> InputError:
        return self.error(
            "time_column",
            f"several columns may be the time, and they differ (found {listed(channels)}); set "
            "'time_column' to a name or number, or give 'sample_rate'",
        )

    def _doubt_step(self, time: Array) -> None:
        """Whatever made a clock run slow, such as minutes, seconds and frames, shows here."""
        step = float(np.median(np.diff(time[:1000])))
        if len(time) >= _LOGGED_ROWS and step > _LONGEST_STEP and not self.spec.sample_rate:
            self.warnings.append(
                f"{self.path} has samples {step:.3g} s apart, too few for a maneuver. If its time "
                "is misread, set steering.time_unit or steering.sample_rate."
            )

    def _doubt_window(self, clocks: list[_Clock]) -> None:
        """Warn where `start` and `end` could well mean another stretch of the log."""
        span = clocks[0].time[-1] + 1e-6
        origins = [clock.origin for clock in clocks if not clock.is_time_of_day]
        fitting = [
            [origin for origin in origins if 0 <= round(moment - origin, 6) <= span]
            for moment in (self.spec.start, self.spec.end)
            if moment  # zero is the first sample however it is counted
        ]
        if any(fitting) and not all(fitting):
            self.warnings.append(
                f"{self.path}: one of steering.start and steering.end is taken on the log's own "
                "clock, and the other from its first sample. Give both on its own clock."
            )
        if any(found and np.ptp(found) > span / len(clocks[0].time) for found in fitting):
            self.warnings.append(
                f"{self.path} has two clocks on which the window could lie, and the one that "
                "starts nearer to zero is used. Set steering.time_column to choose."
            )

    def _offset(self, key: str, clocks: list[_Clock]) -> float | None:
        """A moment on the log's own clock, or else in seconds from its first sample.

        On a clock of the time of day it is those seconds, or else that time as HHMMSS.
        """
        moment, span = getattr(self.spec, key), clocks[0].time[-1]
        if moment is None:
            return None
        own = [round(moment - c.origin, 6) for c in clocks if not c.is_time_of_day]
        of_day = float(from_hhmmss(np.array([moment]))[0]) if 0 <= moment < 240_000 else np.nan
        daily = [round((of_day - c.origin) % DAY, 6) for c in clocks if c.is_time_of_day]
        for offset in (*own, moment, *daily):
            if 0 <= offset <= span + 1e-6:
                return float(min(offset, span))
        origin = 0 if clocks[0].is_time_of_day else clocks[0].origin
        covered = f"{origin:.13g} s to {origin + span:.13g} s"
        raise self.error(key, f"{moment:.13g} s is outside the log; choose a time from {covered}")


def _keep(
    rows: list[Array], lines: NDArray[np.int32], kept: NDArray[np.bool_]
) -> NDArray[np.int32]:
    if kept.all():
        return lines
    for index in range(len(rows)):
        rows[index] = rows[index][kept]
    return lines[kept]
