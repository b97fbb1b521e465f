"""Adaptive integration under inputs that are linear between given times."""

from __future__ import annotations

from functools import lru_cache

import casadi as ca
import numpy as np

from rollover.datatypes import Array

TOLERANCE = 1e-8


def interval_inputs(time: Array, inputs: Array) -> Array:
    """A column for each interval: its index, its length, and the inputs with their changes."""
    return np.vstack([np.arange(len(time) - 1), np.diff(time), inputs[:, :-1], np.diff(inputs)])


@lru_cache(maxsize=32)
def integrator(rates: ca.Function, intervals: int, tolerance: float) -> ca.Function:
    """An embedded Runge-Kutta 5(4) pair for `rates(state, inputs, constants)`.

    Its clock counts intervals, so one integrator serves any times, and no step spans a kink.
    """
    state, constants = ca.MX.sym("x", rates.numel_in(0)), ca.MX.sym("p", rates.numel_in(2))
    count = rates.numel_in(1)
    clock, interval = ca.MX.sym("t"), ca.MX.sym("u", 2 + 2 * count)
    index, length, start, change = ca.vertsplit(interval, [0, 1, 2, 2 + count, 2 + 2 * count])
    ode = length * rates(state, start + (clock - index) * change, constants)
    dae = {"t": clock, "x": state, "u": interval, "p": constants, "ode": ode}
    grid = list(map(float, range(1, intervals + 1)))
    options = {"reltol": tolerance, "abstol": tolerance, "step0": 1, "show_eval_warnings": False}
    return ca.integrator("replay", "erk", dae, 0.0, grid, options)


def integrate(
    rates: ca.Function, start: Array, time: Array, inputs: Array, constants: Array, tolerance: float
) -> Array:
    """The state at each of the times, a column each."""
    steps = integrator(rates, len(time) - 1, tolerance)
    states = steps(x0=start, u=interval_inputs(time, inputs), p=constants)["xf"].full()
    return np.column_stack([start, states])
