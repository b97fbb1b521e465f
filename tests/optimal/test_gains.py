"""Solves for the gains of a feedback law."""

import pytest
from conftest import ROOT, TRACKING_ALONE, standard

import rollover

PAPER = ROOT / "scenarios" / "paper"


@pytest.mark.parametrize("mode", ["disjunctive", "conservative"])
def test_one_gain(mode):
    result = rollover.solve(PAPER / f"one_gain_{mode}.yaml")
    assert result.status == "verified"
    assert result.gains["yaw_rate"] == pytest.approx(-4856, rel=0.01)
    assert result.tracking == pytest.approx(0.0869, rel=0.01)
    assert result.summary["past_horizon"]["tips"]
    assert any("Past the horizon" in warning for warning in result.warnings)


@pytest.mark.parametrize("mode", ["disjunctive", "conservative"])
def test_five_gains(mode):
    result = rollover.solve(PAPER / f"five_gains_{mode}.yaml")
    assert result.status == "verified"
    assert list(result.gains.values()) == pytest.approx([0, -26300, -4792, 0, 0], rel=0.01, abs=5)
    assert result.summary["gains_without_effect"] == ["heave", "heave_rate"]
    assert result.gains["heave"] == result.gains["heave_rate"] == 0
    sizes = [result.summary["terms"][name]["rms_N"] for name in ("yaw_rate", "roll_rate")]
    assert sizes == pytest.approx([2560, 490], rel=0.02)
    assert result.dominant_scenario().control.feedback == ("yaw_rate",)


def test_gain_bounds_bind_and_a_firm_law_does_not_warn():
    control = {"feedback": ["yaw_rate"], "bounds": {"yaw_rate": [-10000, -10000]}}
    result = rollover.solve(standard(control=control, objective=TRACKING_ALONE))
    assert result.gains == {"yaw_rate": -10000}
    assert not result.summary["past_horizon"]["tips"]


def test_lateral_acceleration_can_be_fed_back():
    result = rollover.solve(standard(control={"feedback": ["lateral_accel", "steer"]}))
    assert result.status == "verified"
    law = sum(gain * result.signal(name) for name, gain in result.gains.items())
    assert result.signal("force_left") == pytest.approx(law, abs=20)
