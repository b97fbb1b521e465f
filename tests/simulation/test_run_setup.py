"""Steering profiles and initial states."""

import numpy as np
import pytest
from conftest import standard

import rollover
from rollover.simulation.run_setup import RunSetup

A = 1.15  # degrees at the road wheels, for the paper's vehicle; its steering ratio is 20


@pytest.mark.parametrize(
    ("steering", "points"),
    [
        ({"profile": "fishhook"}, {7.5 / 64: 3.75, 0.48: 7.5, 0.71875: 0, 9: -7.5}),
        ({"profile": "fishhook", "hold": 3}, {3.95: -7.5, 4.953: -3.75, 6: 0}),
        (
            {
                "profile": "fishhook",
                "at": "hand_wheel",
                "amplitude": "-100 deg",
                "rate": "400 deg/s",
            },
            {0.1: -2, 0.4: -5},
        ),
        ({"profile": "j_turn"}, {0.1: 5, 4: 8 * A, 5.184: 4 * A, 7: 0}),
        ({"profile": "step_steer", "amplitude": "2 deg"}, {0.01875: 0.2, 0.16875: 1.8, 1: 2}),
        ({"profile": "slowly_increasing_steer"}, {4: 2.7, 30: 6.5 * A}),
        (
            {"profile": "sine_with_dwell", "amplitude": "2 A"},
            {0.25 / 0.7: 2 * A, 0.5 / 0.7: 0, 1.1: -2 * A, 1.55: -2 * A, 1.93: 0},
        ),
        (
            {
                "profile": "points",
                "time": [0, "200 ms", 0.6],
                "angle": ["0 deg", "6 deg", "-6 deg"],
            },
            {0.1: 3, 0.4: 0, 2: -6},
        ),
    ],
)
def test_profiles(steering, points):
    angles = np.degrees(RunSetup(standard(steering=steering)).steering(list(points)))
    assert angles == pytest.approx(list(points.values()), rel=0.01, abs=0.01)


@pytest.mark.parametrize("law", [None, {"gains": {"roll_rate": -4000}}])
def test_the_fishhook_reverses_when_roll_rate_has_fallen(law):
    result = rollover.simulate(standard(steering="nhtsa_fishhook", speed=14, N=1501), law)
    steer = result.signal("steer")
    reversal = np.flatnonzero(steer > steer.max() - 1e-9)[-1]
    assert np.degrees(result.signal("roll_rate")[reversal]) == pytest.approx(1.5, abs=0.15)


def test_a_given_initial_state_is_the_first_row():
    given = {"yaw_rate": "10 deg/s", "sideslip": "-1 deg", "roll": "2 deg", "heave": "10 mm"}
    result = rollover.solve(standard(initial_state=given, N=61))
    assert result.status == "verified"
    first = [result.signal(name)[0] for name in ("yaw_rate", "sideslip", "roll", "z", "speed")]
    assert first == pytest.approx([*np.radians([10, -1, 2]), 0.71, 80 / 3.6])


@pytest.mark.parametrize("model", ["unilateral", "unsprung"])
def test_a_steady_turn_stays_steady(model):
    steering = {"profile": "points", "time": [0, 1], "angle": [-2, -2], "unit": "deg"}
    result = rollover.simulate(
        standard(model=model, steering=steering, initial_state="steady_turn", duration=0.3)
    )
    assert result.signal("roll")[0] < -0.05
    for name in ("roll", "yaw_rate", "lateral_accel"):
        assert result.signal(name) == pytest.approx(result.signal(name)[0], rel=3e-3)


def test_no_steady_turn_is_an_input_error():
    steering = {"profile": "points", "time": [0, 1], "angle": [9, 9], "unit": "deg"}
    with pytest.raises(rollover.InputError, match="initial_state: the vehicle has no steady turn"):
        rollover.simulate(
            standard(steering=steering, initial_state="steady_turn", **{"vehicle.cg_height": 1.0})
        )
