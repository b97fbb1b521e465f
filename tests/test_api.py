"""The Opti object, solving again, and results in memory and on disk."""

import json
import os
import pickle

import casadi as ca
import numpy as np
import pytest
from conftest import ROOT, standard
from scipy.io import loadmat

import rollover
from rollover import formulation

QUICK = {"N": 61, "constraints": "conservative"}


def test_a_constraint_on_the_opti_takes_effect():
    problem = rollover.build(standard(N=61))
    free = problem.solve()
    roll = problem.signal("roll")
    assert isinstance(problem.opti, ca.Opti)
    assert roll.shape == (61, 1)
    problem.opti.subject_to(problem.opti.bounded(-0.1, roll, 0.1))
    held = problem.solve()
    assert held.status == "verified"
    assert np.abs(free.signal("roll")).max() > 0.15
    assert np.abs(held.signal("roll")).max() == pytest.approx(0.1, abs=1e-4)
    assert held.objective > free.objective


def test_the_untouched_opti_gives_the_same_optimum():
    problem = rollover.build(standard(**QUICK))
    opti, result = problem.opti, problem.solve()
    assert result.objective == pytest.approx(rollover.solve(standard(**QUICK)).objective, rel=1e-3)
    assert opti.value(opti.f) == pytest.approx(result.objective)
    assert opti.solve().value(opti.f) == pytest.approx(result.objective, rel=0.02)


def test_a_new_objective_with_a_variable_of_the_users_own():
    problem = rollover.build(standard(**QUICK))
    usual, opti = problem.solve(), problem.opti
    peak, force = opti.variable(), problem.signal("force_left") / 1e3
    opti.subject_to([force <= peak, -force <= peak])
    opti.minimize(peak + opti.f)
    result = problem.solve()
    assert result.status == "verified"
    assert problem.value(peak) == pytest.approx(
        np.abs(result.signal("force_left")).max() / 1e3, abs=1e-3
    )
    assert result.summary["peaks"]["force_N"] < 0.8 * usual.summary["peaks"]["force_N"]


def test_an_impossible_constraint_is_reported():
    problem = rollover.build(standard(**QUICK))
    problem.opti.subject_to(problem.signal("roll")[30] >= 0.5)
    result = problem.solve()
    assert result.status == "infeasible"
    assert "added to the Opti" in result.summary["message"]
    assert rollover.solve(standard(**QUICK)).status == "verified"


@pytest.mark.parametrize(
    "change", [{}, {"speed": "81 km/h"}, {"steering.amplitude": "7.6 deg"}, {"vehicle.mass": 1420}]
)
def test_a_neighbouring_case_solves_warm_with_no_rebuild(change, monkeypatch):
    problem = rollover.build(standard(constraints="conservative"))
    problem.solve()
    cold = rollover.solve(problem.scenario.with_values(change))
    monkeypatch.setattr(formulation, "Transcription", None)
    warm = problem.update(change).solve()
    assert warm.status == "verified"
    assert warm.objective == pytest.approx(cold.objective, rel=1e-3)
    assert warm.summary["solver"]["iterations"] < cold.summary["solver"]["iterations"] * 0.7


def test_an_open_opti_keeps_its_constraints_through_an_update():
    problem = rollover.build(standard(**QUICK))
    problem.opti.subject_to(problem.signal("roll") <= 0.05)
    result = problem.update(speed="70 km/h").solve()
    assert result.signal("x_rate")[0] == pytest.approx(70 / 3.6)
    assert result.signal("roll").max() == pytest.approx(0.05, abs=1e-4)
    with pytest.raises(rollover.InputError, match=r"rollover\.build"):
        problem.update(N=71)


def test_unknown_signal_suggests_the_nearest(solved):
    with pytest.raises(rollover.InputError, match="did you mean 'roll_rate'"):
        solved.signal("rollrate")
    assert np.array_equal(solved.signal("roll_rad"), solved.signal("roll"))


def test_result_survives_its_folder(solved, here):
    solved.save("out", plots=False, mat=True)
    loaded = rollover.load_result("out")
    assert loaded.summary == json.loads(json.dumps(solved.summary))
    assert loaded.scenario.to_data() == solved.scenario.to_data()
    for name, values in solved.signals.items():
        assert np.array_equal(loaded.signal(name), values)
    assert np.array_equal(loaded.passive["roll"], solved.passive["roll"])
    assert np.array_equal(loadmat("out/result.mat")["roll_rad"][:, 0], solved.signal("roll"))
    assert pickle.loads(pickle.dumps(loaded)).objective == solved.objective
    assert (here / "out/trajectory.csv").read_text().split("\n")[0] == (
        "t_s,x_m,y_m,z_m,yaw_rad,roll_rad,x_rate_mps,y_rate_mps,z_rate_mps,yaw_rate_radps,"
        "roll_rate_radps,steer_rad,force_left_N,force_right_N,load_fl_N,load_fr_N,load_rl_N,"
        "load_rr_N,lateral_accel_mps2,rollover_index,x_ref_m,y_ref_m"
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("target", "failing_call"),
    [("pathlib.Path.write_bytes", 3), ("os.replace", 2), ("os.replace", 8)],
)
def test_a_failed_write_leaves_the_earlier_result(solved, here, monkeypatch, target, failing_call):
    folder = solved.save("out", plots=False)
    before, newer = contents(folder), rollover.simulate(standard())
    original, calls = (os.replace if target == "os.replace" else type(here).write_bytes), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == failing_call:
            raise OSError(28, "No space left on device")
        return original(*arguments)

    monkeypatch.setattr(target, failing)
    with pytest.raises(rollover.OutputError, match="No space left"):
        newer.save("out", plots=False)
    assert contents(folder) == before


def test_saving_replaces_only_an_earlier_result(solved, here):
    folder = solved.save("out", plots=False)
    (folder / "notes.txt").write_text("mine")
    rollover.simulate(standard()).save("out", plots=False)
    assert set(contents(folder)) == {
        "notes.txt",
        "summary.json",
        "scenario.yaml",
        "trajectory.csv",
        "signals.csv",
    }
    (here / "scenario.yaml").write_text("mine")
    with pytest.raises(rollover.OutputError, match="not part of an earlier result"):
        solved.save(".", plots=False)
    assert (here / "scenario.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("summary.json", '"format_version": 1', '"format_version": 2', "upgrade rollover"),
        ("summary.json", "{", "", "no readable summary.json"),
        ("trajectory.csv", "\n0.01,", "\nx,", "trajectory.csv, line 3"),
    ],
)
def test_a_damaged_result_names_its_file(solved, here, name, old, new, words):
    path = solved.save("out", plots=False) / name
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(rollover.InputError, match=words):
        rollover.load_result("out")


def test_a_stored_result_of_format_1_opens_and_solves_again():
    """These files are as a user would have stored them. Never write them again."""
    stored = rollover.load_result(ROOT / "tests" / "data" / "format1")
    assert stored.controller.gains == stored.gains
    assert len(stored.signal("roll")) == len(stored.passive["roll"]) == 11
    assert rollover.solve(stored.scenario).objective == pytest.approx(stored.objective, rel=0.01)
