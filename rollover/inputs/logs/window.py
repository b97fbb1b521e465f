"""The stretch of a log that a scenario uses, and its points for a run of some duration."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rollover.datatypes import Array, Data
from rollover.inputs import units
from rollover.inputs.document import Document, Keys
from rollover.inputs.fields import AUTO, Auto
from rollover.inputs.fit_spec import ColumnSpec, Samples
from rollover.inputs.limits import MAX_SIMULATION
from rollover.inputs.log_spec import LogSpec
from rollover.inputs.steering_spec import MAX_POINTS, MAX_ROAD_WHEEL_ANGLE
from rollover.inputs.units import DEGREE
from rollover.vehicle.maneuvers import LONGEST_SETTLING

_MOST_PAST_THE_RUN = 6000  # points; 100 Hz for a minute
_OUTLINE_BINS = 1000


class LogPicture(NamedTuple):
    """A whole log as it was read, in degrees, with the window and the steering of a run."""

    title: str
    at: str
    time: tuple[float, ...]
    degrees: tuple[float, ...]
    window: tuple[float, float]
    run_time: tuple[float, ...]
    run_degrees: tuple[float, ...]


class AssumedAngle(NamedTuple):
    """A column that nothing states to be the road wheel's, and its largest angle in the run."""

    label: str
    peak: float


class WantedColumn(NamedTuple):
    """One beside the steering. `keys` name it in the scenario."""

    spec: ColumnSpec
    keys: Keys
    dimension: units.Dimension


@dataclass
class Trace:
    """`section` is the log as a `points` profile."""

    section: dict[str, Data] = field(default_factory=dict)
    note: str = ""
    warnings: list[str] = field(default_factory=list)
    picture: LogPicture | None = None
    assumed_road_wheel: AssumedAngle | None = None


@dataclass(frozen=True, eq=False)
class LogWindow:
    """The samples of the first `longest` seconds, with those of the other `columns`.

    `start` is on the log's own clock, and `time` counts from there. `at` is None where the road
    wheel is only assumed. `outline` is the whole log, thinned for a picture.
    """

    spec: LogSpec
    path: Path
    absolute_path: Path
    label: str
    unit: str
    at: str | None
    start: float
    length: float
    time: Array
    angle: Array
    description: str
    warnings: tuple[str, ...]
    outline: tuple[Array, Array]
    longest: float
    wanted: dict[str, WantedColumn]
    columns: dict[str, Samples]

    def trace(self, document: Document, duration: float | Auto, longest: float) -> Trace:
        """The points go on past the run, since every run is followed past its horizon."""
        if duration == AUTO and self.length > MAX_SIMULATION - LONGEST_SETTLING:
            raise document.error(
                ("steering", "end"),
                f"{self.path}: the window lasts {self.length:g} s, and 'duration: auto' takes up "
                f"to {MAX_SIMULATION - LONGEST_SETTLING:g} s; set 'start' and 'end' around the "
                "maneuver",
            )
        used = round(self.length if duration == AUTO else min(self.length, duration), 9)
        time = thinned(samples_until(self.time, min(longest, self.time[-1])), used)
        angle = np.interp(time, self.time, self.angle)
        size = np.abs(angle) * (units.ANGLE.factor(self.unit) or 1)
        peak = float(np.interp(samples_until(time, used), time, size).max())
        at = self.at or "road_wheel"
        if at == "road_wheel" and peak > MAX_ROAD_WHEEL_ANGLE:
            raise document.error(
                ("steering", "at"),
                f"{self.path}: {self.label} reaches {peak / DEGREE:.0f} deg, too much for a road "
                "wheel; set 'at: hand_wheel', or correct 'unit'",
            )
        note = (
            f"Read {self.path} {self.description}, {self.label} in {self.unit} at the "
            f"{at.replace('_', ' ')}. Using {self.start:.13g} s to "
            f"{self.start + used:.13g} s, with a peak of {peak / DEGREE:.1f} deg."
        )
        to_degrees = (units.ANGLE.factor(self.unit) or 1) / DEGREE
        in_run = samples_until(time, used)
        run_time, run_angle = outline(0, in_run, np.interp(in_run, time, angle))
        picture = LogPicture(
            f"{self.path.name}: {self.label}",
            at,
            tuple(self.outline[0].tolist()),
            tuple((self.outline[1] * to_degrees).tolist()),
            (self.start, self.start + used),
            tuple(run_time.tolist()),
            tuple((run_angle * to_degrees).tolist()),
        )
        points = {"time": time.tolist(), "angle": angle.tolist(), "unit": self.unit, "logged": True}
        return Trace(
            {"profile": "points", "at": at, **points},
            note,
            list(self.warnings),
            picture,
            None if self.at else AssumedAngle(self.label, peak),
        )


def outline(origin: float, time: Array, angle: Array) -> tuple[Array, Array]:
    """A few samples that keep the extremes of each stretch."""
    edges = np.unique(np.linspace(0, len(time), _OUTLINE_BINS + 1).astype(int))
    picks = [
        first + pick(angle[first:after])
        for first, after in pairwise(edges)
        for pick in (np.argmin, np.argmax)
    ]
    kept = np.unique([0, *picks, len(time) - 1])
    return origin + time[kept], angle[kept]


def samples_until(time: Array, end: float) -> Array:
    return np.concatenate([[0], time[(time > 0) & (time < end)], [end]])


def thinned(time: Array, used: float) -> Array:
    """At most `MAX_POINTS` of the times. The part that the run uses has the first claim on them."""

    def evenly(times: Array, most: int) -> Array:
        return times[np.linspace(0, len(times) - 1, min(most, len(times))).round().astype(int)]

    head, tail = np.split(time, [np.searchsorted(time, used) + 1])
    tail = evenly(tail, _MOST_PAST_THE_RUN)
    return np.concatenate([evenly(head, MAX_POINTS - len(tail)), tail])
