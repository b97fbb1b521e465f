"""Vehicle values from a log whose truth is known."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from conftest import PUBLIC_DATA, needs_public_data

import rollover
from benchmarks import fit_coverage, validation
from rollover.simulation.run_setup import RunSetup
from rollover.studies.fitting.estimation import Estimator, correlation_length
from rollover.studies.fitting.stretches import stretch
from rollover.studies.fitting.unknowns import Unknowns


@pytest.fixture(scope="module")
def drive():
    return fit_coverage.sweep_drive(10.0)


@pytest.fixture
def keys(drive, here):
    return fit_coverage.noisy_log(drive, Path("log.csv"), seed=0)


def test_known_values_come_back_within_their_uncertainty(drive, here):
    logs = (fit_coverage.noisy_log(drive, Path("log.csv"), seed) for seed in range(4))
    sizes = np.abs([fit_coverage.deviations(rollover.fit(keys)) for keys in logs])
    assert sizes.max() < 3.5 and 0.5 < np.sqrt(np.mean(sizes**2)) < 1.6


def test_the_command_writes_a_vehicle_that_follows_the_log(keys, cli):
    keys["fit"]["windows"] = [[0, 4], {"start": 5, "end": 10}]
    Path("s.yaml").write_text(yaml.safe_dump(keys))
    status, output, _ = cli("fit", "s.yaml", "--out", "out", "--json")
    assert (status, json.loads(output)["held_out_s"]) == (0, [[3, 4], [8.75, 10]])
    assert Path("out/measured.png").exists()
    result = rollover.load_result("out")
    assert result.signal("measured_yaw_rate_radps")[:100].std() > 0.01
    run = rollover.simulate(keys | {"vehicle": "out/vehicle.yaml", "duration": 10})
    before = rollover.simulate(keys | {"duration": 10}).summary["measured"]
    for name, noise in fit_coverage.NOISE.items():
        assert run.summary["measured"][name]["rms_error"] == pytest.approx(noise, rel=0.1)
    assert before["yaw_rate"]["rms_error"] > 2 * fit_coverage.NOISE["yaw_rate"]


def test_what_is_held_out_does_not_move_the_fit(keys):
    clean, table = rollover.fit(keys), np.loadtxt("log.csv", delimiter=",", skiprows=1)
    table[760:, 3] *= 3
    np.savetxt(
        "log.csv",
        table,
        "%.9g",
        ",",
        header=Path("log.csv").read_text().split("\n")[0],
        comments="",
    )
    spoilt = rollover.fit(keys)
    assert spoilt.summary["parameters"] == clean.summary["parameters"]
    assert spoilt.status == "poor_fit" and "held-out data, yaw_rate" in spoilt.summary["message"]


def test_values_that_the_data_cannot_tell_are_named(keys):
    keys["fit"]["parameters"] = [
        "tire.front.stiffness",
        "tire.rear.stiffness",
        "yaw_inertia",
        "travel",
        "spring_rate.front",
        "anti_roll_bar.front",
    ]
    result = rollover.fit(keys)
    doubts = {row["key"]: row["doubt"] for row in result.summary["parameters"] if row["doubt"]}
    assert set(doubts) == {"travel", "spring_rate.front", "anti_roll_bar.front"}
    assert "trades against anti_roll_bar.front" in doubts["spring_rate.front"]
    assert result.scenario.vehicle.travel == pytest.approx(0.15)
    assert (
        "travel: 0.15 NOT DETERMINED"
        in (result.save("out", plots=False) / "vehicle.yaml").read_text()
    )


@pytest.mark.parametrize("model", ["unilateral", "unsprung"])
def test_the_derivatives_match_differences(keys, model):
    keys["steering"] |= {"at": "hand_wheel"}
    changes = {
        "model": model,
        "duration": "auto",
        "vehicle.steering_ratio": 1.1,
        "vehicle.payload": "ncap",
    }
    scenario = rollover.load_scenario(keys, changes)
    setup, unknowns = RunSetup(scenario), Unknowns(scenario, ("cg_height", "steering_ratio"))
    estimator = Estimator(setup, unknowns, print)
    part = [stretch(setup, scenario.remarks.measured, (3, 5), 0.01)]
    exact = estimator.errors(np.zeros(2), part, slopes=True)["roll_rate"][1:]
    for row, step in zip(exact, 1e-3 * np.eye(2), strict=True):
        after, before = (estimator.errors(at, part)["roll_rate"][0] for at in (step, -step))
        assert row == pytest.approx((after - before) / 2e-3, abs=1e-3 * np.abs(row).max())


def test_correlation_length_of_a_first_order_process():
    from scipy.signal import lfilter

    noise = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=200_000))
    assert correlation_length(noise) == pytest.approx((1 + 0.8) / (1 - 0.8), rel=0.1)


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"fit.parameters": ["yaw_inertai"]}, "did you mean 'yaw_inertia'"),
        ({"fit.parameters": ["damping", "damping.rear"]}, "covered by an earlier one"),
        ({"fit.parameters": []}, "name the values"),
        ({"fit.measured": {"yaw": "yaw_rate"}}, "fit.measured.yaw: unknown key"),
        ({"fit.measured": {"yaw_rate": "gyro"}}, "fit.measured.yaw_rate: .*no column 'gyro'"),
        ({"fit.measured": {"roll": "yaw_rate"}}, "not an angle's"),
        ({"fit.measured": {"yaw_rate": {"column": "yaw_rate", "flip": True}}}, "flip: true"),
        ({"fit.measured": {"yaw_rate": {"column": "v", "unit": "rad/s"}}}, "no vehicle does"),
        ({"fit.windows": [[5, 20]]}, "from 0 s to 10 s"),
        ({"fit.windows": [[0, 5], [4, 9]]}, "overlaps"),
        ({"steering": "fishhook"}, "speed: this names a column of the steering log"),
    ],
)
def test_mistakes_are_named(keys, changes, words):
    with pytest.raises(rollover.InputError, match=words):
        rollover.fit(rollover.load_scenario(keys, changes))


@needs_public_data
def test_a_real_cars_log_is_followed_with_the_fitted_values():
    """The fit itself is a benchmark. These are its values, on the half that it did not see."""
    front, rear = (
        {"model": "proportional", "stiffness": k, "peak": p}
        for k, p in ((17.05, 1.035), (23.37, 1.168))
    )
    log = {"profile": "file", "path": PUBLIC_DATA / "measured" / "revs_250lm.csv", "start": 287.5}
    keys = {
        "vehicle": validation.FERRARI | {"tire": {"front": front, "rear": rear}, "yaw_inertia": 951}
    }
    keys |= {"steering": log, "speed": {"column": "vx_mps"}, "duration": "auto"}
    keys |= {"fit": {"measured": {"yaw_rate": "yaw_rate_radps", "sideslip": "sideslip_rad"}}}
    errors = rollover.simulate(keys).summary["measured"]
    assert np.degrees(errors["yaw_rate"]["rms_error"]) < 1.8
    assert np.degrees(errors["sideslip"]["rms_error"]) < 0.7


def test_a_dead_sensor_is_refused(keys):
    header = Path("log.csv").read_text().split("\n")[0]
    table = np.loadtxt("log.csv", delimiter=",", skiprows=1)
    table[:, 3] = 0
    np.savetxt("log.csv", table, "%.9g", ",", header=header, comments="")
    with pytest.raises(rollover.InputError, match="yaw_rate: this column never changes"):
        rollover.fit(keys)


def test_an_override_reaches_below_a_columns_name(keys):
    keys["fit"]["measured"] = {"yaw_rate": "yaw_rate"}
    scenario = rollover.load_scenario(keys, {"fit.measured.yaw_rate.flip": True})
    assert scenario.fit.measured["yaw_rate"].flip
