"""Rough runs may find a speed, but only exact runs may decide it."""

from dataclasses import replace

import numpy as np
import pytest

import rollover
from rollover.inputs.units import KMH
from rollover.simulation.ending import Ending
from rollover.simulation.run_setup import RunSetup, rough_run
from rollover.studies import tipup_trials
from rollover.vehicle.model import TIP_UP_LIFT

VAN = {"vehicle": {"base": "vw_vanagon", "payload": "ncap"}, "model": "unsprung"}
VAN |= {"steering": "nhtsa_fishhook", "actuator": "high-end", "duration": "auto"}
LAW = rollover.load_controller({"gains": {"lateral_accel": -300, "roll_rate": -5000}})


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_a_rough_run_has_the_peaks_of_the_exact_one(seed):
    draw = np.random.default_rng(seed)
    changes = {
        "speed": draw.uniform(10, 17),
        "actuator.sample_time": f"{draw.choice([1, 2, 3, 10])} ms",
        "actuator.delay": f"{draw.choice([0, 5, 40])} ms",
        "actuator.bandwidth": draw.choice([3.0, 13.0, 200.0]),  # the last defeats a short step
    }
    scenario = rollover.load_scenario(VAN, changes)
    rough, exact = rough_run(scenario, LAW)[1], RunSetup(scenario, LAW).run(LAW)
    assert rough.stop == exact.stop
    for name in ("roll", "rollover_index", "force_left", "y"):
        assert rough.peak(name) == pytest.approx(exact.peak(name), rel=5e-3)


@pytest.mark.parametrize(
    ("changes", "keeps_samples"),
    [
        ({}, False),
        ({"actuator.bandwidth": 16.0}, True),
        ({"actuator": {"sample_time": "2 ms"}}, True),
        ({"sensors.noise": {"roll_rate": "1 deg/s"}}, True),
    ],
)
def test_a_rough_run_leaves_out_the_samples_only_where_forces_are_smooth(changes, keeps_samples):
    _, run = rough_run(rollover.load_scenario(VAN | {"speed": 15}, changes), LAW)
    assert np.diff(run.time).max() == pytest.approx(0.002 if keeps_samples else 0.01)


def test_a_rough_run_that_is_ended_early_holds_each_time_that_could_have_ended_it():
    (setup, _), seen = rough_run(rollover.load_scenario(VAN | {"speed": 15}), LAW), []

    def until(time, _):
        seen.extend(time)
        return time[-1] > 0.3

    run = setup.simulator.run(setup.start, setup.steering, np.linspace(0, 1, 101), LAW, until)
    assert run.time[1:].tolist() == seen and 0.3 < seen[-1] < 0.5


@pytest.mark.parametrize("seed", [3, 360, *range(6)])
def test_under_noise_a_rough_run_has_the_same_reversal_and_peak_power(seed):
    noise = {"roll_rate": "1 deg/s", "lateral_accel": "0.5 m/s2"}
    scenario = rollover.load_scenario(
        VAN | {"speed": 19.2, "sensors": {"seed": seed, "noise": noise}}
    )
    law = rollover.load_controller({"gains": {"lateral_accel": -900, "roll_rate": -20000}})
    (setup, rough), exact = rough_run(scenario, law), RunSetup(scenario, law)
    assert setup.reversal == pytest.approx(exact.reversal, abs=1e-3)
    ours, true = (
        r.corner_powers(scenario.vehicle_model).sum(0).max() for r in (rough, exact.run(law))
    )
    assert ours == pytest.approx(true, rel=tipup_trials._CLOSE_CALL)


def test_a_peak_of_power_between_two_samples_breaks_its_limit():
    noise = {"roll_rate": "1 deg/s", "lateral_accel": "0.5 m/s2"}
    actuator = {"sample_time": 0.01, "max_force": 1e4, "bandwidth": "30 Hz", "delay": 0.01}
    scenario = rollover.load_scenario(
        VAN | {"speed": 52.5 * KMH, "actuator": actuator, "sensors": {"seed": 3, "noise": noise}}
    )
    law = rollover.load_controller({"gains": {"lateral_accel": -900, "roll_rate": -20000}})
    coarse, true = (
        run.corner_powers(scenario.vehicle_model).sum(0).max()
        for run in (rough_run(scenario, law)[1], RunSetup(scenario, law).run(law))
    )
    assert coarse < 0.96 * true
    limited = scenario.with_values({"actuator.max_power": 0.995 * true})
    assert tipup_trials.Trials(limited, law).at(52.5 * KMH)["broken_limits"] == "power"


def test_a_close_call_is_decided_by_the_exact_run():
    scenario = rollover.load_scenario(VAN | {"speed": 12})
    rough, exact = rough_run(scenario, None)[1], RunSetup(scenario).run()
    assert rough.peak("rollover_index") < exact.peak("rollover_index")
    between = (rough.peak("rollover_index") + exact.peak("rollover_index")) / 2
    limited = scenario.with_values({"limits.rollover_index": between})
    assert tipup_trials.Trials(limited, None).at(12)["broken_limits"] == "rollover_index"


