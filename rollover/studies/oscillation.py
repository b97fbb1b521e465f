"""Finds the runs in which a law makes the vehicle oscillate.

A loop with too much gain for its delay swings between its force limits. The motion can then be
chaotic, so that a small change of speed, or a small error of integration, decides whether it tips.
"""

from __future__ import annotations

import numpy as np

from rollover.datatypes import Array
from rollover.simulation.simulator import Run
from rollover.vehicle.signals import SIDE_FORCES

_MOST_CYCLES = 1.5  # per s; twice as fast as the steering of a sine with dwell
_BANDS = 9  # of a signal's range; a swing within one band is taken for noise


def cycles_per_second(time: Array, values: Array) -> float:
    """The frequency of a sine that has the same range, and travels as far in the same time."""
    if not (span := np.ptp(values)):
        return 0.0
    bands = np.minimum((_BANDS * (values - values.min()) / span).astype(int), _BANDS - 1)
    # Every other band is left out, so that noise at the edge between two does not count.
    travel = np.abs(np.diff(bands[bands % 2 == 0])).sum() / (_BANDS - 1)
    return float(travel / (2 * np.ptp(time)))


def oscillates(run: Run) -> bool:
    return any(cycles_per_second(run.time, run[side.name]) > _MOST_CYCLES for side in SIDE_FORCES)
