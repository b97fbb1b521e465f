"""What the figures of a run are drawn from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from rollover.datatypes import Array, Expression, SignalTable
from rollover.safety.measures import RunMeasures
from rollover.vehicle.model import Model
from rollover.vehicle.parameters import Vehicle

MEASURED = "measured_"  # before the name of a signal from a log


@dataclass(frozen=True)
class PlotData:
    """A run's table and measures, and those of the passive run if this one is controlled."""

    name: str
    caption: str
    model: Model
    vehicle: Vehicle
    signals: SignalTable
    measures: RunMeasures
    passive: SignalTable | None = None
    passive_measures: RunMeasures | None = None

    @property
    def time(self) -> Array:
        return self.signals["t"]

    @property
    def title(self) -> str:
        return f"{self.name[:40]}: {self.caption}"


def side_force(table: Mapping[str, Expression], model: Model, side: int) -> Expression:
    """The mean force at the corners of the left side (1) or the right (-1)."""
    return sum(len(c.wheels) / 2 * table[c.name] for c in model.channels if c.side == side)
