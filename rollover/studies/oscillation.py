"""Finds the runs in which a law makes the vehicle oscillate.

A loop with too much gain for its delay swings between its force limits. The motion can then be
chaotic, so that a small change of speed, or a small error of integration, decides whether it tips.
"""

from __future__ import annotations

import numpy as np

from rollover.datatypes import Array
from rollover.simulation.simulator import Run
from rollover.vehicle.signals import SIDE_FORCES

_FORCE_CYCLES = 1.5  # per s; twice as fast as the steering of a sine with dwell
_ROLL_CYCLES = 0.5  # per s; forces that only follow a sensor's noise leave the body calm


def _cycles_per_second(time: Array, values: Array) -> float:
    """The frequency of a sine that has the same range, and travels as far in the same time."""
    span = 2 * np.ptp(values) * np.ptp(time)
    return float(np.abs(np.diff(values)).sum() / span) if span else 0.0


def oscillates(run: Run) -> bool:
    return _cycles_per_second(run.time, run["roll_rate"]) > _ROLL_CYCLES and any(
        _cycles_per_second(run.time, run[side.name]) > _FORCE_CYCLES for side in SIDE_FORCES
    )
