"""The search for the steering that comes nearest to tipping the vehicle."""

import json
from pathlib import Path

import numpy as np
import pytest
from conftest import PAPERS_LAW, standard

import rollover
from benchmarks import referee
from rollover.results import display
from rollover.simulation.rollout import Rollout
from rollover.simulation.run_setup import RunSetup

QUICK = {"duration": 3, "starts": 2}
BANDED = {
    "speeds": [5, 20],
    "gains": {"roll_rate": -6000, "lateral_accel": [-600, -900]},
    "dead_band": 800,
    "front_share": [0.4, 0.7],
}


def unsprung(speed, **limits):
    return {"model": "unsprung", "speed": f"{speed} km/h", "worst_case": QUICK | limits}


@pytest.mark.parametrize(
    ("changes", "law"),
    [
        ({}, None),
        ({"model": "unsprung", "actuator": "modest"}, PAPERS_LAW),
        ({"model": "unsprung", "actuator": "high-end", "control": "corners"}, BANDED),
        ({"model": "unsprung", "speed": {"time": [0, 2], "value": [15, 12]}}, None),
    ],
)
@pytest.mark.slow
def test_the_rollout_follows_the_simulator_and_its_gradient_is_exact(changes, law):
    knots = np.linspace(0, 2, 21)
    angles = 0.07 * np.sin(4 * knots)
    steering = {"profile": "points", "time": list(knots), "angle": list(angles), "unit": "rad"}
    scenario = standard(**({"speed": 15, "duration": 2, "steering": steering} | changes))
    law = law and rollover.load_controller(law)
    setup = RunSetup(scenario, law)
    rollout = Rollout(setup, law, knots)
    trace = rollout.run(angles)
    simulated = setup.run(law).at(rollout.time[:-1], "unloading_left")
    assert trace.unloading[0] == pytest.approx(simulated, abs=0.02)
    assert np.ptp(simulated) > 0.3

    generator = np.random.default_rng(3)
    weights, direction = generator.random(trace.unloading.shape), generator.normal(size=21)
    up, down = (rollout.run(angles + step * direction).unloading for step in (1e-7, -1e-7))
    slope = np.sum(weights * (up - down)) / 2e-7
    assert rollout.gradient(trace, weights) @ direction == pytest.approx(slope, rel=1e-4)


def test_it_tips_the_passive_vehicle_below_the_fishhooks_speed_and_writes_how(cli):
    Path("w.yaml").write_text("model: unsprung\nspeed: 46 km/h\nsteering: nhtsa_fishhook\n")
    status, output, _ = cli("worst-case", "w.yaml", "--json")
    summary = json.loads(output)
    assert (status, summary["status"]) == (1, "tips")
    found = rollover.load_scenario("results/w/scenario.yaml")
    assert rollover.simulate(found).summary["tip_up_time_s"] == pytest.approx(
        summary["tip_up_time_s"]
    )
    assert referee.tips(found, None, found.speed)
    assert rollover.simulate(rollover.load_scenario("w.yaml", {"duration": "auto"})).ok
    assert rollover.load_result("results/w").status == "tips"


@pytest.mark.parametrize("at", ["hand_wheel", "road_wheel"])
def test_the_steering_keeps_its_limits_and_none_found_is_no_proof(at):
    ratio = standard().vehicle.steering_ratio if at == "hand_wheel" else 1
    limits = {"max_angle": f"{3 * ratio} deg", "max_rate": f"{8 * ratio} deg/s", "at": at}
    result = rollover.worst_case(unsprung(50, **limits))
    steering = result.scenario.steering
    assert (result.status, result.ok) == ("none_found", True)
    assert any("search is local" in note for note in result.summary["notes"])
    assert 2.9 < np.abs(steering.angle).max() <= 3
    assert 7.5 < np.abs(np.diff(steering.angle) / np.diff(steering.time)).max() <= 8


@pytest.mark.slow
def test_it_beats_random_weaves_and_a_law_lessens_what_it_finds():
    keys = unsprung(32)
    found, generator = rollover.worst_case(keys), np.random.default_rng(11)
    limits, time = found.summary["worst_steering"], np.linspace(0, 3, 61)
    for frequency in generator.uniform(0.2, 1.2, 10) * 2 * np.pi:
        size = min(limits["max_angle_rad"], limits["max_rate_radps"] / frequency)
        angles = list(size * np.sin(frequency * time))
        weave = {"profile": "points", "time": list(time), "angle": angles, "unit": "rad"}
        result = rollover.simulate(keys | {"steering": weave, "duration": 3})
        assert result.signal("unloading_left").max() < limits["unloading"]
    damped = rollover.worst_case(keys | {"actuator": "high-end"}, BANDED)
    assert damped.summary["worst_steering"]["unloading"] < limits["unloading"] - 0.03


@pytest.mark.slow
def test_the_lowest_speed_at_which_some_steering_tips(cli):
    Path("w.yaml").write_text("model: unsprung\nworst_case: {duration: 3 s, starts: 1}\n")
    speeds = ("--from", "35km/h", "--to", "55km/h")
    status, output, _ = cli("tipup", "w.yaml", "--worst-case", *speeds, "--json")
    lowest = json.loads(output)["tipup_speed_mps"]
    found = rollover.load_scenario("results/w/scenario.yaml")
    assert (status, 35 < 3.6 * lowest <= 46, found.speed) == (0, True, pytest.approx(lowest))
    assert rollover.simulate(found).summary["tip_up_time_s"] is not None


