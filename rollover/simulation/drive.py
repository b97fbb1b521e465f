"""The steering and the road along one run, which a driver on a path decides as the run goes on."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from rollover.datatypes import Array
from rollover.vehicle.maneuvers import DrivenSteering, Steering
from rollover.vehicle.model import Model
from rollover.vehicle.preview import LOOK_INTERVAL
from rollover.vehicle.road import RoadInputs

SAME_TIME = 1e-9
BLOCK = 256  # intervals in one call of the machine code, after which a run may end
_SEEN = ("x", "y", "yaw", "x_rate", "y_rate", "yaw_rate")
_DIRECTION = RoadInputs._fields.index("road_direction") - len(RoadInputs._fields)


def indices_of(moments: Array, time: Array) -> NDArray[np.intp]:
    """Where `time` holds each of them, to within rounding."""
    return np.searchsorted(time, moments - 2 * SAME_TIME)


def kinks(steering: Steering, duration: float) -> Array:
    """The times that a run must hold, so that its inputs are linear between them."""
    is_driven = isinstance(steering, DrivenSteering)
    return np.append(steering.kinks, _looks(duration)) if is_driven else steering.kinks


def _looks(duration: float) -> Array:
    return np.arange(0, duration - 2 * SAME_TIME, LOOK_INTERVAL)


class Drive:
    """`inputs` has a column of `Steering.driver_inputs` for each time.

    A loop must call `look` at each of `edges` before it integrates past that time.
    """

    def __init__(
        self, steering: Steering, model: Model, start: dict[str, float], time: Array
    ) -> None:
        self.inputs, self._time = np.array(steering.driver_inputs(time)), time
        self.edges, self._until = [0, len(time) - 1], dict[int, int]()
        if isinstance(steering, DrivenSteering) and (route := steering.route):
            self.edges = [*indices_of(_looks(time[-1]), time).tolist(), len(time) - 1]
            self._until, self._route = dict(pairwise(self.edges)), route
            self._driver = route.driver(start.get("steer", 0), start.get("path_distance", 0))
            self._seen = [list(model.states).index(name) for name in _SEEN]
            self._has_road = steering.road is not None
            self.inputs[0, 0] = self._driver.steer
            if self._has_road:
                self.inputs[_DIRECTION : _DIRECTION + 2, 0] = route.road_at(self._driver.distance)

    def blocks(self, size: int) -> Iterator[tuple[int, int]]:
        """The first and last index of each stretch of at most `size` intervals between edges."""
        for start, end in pairwise(self.edges):
            yield from pairwise([*range(start, end, size), end])

    def look(self, index: int, state: Array) -> slice | None:
        """If the driver looks at this time, fills in the inputs up to the next, and says which."""
        if index not in self._until:
            return None
        driver, span = self._driver, slice(index, self._until[index] + 1)
        driver.look(*state[self._seen].tolist())
        rows, ends = [0], [driver.steer]
        if self._has_road:
            rows += [_DIRECTION, _DIRECTION + 1]
            ends += self._route.road_at(driver.distance)
        shares = (self._time[span] - self._time[index]) / LOOK_INTERVAL
        for row, end in zip(rows, ends, strict=True):
            self.inputs[row, span] = (1 - shares) * self.inputs[row, index] + shares * end
        return span
