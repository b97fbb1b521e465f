"""Steering at the road wheels over time. Every maneuver is a line through points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, pi
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rollover.datatypes import Array
from rollover.vehicle.longitudinal import SPEED_LAG

_SINE_POINTS = 200  # a quarter wave; the chords stay within 1e-5 of the amplitude
# A vehicle can take seconds to tip in a held turn, so that gets as long as NHTSA's fishhook holds.
LONGEST_SETTLING, _STRAIGHT_SETTLING = 3.0, 2.0
_NEARLY_STRAIGHT, _NOTICEABLE = 0.05, 0.01  # of the peak angle


class SpeedProfile(NamedTuple):
    time: Array
    value: Array


@dataclass(frozen=True, eq=False)
class Steering:
    """Linear between the points, and held before the first and after the last.

    The driver also follows `speed`, or else coasts.
    """

    time: Array
    angle: Array
    speed: SpeedProfile | None = None

    def __call__(self, time: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(time), self.time, self.angle))

    def driver_inputs(self, time: Array) -> list[Array]:
        """The angle, and any target for the speed."""
        targets = [np.interp(time + SPEED_LAG, *self.speed)] if self.speed else []
        return [self(time), *targets]

    @property
    def kinks(self) -> Array:
        """Between these times the driver's inputs are linear."""
        return np.append(self.time, self.speed.time - SPEED_LAG) if self.speed else self.time

    @property
    def settled_time(self) -> float:
        """When the steering has ended, and the vehicle has had time to settle."""
        is_straight = abs(self.angle[-1]) <= _NEARLY_STRAIGHT * np.abs(self.angle).max()
        end = max(self.time[-1], self.speed.time[-1] if self.speed else 0)
        return float(end) + (_STRAIGHT_SETTLING if is_straight else LONGEST_SETTLING)

    def goes_on_after(self, moment: float) -> bool:
        """Whether the angle still changes noticeably."""
        later = self.angle[self.time > moment] - self(moment)
        peak = np.abs(self.angle).max()
        return bool(np.abs(later).max(initial=0) > _NOTICEABLE * peak)

    def continued_from(self, moment: float) -> Steering:
        """What is left after `moment`, on a clock that starts there."""
        time = np.append(moment, self.time[self.time > moment])
        speed = self.speed and SpeedProfile(self.speed.time - moment, self.speed.value)
        return Steering(time - moment, self(time), speed)

    def nodes_to_follow(self, duration: float, share: float, least: int, most: int) -> int:
        """The first of a rising series of grid sizes that misses at most `share` of the peak."""
        peak = np.abs(self(np.append(self.time[self.time <= duration], duration))).max()
        nodes = least
        while nodes < most and self.missed_by(duration, nodes) > share * peak:
            nodes = min(most, ceil(1.5 * nodes))
        return nodes

    def missed_by(self, duration: float, nodes: int) -> float:
        """The largest angle that is lost when the steering is read on a grid's nodes alone."""
        knots, grid = self.time[self.time <= duration], np.linspace(0, duration, nodes)
        return float(np.abs(self(knots) - np.interp(knots, grid, self(grid))).max(initial=0))


def _segments(steps: Sequence[tuple[float, float]]) -> Steering:
    """From zero, reach each angle in its duration."""
    durations, angles = np.array([(0.0, 0.0), *steps]).T
    return Steering(np.cumsum(durations), angles)


def _release(angle: float, hold: float | None, return_time: float) -> list[tuple[float, float]]:
    return [] if hold is None else [(hold, angle), (return_time, 0.0)]


def ramp(
    amplitude: float, rate: float, hold: float | None = None, return_time: float = 2.0
) -> Steering:
    """A J-turn, step or slowly increasing steer. Without `hold`, the angle stays for good."""
    return _segments([(abs(amplitude) / rate, amplitude), *_release(amplitude, hold, return_time)])


def fishhook(
    amplitude: float, rate: float, dwell: float, hold: float | None = None, return_time: float = 2.0
) -> Steering:
    """To `amplitude`, dwell, and over to the opposite angle."""
    rise = abs(amplitude) / rate
    hook = [(rise, amplitude), (dwell, amplitude), (2 * rise, -amplitude)]
    return _segments(hook + _release(-amplitude, hold, return_time))


def sine_with_dwell(amplitude: float, frequency: float, dwell: float) -> Steering:
    """One sine wave that pauses at its second peak."""
    before = np.linspace(0, 1.5 * pi, 3 * _SINE_POINTS + 1)
    after = np.linspace(1.5 * pi, 2 * pi, _SINE_POINTS + 1)
    speed = 2 * pi * frequency
    time = np.concatenate([before / speed, after / speed + dwell])
    return Steering(time, amplitude * np.sin(np.concatenate([before, after])))
