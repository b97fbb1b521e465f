"""Turns a logged trace into steering points. It never guesses between two plausible readings."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from rollover.datatypes import Array
from rollover.errors import InputError
from rollover.inputs import units
from rollover.inputs.document import Document
from rollover.inputs.limits import MAX_DURATION
from rollover.inputs.logs import mdf
from rollover.inputs.logs.channel import Channel
from rollover.inputs.logs.table import MAX_BYTES, LogTable, read_table
from rollover.inputs.logs.window import LogWindow, samples_until
from rollover.inputs.steering_spec import LogSpec
from rollover.inputs.text import quoted, read_bytes

_LISTED = 30
# Epoch times from 1973 to 2286 have a size of their own in each unit.
_EPOCH_SIZES = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}


def read_window(spec: LogSpec, document: Document, earlier: LogWindow | None = None) -> LogWindow:
    """`earlier` was read from the same file, perhaps in another working folder."""
    if earlier and earlier.spec == spec:
        return earlier
    path = document.path(("steering", "path"), spec.path)
    if earlier and earlier.absolute_path != path.absolute():
        path = earlier.absolute_path
    return _Reading(spec, document, path).window()


def _listed(channels: list[Channel]) -> str:
    more = f" and {len(channels) - _LISTED} more" if len(channels) > _LISTED else ""
    return ", ".join(channel.label for channel in channels[:_LISTED]) + more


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


class _Reading:
    def __init__(self, spec: LogSpec, document: Document, path: Path) -> None:
        self.spec, self.document, self.path, self.warnings = spec, document, path, list[str]()
        try:
            is_mdf = read_bytes(self.path, MAX_BYTES, count=8) in mdf.MAGIC
        except InputError as error:
            raise document.error(("steering", "path"), str(error)) from None
        self.log: LogTable | mdf.MdfLog = (
            mdf.MdfLog(self.path) if is_mdf else read_table(self.path, spec.decimal)
        )

    def error(self, key: str, message: str) -> InputError:
        return self.document.error(("steering", key), f"{self.path}: {message}")

    def window(self) -> LogWindow:
        clock = self._time_channel()
        channel = self._angle_channel(clock)
        unit, at = self._angle_unit(channel), self.spec.at or channel.measured_at or "road_wheel"
        origin, time, angle = self._samples(clock, channel)
        rows, span = len(time), time[-1]
        angle = angle * (-1 if self.spec.flip else 1)
        if self.spec.low_pass:
            angle = low_pass(time, angle, self.spec.low_pass)
        start = self._offset("start", origin, span) or 0.0
        end = self._offset("end", origin, span)
        length = (span if end is None else end) - start
        if length < 1e-6:
            raise self.error("start", "no time is left after this; choose an earlier start")
        shifted = np.round(time - start, 9)
        kept = samples_until(shifted, round(min(length, MAX_DURATION), 9))
        timing = f"time from {clock.label}" if clock else f"at {self.spec.sample_rate:g} Hz"
        return LogWindow(
            spec=self.spec,
            path=self.path,
            absolute_path=self.path.absolute(),
            label=channel.label,
            unit=unit,
            at=at,
            start=origin + start,
            length=length,
            time=kept,
            angle=np.interp(kept, shifted, angle),
            description=f"({self.log.description}): {rows:,} samples over {span:.6g} s, {timing}",
            warnings=tuple(self.warnings),
        )

    def _named(self, key: str, name: str) -> Channel:
        channels = self.log.channels
        found = [channel for channel in channels if channel.name == name]
        found = found or [channel for channel in channels if channel.answers_to(name)]
        if not found and name.isascii() and name.isdigit() and len(name) < 9:
            found = [channel for channel in channels if channel.index + 1 == int(name)]
        if len(found) == 1:
            return found[0]
        if found:
            numbers = " and ".join(str(channel.index + 1) for channel in found)
            raise self.error(key, f"columns {numbers} are called {quoted(name)}; give the number")
        raise self.error(
            key, f"no column {quoted(name)}; name one of {_listed(channels)}, or count from 1"
        )

    def _time_channel(self) -> Channel | None:
        if self.spec.time_column is not None:
            if self.spec.sample_rate:
                raise self.error("sample_rate", "give this key or 'time_column', not both")
            return self._named("time_column", self.spec.time_column)
        if self.spec.sample_rate:
            return None
        channels = self.log.channels
        found = [channel for channel in channels if channel.is_time and channel.numeric]
        found = found or [c for c in channels if c.numeric and units.TIME.factor(c.unit)]
        found = found or [channel for channel in channels if channel.is_time]
        if len(found) == 1:
            return found[0]
        problem = "several columns may be the time" if found else "no column is named as time"
        remedy = "set 'time_column' to a name or number, or give 'sample_rate'"
        raise self.error("time_column", f"{problem} (found {_listed(found or channels)}); {remedy}")

    def _angle_channel(self, clock: Channel | None) -> Channel:
        if self.spec.column is not None:
            channel = self._named("column", self.spec.column)
            if channel == clock or (isinstance(self.log, mdf.MdfLog) and not channel.index):
                raise self.error("column", f"{channel.label} is the time; columns count from 1")
            return channel
        others = [c for c in self.log.channels if c != clock and not c.is_time]
        found = [channel for channel in others if channel.is_steering]
        found = [channel for channel in found if channel.numeric] or found
        if not found and len(others) == 1 and others[0].may_be_angle:
            return others[0]
        if len(found) == 1:
            return found[0]
        problem = (
            "several columns may be the steering" if found else "no column is named as steering"
        )
        remedy = "set 'column' to a name or number"
        raise self.error("column", f"{problem} (found {_listed(found or others)}); {remedy}")

    def _angle_unit(self, channel: Channel) -> str:
        stated, given = units.ANGLE.factor(channel.unit), self.spec.unit
        if given is None and stated is None:
            found = f"the unit {quoted(channel.unit)}" if channel.unit else "no unit"
            raise self.error("unit", f"{channel.label} has {found}; set 'unit' to deg or rad")
        if given and stated and stated != units.ANGLE.factor(given):
            self.warnings.append(
                f"{self.path} gives {channel.label} in {channel.unit}, but steering.unit says "
                f"{given}, which is used."
            )
        return given or channel.unit

    def _time_factor(self, clock: Channel, stamps: Array) -> float:
        factor = units.TIME.factor(self.spec.time_unit or clock.unit)
        if factor:
            return factor
        for unit, size in _EPOCH_SIZES.items():
            if size / 10 <= stamps[0] < size * 10:
                return units.TIME.units[unit]
        step = float(np.median(np.diff(stamps)))
        if clock.unit or step >= 1:
            raise self.error(
                "time_unit",
                f"{clock.label} has no known unit and steps by {step:g}; set 'time_unit' to s, "
                "ms, us or ns",
            )
        return 1

    def _samples(self, clock: Channel | None, channel: Channel) -> tuple[float, Array, Array]:
        """The log's first time, and the times since then with their angles."""
        (angle, *rest), lines = self.log.read([channel, *([clock] if clock else [])])
        stamps = rest[0] if rest else np.arange(len(angle)) / (self.spec.sample_rate or 1)
        huge = (np.abs(angle) > 1e9) | (np.abs(stamps) > 1e20)
        if huge.any():
            raise InputError(
                f"{self.path}, line {lines[huge][0]}: a value is too large; correct it"
            )
        filled = ~(np.isnan(angle) | np.isnan(stamps))
        if filled.any() and not filled[0]:
            self.warnings.append(
                f"{self.path} has empty cells until line {lines[filled][0]}, so it starts there."
            )
        stamps, angle, lines = stamps[filled], angle[filled], lines[filled]
        fresh = np.append(True, (np.diff(stamps) != 0) | (np.diff(angle) != 0))[: len(stamps)]
        stamps, angle, lines = stamps[fresh], angle[fresh], lines[fresh]
        if len(angle) < 2:
            raise self.error("column", f"{channel.label} has fewer than 2 samples; choose another")
        factor = self._time_factor(clock, stamps) if clock else 1
        origin = float(stamps[0] * factor)
        # Epoch seconds in floating point are only good to a fraction of a microsecond.
        time = np.round((stamps - stamps[0]) * factor, 6 if abs(origin) > 1e6 else 9)
        if (np.diff(time) <= 0).any():
            line = lines[1:][np.diff(time) <= 0][0]
            raise InputError(
                f"{self.path}, line {line}: the time does not increase here; sort the rows, or "
                "give steering.sample_rate to ignore the time column"
            )
        return origin, time, angle

    def _offset(self, key: str, origin: float, span: float) -> float | None:
        """A moment on the log's own clock, or else in seconds from its first sample."""
        moment = getattr(self.spec, key)
        if moment is None:
            return None
        for offset in (round(moment - origin, 6), moment):
            if 0 <= offset <= span + 1e-6:
                return float(min(offset, span))
        covered = f"{origin:.13g} s to {origin + span:.13g} s"
        raise self.error(key, f"{moment:.13g} s is outside the log; choose a time from {covered}")
