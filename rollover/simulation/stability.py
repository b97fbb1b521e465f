"""Whether straight running is stable under a digital law, with its delay."""

from __future__ import annotations

from math import floor

import numpy as np
from scipy.linalg import expm

from rollover.control.sensors import SENSORS
from rollover.datatypes import Array
from rollover.simulation.digital_loop import SAME_TIME
from rollover.simulation.simulator import Simulator

_DIFFERENCE_STEP = 1e-6
# Position, heading and speed stay wherever a disturbance leaves them.
_NEUTRAL = ("x", "y", "yaw", "x_rate")


class StraightRunning:
    """The plant, linearised at one speed and sampled every `period` seconds."""

    def __init__(self, simulator: Simulator, speed: float, period: float) -> None:
        self.period, plant, names = period, simulator.plant, list(simulator.model.states)
        rest = simulator.state_vector(simulator.model.straight_running(simulator.vehicle, speed))
        kept = [index for index, name in enumerate(names) if name not in _NEUTRAL]
        kept += list(range(len(names), len(rest))) if simulator.actuator.pole else []
        size, numbers = len(kept), simulator.constants()

        def response(change: Array) -> Array:
            state = rest.copy()
            state[kept] += change[:-1]
            inputs = plant.inputs([0], change[-1])
            rates = plant.rates(state, inputs, numbers).full().ravel()
            rates[names.index("y_rate")] -= speed * state[names.index("yaw_rate")]  # on body axes
            readings = plant.sensors(state, inputs, numbers).full().ravel()
            return np.concatenate([rates[kept], readings[: len(SENSORS)]])

        perturbations = _DIFFERENCE_STEP * np.eye(size + 1)
        slopes = np.array([response(row) - response(-row) for row in perturbations]).T / (
            2 * _DIFFERENCE_STEP
        )
        flow = np.vstack([slopes[:size], np.zeros(size + 1)])

        # The state is the plant's, then the earlier commands. Within a period the older command
        # acts until the delay's remainder has passed, and the newer one after it.
        whole = floor((simulator.actuator.delay + SAME_TIME) / period)
        remainder = max(simulator.actuator.delay - whole * period, 0)
        early, late = expm(flow * remainder)[:size], expm(flow * (period - remainder))[:size]
        step = np.zeros((size + whole + 1, size + whole + 2))  # column `size` is the new command
        step[:size, :size] = late[:, :size] @ early[:, :size]
        step[:size, size + whole] = late[:, size]
        step[:size, size + whole + 1] = late[:, :size] @ early[:, size]
        step[size:, size:-1] = np.eye(whole + 1)
        self._by_command, self._free = step[:, size], np.delete(step, size, axis=1)
        self._readings = np.zeros((len(SENSORS), len(step)))
        self._readings[:, :size], self._readings[:, -1] = slopes[size:, :size], slopes[size:, size]

    def decay_rate(self, gains: Array) -> float:
        """Of the slowest mode in 1/s, for a gain on each of `SENSORS`. Above zero is stable."""
        closed = self._free + np.outer(self._by_command, gains @ self._readings)
        return float(-np.log(np.abs(np.linalg.eigvals(closed)).max()) / self.period)
