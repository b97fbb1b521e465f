"""Adaptive integration under inputs that are linear between given times."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import casadi as ca
import numpy as np

from rollover.datatypes import Array
from rollover.errors import SimulationError
from rollover.ocp.arrays import EvaluationError, call_on_arrays
from rollover.ocp.interrupts import Deferred, deferred_interrupt
from rollover.ocp.native import compiled

TOLERANCE, ROUGH_TOLERANCE = 1e-8, 1e-4
_FASTEST_MODE = 100.0  # rad/s, as of a wheel's hop


@contextmanager
def integrating(remedy: str) -> Iterator[Deferred]:
    """Reports a failure by its own cause. `remedy` is for one of the integrator itself."""
    try:
        with deferred_interrupt() as interrupts:
            yield interrupts
    except (RuntimeError, MemoryError) as error:
        if isinstance(error, MemoryError) or "bad_alloc" in str(error):
            message = "the run needs more memory than it may use; shorten its duration"
        elif isinstance(error, EvaluationError):
            message = f"the equations of motion are too stiff to integrate; {remedy}"
        else:
            message = f"the simulation failed in CasADi: {str(error).splitlines()[-1]}"
        raise SimulationError(message) from error


def interval_inputs(time: Array, inputs: Array) -> Array:
    """A column for each interval: its length, and the inputs with their changes."""
    before = inputs[:, :-1]
    return np.concatenate([time[None, 1:] - time[:-1], before, inputs[:, 1:] - before])


def interval_step(rates: ca.Function, tolerance: float) -> ca.Function:
    """`(state, interval, constants)` to the state at the interval's end.

    An embedded Runge-Kutta 5(4) pair integrates `rates(state, inputs, constants)`. Each interval
    has a clock from 0 to 1, so one integrator serves any times, and no step spans a kink.
    """
    state, constants = ca.MX.sym("x", rates.numel_in(0)), ca.MX.sym("p", rates.numel_in(2))
    count = rates.numel_in(1)
    clock, interval = ca.MX.sym("t"), ca.MX.sym("u", 1 + 2 * count)
    length, start, change = ca.vertsplit(interval, [0, 1, 1 + count, 1 + 2 * count])
    ode = length * rates(state, start + clock * change, constants)
    dae = {"t": clock, "x": state, "u": interval, "p": constants, "ode": ode}
    options = {"reltol": tolerance, "abstol": tolerance, "step0": 1, "show_eval_warnings": False}
    end = ca.integrator("interval", "erk", dae, 0.0, 1.0, options)(
        x0=state, u=interval, p=constants
    )["xf"]
    return ca.Function("interval_step", [state, interval, constants], [end])


def midpoint_stages(rates: ca.Function, state: ca.SX, interval: ca.SX, constants: ca.SX) -> ca.SX:
    """The change over an interval at the rates of its start and of its middle, a column each."""
    count = rates.numel_in(1)
    length, start, change = ca.vertsplit(interval, [0, 1, 1 + count, 1 + 2 * count])
    first = length * rates(state, start, constants)
    return ca.horzcat(first, length * rates(state + first / 2, start + change / 2, constants))


def lowest_order_step(rates: ca.Function, tolerance: float, least_sizes: Array) -> ca.Function:
    """`(state, interval, constants, midpoint_stages)` to the state at the interval's end.

    It takes the midpoint rule if that meets the tolerance, or else Kutta's third-order method, or
    else `interval_step`. They evaluate `rates` two, three and at least seven times.
    """
    count, (state, _, constants) = rates.numel_in(1), rates.sx_in()
    interval, stages = ca.SX.sym("u", 1 + 2 * count), ca.SX.sym("stages", state.numel(), 2)
    length, start, change = ca.vertsplit(interval, [0, 1, 1 + count, 1 + 2 * count])
    euler, midpoint = ca.horzsplit(stages)
    last = length * rates(state - euler + 2 * midpoint, start + change, constants)
    kutta = (euler + 4 * midpoint + last) / 6
    # Each error is a share of the distance from the next lower order. The midpoint rule always
    # gets the share of a step of 10 ms, because its errors add up over many shorter ones.
    attempts = (
        (midpoint, (midpoint - euler) / 3),
        (kutta, (kutta - midpoint) * length * _FASTEST_MODE / 4),
    )
    symbols = [state, interval, constants, stages]
    arguments = [ca.MX.sym("argument", symbol.sparsity()) for symbol in symbols]
    result = interval_step(rates, tolerance)(*arguments[:3])
    for own, error in reversed(attempts):
        errors = error / (ca.fabs(state + own) + least_sizes)
        is_accurate = ca.sumsqr(errors) <= state.numel() * tolerance**2
        end, is_accepted = ca.Function("attempt", symbols, [state + own, is_accurate])(*arguments)
        guess = ca.MX.sym("end", state.numel())
        accept, refine = (
            ca.Function(name, [guess, *arguments], [value])
            for name, value in (("accept", guess), ("refine", result))
        )
        result = ca.Function.if_else("choice", accept, refine)(is_accepted, end, *arguments)
    return ca.Function("lowest_order_step", arguments, [result])


@lru_cache(maxsize=32)
def native_step(rates: ca.Function, tolerance: float) -> ca.Function:
    """With the integrator in the machine code too, which has a third of the cost."""
    return compiled(rates, ["interval_step"], lambda f: [interval_step(f, tolerance)], tolerance)[0]


@lru_cache(maxsize=32)
def _all_intervals(step: ca.Function, count: int) -> ca.Function:
    state, interval, constants = step.mx_in()
    arguments = [state, ca.MX.sym("intervals", interval.numel(), count), constants]
    return ca.Function("intervals", arguments, [step.mapaccum(count)(*arguments)])


def integrate(
    rates: ca.Function, start: Array, time: Array, inputs: Array, constants: Array, tolerance: float
) -> Array:
    """The state at each of the times, a column each."""
    steps = _all_intervals(native_step(rates, tolerance), len(time) - 1)
    (states,) = call_on_arrays(steps, start, interval_inputs(time, inputs), constants)
    return np.column_stack([start, states])