@pytest.mark.slow
def test_a_finer_step_never_gives_a_higher_speed_than_the_default():
    keys = {"vehicle": {"base": "vw_vanagon", "payload": "ncap"}, "model": "unsprung"}
    speeds = {"low": 57 / 3.6, "high": 67 / 3.6}
    coarse = rollover.tipup(keys, worst_case=True, **speeds)
    fine = rollover.tipup(keys, worst_case=True, step=0.5 / 3.6, **speeds)
    assert fine.tipup_speed <= coarse.tipup_speed
    tried = [row["speed_mps"] for row in fine.summary["scan"]]
    below = [speed for speed in tried if speed <= fine.tipup_speed]
    assert 3.6 * np.diff(below).max() <= 0.5 + 1e-9
    assert np.diff(tried).min() > 1e-9
    assert rollover.simulate(fine.scenario).summary["tip_up_time_s"] is not None


@pytest.mark.slow
@pytest.mark.parametrize("limits", [{}, {"rollover_index": 0.99, "roll": "7 deg"}])
@pytest.mark.parametrize("step", [10, 2])
def test_a_search_over_speeds_misses_nothing_that_a_search_at_one_speed_finds(limits, step):
    keys = {"vehicle": {"base": "vw_vanagon", "payload": "ncap"}, "model": "unsprung"}
    keys |= {"worst_case": {"duration": 3, "starts": 1}, "limits": limits}
    result = rollover.tipup(keys, low=55 / 3.6, high=65 / 3.6, step=step / 3.6, worst_case=True)
    assert rollover.worst_case(keys | {"speed": "63.5 km/h"}).status == "tips"
    assert 3.6 * result.tipup_speed < 63.5
    assert rollover.simulate(result.scenario).summary["tip_up_time_s"] is not None
    first = result.summary["limit_speeds_mps"]
    assert first.keys() == limits.keys()
    for row in result.summary["scan"]:
        speed = row["speed_mps"]
        if speed < result.tipup_speed:
            assert rollover.worst_case(keys | {"speed": speed}).status != "tips"
            assert all(first[name] <= speed for name in row["broken_limits"].split())


@pytest.mark.slow
def test_no_row_is_safe_where_some_steering_breaks_a_limit():
    keys = {"model": "unsprung", "worst_case": {"duration": 3, "starts": 1}}
    keys["limits"] = {"roll": "5 deg", "sideslip": "6 deg", "rollover_index": 0.9}
    scan = rollover.tipup(keys, low=20 / 3.6, high=55 / 3.6, worst_case=True).summary["scan"]
    failing = [
        row for row in scan if not rollover.worst_case(keys | {"speed": row["speed_mps"]}).ok
    ]
    assert failing and all(row["status"] != "safe" for row in failing)


def test_it_says_that_it_does_not_seek_the_most_power():
    def notes(**actuator):
        keys = unsprung(25, duration=1, starts=1) | {"actuator": {"base": "modest", **actuator}}
        return " ".join(rollover.worst_case(keys, PAPERS_LAW).summary["notes"])

    assert "max_power" in notes(max_power="3 kW")
    assert "max_power" not in notes()


def test_a_limit_that_holds_up_to_the_tip_up_is_not_said_to_hold_above_it(here):
    keys = {"steering": "fishhook", "duration": "3 s", "limits": {"sideslip": "40 deg"}}
    tips, holds = (rollover.tipup(keys, low=low, high=high) for low, high in ((14, 20), (8, 9)))
    assert "not up to the tip-up speed" in "".join(display.tipup(tips.summary))
    assert "at no speed that was tried" in "".join(display.tipup(holds.summary))
    assert "not exceeded up to the tip-up speed" in rollover.report([tips], "r.html").read_text(
        "utf-8"
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("model: published", "lets the road hold the vehicle down"),
        ("worst_case: {max_angle: 270 deg, at: road_wheel}", "worst_case.max_angle: .*'at'"),
        ("worst_case: {max_rat: 5 deg/s}", "line 1: worst_case.max_rat: .*max_rate"),
        ("worst_case: {max_rate: 5 kg}", "line 1: worst_case.max_rate"),
    ],
)
def test_bad_files(here, text, words):
    Path("w.yaml").write_text(text)
    with pytest.raises(rollover.InputError, match=f"w.yaml.*{words}"):
        rollover.worst_case("w.yaml")


@pytest.mark.parametrize(("last", "warns"), [(10, True), (4, False)])
def test_a_speed_that_rises_after_the_search_warns(last, warns):
    limits = {"duration": 1, "starts": 1, "max_angle": "20 deg"}
    speed = {"time": [0, 1, 3], "value": [5, 5, last]}
    result = rollover.worst_case({"speed": speed, "worst_case": limits})
    words = "at up to 18.0 km/h, and the speed then rises to 36.0 km/h"
    assert (result.status, any(words in w for w in result.warnings)) == ("none_found", warns)