def test_only_an_exact_run_says_that_it_ends_lifted():
    actuator = {"max_force": 4000, "bandwidth": 15, "delay": 0.03}
    keys = {"steering": "sine_with_dwell", "actuator": actuator, "speed": 67.5 * KMH}
    scenario = rollover.load_scenario(VAN | keys)
    law = rollover.load_controller(
        {"gains": {"roll_rate": -27600, "lateral_accel": -820}, "sample_time": 0.01}
    )
    exact = RunSetup(scenario, law).run(law)
    assert exact["unloading_left"][-1] < 0 and exact["unloading_right"][-1] < 0
    assert not tipup_trials.Trials(scenario, law).at(67.5 * KMH)["ends_lifted"]


def test_a_lift_that_a_rough_run_misses_by_millimetres_is_still_a_tip_up(monkeypatch):
    scenario = rollover.load_scenario(VAN | {"speed": 19.5})
    lift = tipup_trials.trial(scenario, None, 19.5)["two_wheel_lift_m"]
    assert lift > TIP_UP_LIFT

    def too_low(scenario, law):
        setup, run = rough_run(scenario, law)
        share = (TIP_UP_LIFT - 0.003) / lift
        lifts = {name: share * run[name] for name in ("lift_left", "lift_right")}
        return setup, replace(run, signals=run.signals | lifts, stop=None)

    monkeypatch.setattr(tipup_trials, "rough_run", too_low)
    assert tipup_trials.Trials(scenario, None).at(19.5)["tips"]


DELAYED = {"actuator": {"max_force": 2000, "bandwidth": 15, "delay": 0.02}}
EAGER = {"gains": {"roll_rate": -49112, "lateral_accel": -427}, "sample_time": 0.01}


@pytest.mark.parametrize("kmh", [73, 73.6])
def test_a_run_that_oscillates_is_decided_exactly(kmh):
    """Rough runs lift by 45 mm at these speeds, and exact ones by 54 and 67 mm."""
    scenario, law = rollover.load_scenario(VAN | DELAYED), rollover.load_controller(EAGER)
    row = tipup_trials.Trials(scenario, law).at(kmh * KMH)
    assert row == tipup_trials.trial(scenario, law, kmh * KMH)


@pytest.mark.slow
def test_a_search_warns_of_a_law_that_oscillates_and_not_of_one_that_is_noisy():
    def codes(keys, law, **options):
        result = rollover.tipup(VAN | keys, law, low=60 * KMH, high=80 * KMH, **options)
        return [warning.code for warning in result.summary["warnings"]]

    assert "oscillation" in codes(DELAYED, EAGER)
    assert "oscillation" in codes(DELAYED, EAGER, worst_case=True)
    noisy = {"sensors": {"noise": {"roll_rate": "1 deg/s"}}, "actuator": {"sample_time": 0.002}}
    assert "oscillation" not in codes(noisy, {"gains": {"roll_rate": -5000, "lateral_accel": -300}})


@pytest.mark.parametrize("error", [-4 * KMH, 4 * KMH])
@pytest.mark.slow
def test_wrong_rough_runs_do_not_move_the_speeds_found(monkeypatch, error):
    scenario = rollover.load_scenario(VAN | {"limits": {"rollover_index": 0.8}})

    def wrong(scenario, law):
        return rough_run(scenario.at_speed(scenario.speed + error), law)

    monkeypatch.setattr(tipup_trials, "rough_run", wrong)
    summary = rollover.tipup(scenario).summary
    tip, limit = summary["tipup_speed_mps"], summary["limit_speeds_mps"]["rollover_index"]
    over, under, beyond, within = (
        rollover.simulate(scenario.at_speed(speed - below)).summary
        for speed in (tip, limit)
        for below in (0, 0.5 * KMH)
    )
    assert over["tip_up_time_s"] and under["tip_up_time_s"] is None
    assert within["peaks"]["rollover_index"] <= 0.8 < beyond["peaks"]["rollover_index"]


@pytest.mark.parametrize("law", [None, LAW])
def test_ending_a_run_early_changes_nothing(monkeypatch, law):
    scenario, seen = rollover.load_scenario(VAN, {"vehicle.cg_height": 1.1, "speed": 30}), []
    has_come = Ending.has_come
    monkeypatch.setattr(Ending, "has_come", lambda *a: seen.append(a[1][-1]) or has_come(*a))
    early = RunSetup(scenario, law).run(law)
    assert early.stop == "rollover" and seen[-1] < early.time[-1] + 0.6
    monkeypatch.setattr(Ending, "has_come", lambda *_: False)
    whole = RunSetup(scenario, law).run(law)
    assert np.array_equal(early.time, whole.time)
    assert all(np.array_equal(early[name], whole[name]) for name in whole.signals)
