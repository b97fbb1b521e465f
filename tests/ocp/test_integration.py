"""The steps of low order, against the exact motion of a damped oscillator."""

import casadi as ca
import numpy as np
import pytest

from rollover.ocp.integration import lowest_order_step, midpoint_stages

TOLERANCE = 1e-4


def stepper():
    """For dz/dt = pole (z - u), whose complex z is the two states."""
    state, given, pole = ca.SX.sym("z", 2), ca.SX.sym("u"), ca.SX.sym("pole", 2)
    turn = ca.blockcat([[pole[0], -pole[1]], [pole[1], pole[0]]])
    rates = ca.Function("rates", [state, given, pole], [turn @ (state - ca.vertcat(given, 0))])
    interval = ca.SX.sym("interval", 3)
    arguments = [state, interval, pole]
    stages = ca.Function("stages", arguments, [midpoint_stages(rates, *arguments)])
    step = lowest_order_step(rates, TOLERANCE, np.ones(2))

    def end(z, length, start, change, pole):
        numbers = [z.real, z.imag], [length, start, change], [pole.real, pole.imag]
        return complex(*step(*numbers, stages(*numbers)).full().ravel())

    return end


def test_each_step_is_within_the_tolerance_whichever_order_it_takes():
    end, draw = stepper(), np.random.default_rng(0).uniform
    for _ in range(400):
        pole, length = draw(5, 100) * np.exp(1j * draw(np.pi / 2, np.pi)), draw(1e-3, 1e-2)
        z, start, change = 10 ** draw(-4, 0) * draw(-1, 1, 3)
        lag = change / length / pole
        exact = start + change + lag + (z - start - lag) * np.exp(pole * length)
        error = abs(end(complex(z), length, start, change, pole) - exact)
        assert error <= 2**0.5 * TOLERANCE * (1 + abs(exact))


@pytest.mark.parametrize(("size", "order"), [(1e-3, 2), (3e-2, 3)])
def test_a_small_motion_takes_a_low_order(size, order):
    series = np.cumsum([1, -0.5, 0.5**2 / 2, -(0.5**3) / 6])  # of exp(-0.5)
    assert stepper()(complex(size), 0.005, 0, 0, -100 + 0j) == pytest.approx(size * series[order])


def test_a_motion_too_stiff_for_a_low_order_still_decays():
    assert abs(stepper()(1 + 0j, 0.01, 0, 0, -5000 + 0j)) < TOLERANCE
