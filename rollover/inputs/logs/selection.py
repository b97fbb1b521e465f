"""Chooses a log's steering and time columns. It never guesses between two plausible readings."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

from rollover.errors import InputError
from rollover.inputs import units
from rollover.inputs.log_spec import LogSpec
from rollover.inputs.logs import matlab, mdf
from rollover.inputs.logs.channel import Channel, Log
from rollover.inputs.logs.table import LogTable
from rollover.inputs.text import quoted

_LISTED, _MOST_RIVALS = 30, 4


def listed(channels: list[Channel]) -> str:
    more = f" and {len(channels) - _LISTED} more" if len(channels) > _LISTED else ""
    return ", ".join(channel.label for channel in channels[:_LISTED]) + more


class Selection:
    """`error` makes the error for a key of the steering section."""

    def __init__(self, log: Log, spec: LogSpec, error: Callable[[str, str], InputError]) -> None:
        self.log, self.spec, self.error = log, spec, error
        given = spec.time_column
        if given is not None and spec.sample_rate:
            raise error("sample_rate", "give this key or 'time_column', not both")
        self._clock = None if given is None else self.named("time_column", given)

    def angle(self) -> Channel:
        log = self.log
        if self.spec.column is not None:
            channel = self.named("column", self.spec.column)
            if channel == self._clock or (self._clock is None and channel.is_time):
                raise self.error("column", f"{channel.label} is the time; columns count from 1")
            return channel
        others = [c for c in log.channels if c != self._clock and not c.is_time]
        found = [channel for channel in others if channel.is_steering]
        found = [channel for channel in found if channel.numeric] or found
        if len(found) <= _LISTED:
            found = [c for c in found if not any(map(c.is_version_of, found))]
        if not found and len(others) == 1 and self._suits_alone(others[0]):
            return others[0]
        if len(found) == 1:
            return found[0]
        if not any(channel.name for channel in log.channels):
            self.clocks(log.channels[-1])  # with no names at all, ask for the time first
        problem = (
            "several columns may be the steering" if found else "no column is named as steering"
        )
        remedy = "set 'column' to a name or number"
        raise self.error("column", f"{problem} (found {listed(found or others)}); {remedy}")

    def _suits_alone(self, channel: Channel) -> bool:
        """The only column. The scenario may vouch for it, by saying how it was measured."""
        is_described = bool(self.spec.at or self.spec.unit)
        is_possible = channel.may_be_angle and not channel.meaning.is_other_angle
        return channel.is_plain_angle or (is_described and is_possible)

    def clocks(self, angle: Channel) -> list[Channel]:
        """All that may be the time of `angle`. None with a `sample_rate`."""
        if self.spec.sample_rate:
            return []
        beside = [c for c in self.log.channels if c.group == angle.group and c != angle]
        if isinstance(self.log, mdf.MdfLog) and self.log.has_time_master(angle):
            if self._clock is None:
                return [self.log.channels[0]]
            beside.append(self.log.channels[0])
        if self._clock is None and (own := self._own_clocks(angle)):
            return own
        remedy = "set 'time_column' to a name or number, or give 'sample_rate'"
        if self._clock is not None:
            if self._clock not in beside:
                problem = f"{self._clock.label} is not a time that {angle.label} was sampled with"
                raise self.error("time_column", f"{problem} (found {listed(beside)}); {remedy}")
            return [self._clock]
        found = [channel for channel in beside if channel.is_time and channel.numeric]
        found = found or [c for c in beside if c.numeric and units.TIME.factor(c.unit)]
        found = found or [channel for channel in beside if channel.is_time or channel.is_timecode]
        if not found:
            problem = f"no column is named as time (found {listed(beside or [angle])})"
            raise self.error("time_column", f"{problem}; {remedy}")
        return self.log.nearest(found, angle) if isinstance(self.log, matlab.MatlabLog) else found

    def clocks_beside(
        self, channel: Channel, angle: Channel, used: list[Channel], given: str | None
    ) -> list[Channel]:
        """Of another column. The steering's, `used`, are lent only to those sampled with it."""
        if channel.is_time or channel == self._clock:
            raise self.error("column", f"{channel.label} is the time; columns count from 1")
        if given is not None:
            spec = self.spec.model_copy(update={"time_column": given})
            return Selection(self.log, spec, self.error).clocks(channel)
        own, is_elsewhere = self._own_clocks(channel), channel.group != angle.group
        is_apart = bool(own) and own != self._own_clocks(angle)
        if self.spec.sample_rate and (is_apart or is_elsewhere):
            raise self.error(
                "column",
                f"{channel.label} was not sampled with {angle.label}, so steering.sample_rate does "
                "not hold for it; leave that out, and give each its time in the log",
            )
        if is_apart:
            return own
        if isinstance(self.log, mdf.MdfLog) and is_elsewhere and self.log.has_time_master(channel):
            return self.log.channels[:1]
        timers = [c for c in self.log.channels if c.is_time and c.group == channel.group]
        if timers and used and used[0].times(angle):  # that one is the steering's alone
            used = timers
        if isinstance(self.log, matlab.MatlabLog):
            own = self.log.nearest(timers, channel)
            if own and (is_elsewhere or own != self.log.nearest(timers, angle)):
                return own
        return self.clocks(channel) if is_elsewhere else used

    def rivals(self, channel: Channel, clocks: list[Channel]) -> list[Channel]:
        """Times that may be this column's own in place of `clocks`, if their values say so."""
        if not clocks or isinstance(self.log, mdf.MdfLog) or self._own_clocks(channel):
            return []
        found = self._named_after(channel)
        if isinstance(self.log, LogTable):  # as in time, angle, GPS time, speed
            after = max((c.index for c in clocks if c.index < channel.index), default=0)
            before = self.log.channels[after : channel.index]
            found += [c for c in reversed(before) if c.may_be_time][:_MOST_RIVALS]
        if isinstance(self.log, matlab.MatlabLog):
            found += self.log.first_column_beside(channel)
        return [rival for rival in dict.fromkeys(found) if rival not in (*clocks, channel)]

    def _named_after(self, channel: Channel) -> list[Channel]:
        return [c for c in self.log.channels if c.group == channel.group and c.times(channel)]

    def _own_clocks(self, channel: Channel) -> list[Channel]:
        """Where no time is shared: one named after it, or its repeat of a table's heading."""
        if isinstance(self.log, mdf.MdfLog) and self.log.has_time_master(channel):
            return []
        timers = [c for c in self.log.channels if c.group == channel.group and c.is_time]
        if not timers:
            return self._named_after(channel)
        repeats = [c for c in timers if c.repeats(timers[0])]
        is_paired = len(repeats) > 1 and all(b.index - a.index > 1 for a, b in pairwise(repeats))
        if not (is_paired and isinstance(self.log, LogTable)):
            return []
        if repeats[-1] != self.log.channels[-1]:
            return [c for c in repeats if c.index < channel.index][-1:]
        # Each follows its column, unless the table both starts and ends with a time.
        return [c for c in repeats if c.index > channel.index][:1] if repeats[0].index else []

    def named(self, key: str, name: str) -> Channel:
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
            key, f"no column {quoted(name)}; name one of {listed(channels)}, or count from 1"
        )
