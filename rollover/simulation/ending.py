"""Tells a run's loop when the rest of the run need not be computed."""

from __future__ import annotations

from collections.abc import Callable

from rollover.datatypes import Array
from rollover.ocp.arrays import BoundCall
from rollover.simulation.drive import BLOCK
from rollover.simulation.plant import Plant, stops_of

# Given some times and each state's values at them, whether the caller has seen what it wants.
Until = Callable[[Array, dict[str, Array]], bool]


class Ending:
    """A run ends once it is past a stop, such as a rollover, or once `until` says so."""

    def __init__(self, plant: Plant, numbers: Array, until: Until | None) -> None:
        self._signals, self._numbers, self._until = BoundCall(plant.all_signals), numbers, until
        self.stride = BLOCK // 4 if until else BLOCK  # intervals between two looks
        self._names = list(plant.model.states)
        self._stops = [
            (s, plant.signal_names.index(s.signal)) for s in stops_of(plant.signal_names)
        ]

    def has_come(self, time: Array, states: Array, inputs: Array) -> bool:
        """For the latest stretch of a run, and the inputs at its end."""
        (signals,) = self._signals(states[:, -1], inputs, self._numbers)
        if any(stop.remaining(signals.item(row)) < 1 for stop, row in self._stops):
            return True
        return bool(self._until and self._until(time, dict(zip(self._names, states, strict=False))))
