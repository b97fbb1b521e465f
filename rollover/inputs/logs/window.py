"""The stretch of a log that a scenario uses, and its points for a run of some duration."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rollover.datatypes import Array, Data
from rollover.inputs import units
from rollover.inputs.document import Document
from rollover.inputs.fields import AUTO, Auto
from rollover.inputs.limits import MAX_DURATION
from rollover.inputs.steering_spec import MAX_POINTS, MAX_ROAD_WHEEL_ANGLE, LogSpec
from rollover.inputs.units import DEGREE
from rollover.vehicle.maneuvers import LONGEST_SETTLING

_MOST_PAST_THE_RUN = 6000  # points; 100 Hz for the longest run


@dataclass
class Trace:
    """`section` is the log as a `points` profile."""

    section: dict[str, Data] = field(default_factory=dict)
    note: str = ""
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class LogWindow:
    """Every sample that the longest run could use, so a new duration needs no second reading.

    `start` is on the log's own clock, and `time` counts from there.
    """

    spec: LogSpec
    path: Path
    absolute_path: Path
    label: str
    unit: str
    at: str
    start: float
    length: float
    time: Array
    angle: Array
    description: str
    warnings: tuple[str, ...]

    def trace(self, document: Document, duration: float | Auto) -> Trace:
        """The points go on past the run, since every run is followed past its horizon."""
        if duration == AUTO and self.length > MAX_DURATION - LONGEST_SETTLING:
            raise document.error(
                ("steering", "end"),
                f"{self.path}: the window lasts {self.length:g} s, and 'duration: auto' takes up "
                f"to {MAX_DURATION - LONGEST_SETTLING:g} s; set 'start' and 'end' around the "
                "maneuver",
            )
        used = round(self.length if duration == AUTO else min(self.length, duration), 9)
        time = _thinned(self.time, used)
        angle = np.interp(time, self.time, self.angle)
        size = np.abs(angle) * (units.ANGLE.factor(self.unit) or 1)
        peak = float(np.interp(samples_until(time, used), time, size).max())
        if self.at == "road_wheel" and peak > MAX_ROAD_WHEEL_ANGLE:
            raise document.error(
                ("steering", "at"),
                f"{self.path}: {self.label} reaches {peak / DEGREE:.0f} deg, too much for a road "
                "wheel; set 'at: hand_wheel', or correct 'unit'",
            )
        note = (
            f"Read {self.path} {self.description}, {self.label} in {self.unit} at the "
            f"{self.at.replace('_', ' ')}. Using {self.start:.13g} s to "
            f"{self.start + used:.13g} s, with a peak of {peak / DEGREE:.1f} deg."
        )
        points = {"time": time.tolist(), "angle": angle.tolist(), "unit": self.unit, "logged": True}
        return Trace({"profile": "points", "at": self.at, **points}, note, list(self.warnings))


def samples_until(time: Array, end: float) -> Array:
    return np.concatenate([[0], time[(time > 0) & (time < end)], [end]])


def _thinned(time: Array, used: float) -> Array:
    """At most `MAX_POINTS` of the times. The part that the run uses has the first claim on them."""

    def evenly(times: Array, most: int) -> Array:
        return times[np.linspace(0, len(times) - 1, min(most, len(times))).round().astype(int)]

    head, tail = np.split(time, [np.searchsorted(time, used) + 1])
    tail = evenly(tail, _MOST_PAST_THE_RUN)
    return np.concatenate([evenly(head, MAX_POINTS - len(tail)), tail])
