"""The models' declarations, and that the other layers follow them."""

import re
from dataclasses import replace

import numpy as np
import pytest
from conftest import PAPERS_LAW, ROOT, standard

import rollover
from rollover.results.columns import result_signals
from rollover.vehicle.models import MODELS
from rollover.vehicle.parameters import WHEELS
from rollover.vehicle.signals import ForceChannel

CORNER_FORCES = tuple(
    ForceChannel(f"force_{wheel}", "N", "at one corner", (wheel,), side)
    for wheel, side in zip(WHEELS, (1, -1, 1, -1), strict=True)
)


@pytest.mark.parametrize("model", MODELS.values(), ids=list(MODELS))
def test_a_model_gives_exactly_the_signals_that_it_declares(model):
    vehicle = standard().physical_vehicle()
    rates, signals = model.evaluate(vehicle, model.straight_running(vehicle, 20), [0, 0], 0.01)
    assert (set(rates), set(signals)) == (set(model.states), set(model.signals))


def test_every_signal_is_in_the_manual_with_its_unit():
    text = (ROOT / "docs" / "signals.md").read_text(encoding="utf-8")
    units = {}
    for names, unit in re.findall(r"^\| (`.*?) \|(.*?)\|", text, re.M):
        units |= dict.fromkeys(re.findall(r"`(\S+)`", names), unit.strip().replace("²", "2"))
    for model in MODELS.values():
        for name, signal in result_signals(model).items():
            family = re.sub(r"_(left|right)$", "_SIDE", re.sub(r"_[fr][lr]$", "_WHEEL", name))
            assert units[family] == signal.unit


def test_a_force_for_each_corner_needs_only_its_declaration(here, monkeypatch):
    scenario = standard(N=41, constraints="conservative", actuator={"bandwidth": 10})
    independent = scenario.with_values(control="independent")
    two_sides, law_run = rollover.solve(independent), rollover.simulate(scenario, PAPERS_LAW)
    monkeypatch.setitem(MODELS, "unilateral", replace(MODELS["unilateral"], channels=CORNER_FORCES))

    same_law = rollover.simulate(scenario, PAPERS_LAW)
    assert same_law.signal("force_rl") == pytest.approx(law_run.signal("force_left"))
    assert same_law.summary["peaks"] == pytest.approx(law_run.summary["peaks"])

    four_corners = rollover.solve(independent)
    assert four_corners.status == "verified"
    assert four_corners.objective < 0.9 * two_sides.objective
    loaded = rollover.load_result(four_corners.save("out"))
    assert np.array_equal(loaded.signal("force_rr_N"), four_corners.signal("force_rr"))
