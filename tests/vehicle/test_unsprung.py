"""The unsprung model, against conservation laws, geometry and MuJoCo."""

from dataclasses import replace

import numpy as np
import pytest
from conftest import PAPERS_LAW, standard

import rollover
from rollover.simulation.simulator import Simulator
from rollover.vehicle.maneuvers import ramp
from rollover.vehicle.parameters import GRAVITY, WHEELS
from rollover.vehicle.unsprung import UNSPRUNG, sprung_body


def energy(vehicle, run):
    """From the position of each mass, differentiated numerically."""
    body, corners = sprung_body(vehicle), vehicle.corners
    strokes = np.array([run[f"stroke_{wheel}"] for wheel in WHEELS])
    masses = np.array([*(corner.axle.unsprung_mass for corner in corners), body.mass])
    places = [
        (c.x, c.y, vehicle.wheel_radius - vehicle.cg_height - s)
        for c, s in zip(corners, strokes, strict=True)
    ]
    places = np.array(
        [np.broadcast_arrays(*place, run.time)[:3] for place in [*places, (body.x, 0, body.height)]]
    )
    x, y, z = (places - np.tensordot(masses, places, 1) / vehicle.mass).transpose(1, 0, 2)
    y, z = (
        y * np.cos(run["roll"]) - z * np.sin(run["roll"]),
        y * np.sin(run["roll"]) + z * np.cos(run["roll"]),
    )
    x, y = (
        x * np.cos(run["yaw"]) - y * np.sin(run["yaw"]),
        x * np.sin(run["yaw"]) + y * np.cos(run["yaw"]),
    )
    velocity = np.gradient(
        [x + run["x"], y + run["y"], z + run["z"]], run.time, axis=-1, edge_order=2
    )
    total = masses @ (velocity**2).sum(axis=0) / 2 + vehicle.weight * run["z"]
    total += (
        body.roll_inertia * run["roll_rate"] ** 2 + body.yaw_inertia * run["yaw_rate"] ** 2
    ) / 2
    for index, (corner, stroke) in enumerate(zip(corners, strokes, strict=True)):
        axle, past_stop = corner.axle, np.maximum(np.abs(stroke) - vehicle.bump_stop, 0)
        total += (
            axle.spring_rate * stroke**2 / 2
            - (corner.static_load - axle.unsprung_mass * GRAVITY) * stroke
        )
        total += axle.anti_roll_bar * ((stroke - strokes[index ^ 1]) / axle.track) ** 2 / 4
        total += vehicle.stop_stiffness * past_stop**2 / 2
        total += run[f"load_{WHEELS[index]}"] ** 2 / vehicle.tire_stiffness / 2
    return total


def test_energy_is_conserved_without_damping():
    vehicle = replace(
        standard(vehicle={"base": "vw_vanagon", "damping": 0}).physical_vehicle(), friction=0
    )
    start = UNSPRUNG.straight_running(vehicle, 10) | {
        "roll_rate": 3.0,
        "z_rate": -1.2,
        "yaw_rate": 0.6,
    }
    run = Simulator(UNSPRUNG, vehicle).run(start, ramp(0, 1), np.linspace(0, 1, 10001))
    assert run.peak("lift_left", "lift_right") > 0.1
    assert run.peak(*UNSPRUNG.strokes) > vehicle.bump_stop
    assert np.ptp(energy(vehicle, run)) < 0.2  # J, of the 4,300 that were put in


@pytest.mark.parametrize(("offset", "falls"), [(-0.3, False), (0.3, True)])
def test_static_tipping_angle_is_geometric(offset, falls):
    rigid = {"base": "parida2013", "spring_rate": 1e7, "damping": 5e4, "tire_stiffness": 1e7}
    vehicle = standard(vehicle=rigid).physical_vehicle()
    roll = np.arctan(0.75 / 0.7) + np.radians(offset)
    start = UNSPRUNG.straight_running(vehicle, 20) | {
        "roll": roll,
        "z": 0.75 * np.sin(roll) + 0.7 * np.cos(roll),
    }
    run = Simulator(UNSPRUNG, vehicle).run(start, ramp(0, 1), np.linspace(0, 2.5, 251))
    assert (run.stop == "rollover") == falls
    assert (run["tipping_left"][0] > 0) == falls


