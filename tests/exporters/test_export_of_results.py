"""What is exported from a result stays true to that result."""

import os
import re
from pathlib import Path

import pytest

import rollover
from rollover.exporters import export as module

RUN = {"steering": "step_steer", "duration": "auto", "actuator": "modest"}
LAW = {"name": "ecu", "gains": {"yaw_rate": -9000}}


def saved(law=LAW):
    return rollover.simulate(RUN, law).save("res", plots=False)


def defined(name):
    return float(re.search(rf"{name} (\S+)", Path("res/rollover_ecu.h").read_text())[1])


def test_a_law_is_exported_with_the_limit_and_sample_time_that_it_ran_at(here):
    assert rollover.export(saved(), "c", "res")["warnings"] == []
    assert (defined("MAX_FORCE"), defined("SAMPLE_TIME")) == (5000, 0.01)
    assert "steering angle at the road wheels" in Path("res/rollover_ecu.h").read_text()


def test_a_limit_that_was_never_reached_in_the_run_is_warned_of(here):
    (warning,) = rollover.export(saved(LAW | {"max_force": 10_000}), "c", "res")["warnings"]
    assert re.search("saturates at 10000 N.* limited to 5000 N", warning)


def test_code_leaves_with_its_result_unless_it_was_edited(here):
    rollover.export(saved(), "c", "res")
    rollover.export(Path("res/controller.yaml"), "c", "res", overrides={"name": "second"})
    rollover.export(LAW | {"name": "other"}, "c", "res")
    Path("res/rollover_ecu.c").write_text("/* mine */")
    saved(LAW | {"gains": {"yaw_rate": -1}})
    left = {name for name in os.listdir("res") if name.startswith(("rollover_", "."))}
    others = {"rollover_other.c", "rollover_other.h", "rollover_other_vectors.csv"}
    assert left == others | {"rollover_ecu.c"}


def test_an_export_does_not_land_in_a_newer_result(here, monkeypatch):
    monkeypatch.setattr(module, "matlab_file", lambda _: saved(None) and b"of the old run")
    with pytest.raises(rollover.OutputError, match="another run has replaced"):
        rollover.export(saved(), "mat", "res")
    assert not Path("res/result.mat").exists()


def test_what_does_not_suit_the_source_is_said(here):
    assert "do nothing" in rollover.export(saved(), "mat", "res", precision="float")["warnings"][0]
    rollover.batch(RUN, "b", controller=LAW, jobs=1, plots=False)
    with pytest.raises(rollover.InputError, match="under 'cases'"):
        rollover.export("b", "c", "b")