def test_stiff_tires_and_light_wheels_approach_unilateral():
    """Slowly, since `unilateral` omits the sideways motion that roll gives the contact patch."""
    steering = {"profile": "points", "time": [0, 2], "angle": [0, 1], "unit": "deg"}
    scenario, gaps = standard(steering=steering, duration=4), []
    target = rollover.simulate(scenario)
    for factor in (1, 5, 50):
        wheels = {"vehicle.tire_stiffness": 2.2e5 * factor, "vehicle.unsprung_mass": 40 / factor}
        result = rollover.simulate(scenario.with_values(wheels, model="unsprung"))
        gaps.append(abs(result.signal("roll")[-1] / target.signal("roll")[-1] - 1))
    assert gaps[0] > 0.1 > gaps[1] > gaps[2]
    assert gaps[2] < 0.02
    for name in ("yaw_rate", "load_fr"):
        assert result.signal(name)[-1] == pytest.approx(target.signal(name)[-1], rel=0.01)


@pytest.mark.parametrize("vehicle", ["parida2013", "vw_vanagon"])
@pytest.mark.parametrize(
    "law", [None, {"gains": {"yaw_rate": -2000}}], ids=["passive", "controlled"]
)
def test_mujoco_agrees(vehicle, law):
    referee = pytest.importorskip("benchmarks.referee")
    law = law and rollover.load_controller(law)
    scenario = standard(
        vehicle=vehicle,
        model="unsprung",
        steering="nhtsa_fishhook",
        duration=3,
        actuator="high-end",
    )
    difference, lift = referee.roll_difference(scenario, law)
    assert lift > 0.05
    assert np.degrees(difference) < 0.1
    speed = rollover.tipup(scenario, law, low=12).summary["tipup_speed_mps"]
    assert [referee.tips(scenario, law, speed + change / 3.6) for change in (-2, 2)] == [
        False,
        True,
    ]


@pytest.mark.parametrize(
    "changes",
    [
        {"control": "independent", "constraints": "conservative"},
        {"control": {"feedback": ["yaw_rate", "roll_rate"]}},
    ],
)
def test_each_kind_of_control_is_verified(changes):
    assert rollover.solve(standard(model="unsprung", **changes)).status == "verified"


def test_lift_cap_and_end_condition_bind():
    free = rollover.solve(standard(model="unsprung", N=101))
    held = rollover.solve(standard(model="unsprung", N=101, max_lift="2 mm", end_condition=True))
    assert free.status == held.status == "verified"
    assert (
        free.summary["peaks"]["wheel_lift_m"]
        > 0.008
        > 0.004
        > held.summary["peaks"]["wheel_lift_m"]
    )
    assert (
        abs(free.signal("roll_rate")[-1])
        > 0.1
        > np.radians(2.001)
        > abs(held.signal("roll_rate")[-1])
    )
    assert min(held.signal(f"load_{wheel}")[-1] for wheel in WHEELS) > 0


def test_tip_up_is_two_inches_of_two_wheel_lift():
    result = rollover.simulate(standard(model="unsprung", duration=3, N=1501), PAPERS_LAW)
    moment = result.summary["tip_up_time_s"]
    lifts = [
        np.interp(moment, result.time, result.signal(f"lift_{wheel}")) for wheel in ("fr", "rr")
    ]
    assert min(lifts) == pytest.approx(0.0508, abs=2e-3)


def test_a_tip_up_fails_a_run_unless_max_lift_allows_it():
    scenario = standard(model="unsprung", speed="52 km/h", duration=3)
    tipped = rollover.simulate(scenario)
    assert tipped.summary["peaks"]["two_wheel_lift_m"] == pytest.approx(0.074, abs=1e-3)
    assert tipped.status == "violated" and "Two-wheel lift is out by" in tipped.summary["message"]
    assert rollover.simulate(scenario.with_values(max_lift="200 mm")).status == "safe"


def test_a_solve_constrains_against_tip_up():
    scenario = standard(model="unsprung", duration=2.3, N=93, objective={"tracking": 0}, speed=22.2)
    held, allowed = rollover.solve(scenario), rollover.solve(scenario.with_values(max_lift=0.5))
    assert held.status == allowed.status == "verified"
    lifts = [result.summary["peaks"]["two_wheel_lift_m"] for result in (held, allowed)]
    assert lifts[0] < 0.0508 < lifts[1]
