"""What is exported from a result stays true to that result."""

import json
import os
import re
import shutil
from pathlib import Path

import pytest
import yaml
from conftest import ROOT

import rollover
from rollover.exporters import export as module
from rollover.results.judgement import checksum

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


def code():
    return {name for name in os.listdir("res") if name.startswith(("rollover_", "."))}


@pytest.mark.parametrize(
    "source", [lambda: "res", lambda: "res/controller.yaml", lambda: rollover.load_result("res")]
)
def test_code_leaves_with_its_result(here, caplog, source):
    saved()
    rollover.export(source(), "c", "res")
    rollover.export(LAW | {"name": "other"}, "c", "res")
    saved(LAW | {"gains": {"yaw_rate": -1}})
    assert code() == {"rollover_other.c", "rollover_other.h", "rollover_other_vectors.csv"}
    assert "removed with it: rollover_ecu.h" in caplog.text


def test_code_that_was_edited_or_is_of_the_users_own_law_stays(here, caplog):
    rollover.export(saved(), "c", "res")
    Path("res/rollover_ecu.c").write_text("/* mine */")
    saved(None)
    assert (len(code()), "was edited" in caplog.text) == (4, True)
    for source in (saved(), LAW):
        with pytest.raises(rollover.OutputError, match=r"rollover_ecu\.c: this was edited"):
            rollover.export(source, "c", "res")
    assert Path("res/rollover_ecu.c").read_text() == "/* mine */"
    saved(None)
    Path("res/controller.yaml").write_text("gains: {roll: -1}")
    rollover.export("res/controller.yaml", "c", "res")
    saved(None)
    assert len(code()) == 7


def test_an_export_from_elsewhere_is_not_taken_for_an_edit(here):
    rollover.export(saved(), "c", "res")
    rollover.export(LAW | {"max_force": 100}, "c", "res")
    rollover.export("res", "c", "res")
    assert defined("MAX_FORCE") == 5000


def test_a_later_run_answers_a_doubt_about_the_limit_and_the_sample_time(here):
    first = {"by": "solve", "status": "verified", "max_force": 2000}
    law = rollover.load_controller(LAW | {"max_force": 5000, "sample_time": 0.01})
    law = law.to_data() | {"judged": first | {"law": checksum(law)}}
    assert len(rollover.export(law, "c", "code")["warnings"]) == 2
    assert rollover.export(saved(law), "c", "code")["warnings"] == []


def test_a_weaker_run_takes_nothing_from_an_earlier_record(here):
    law = rollover.load_controller(LAW | {"max_force": 10_000, "sample_time": 0.01})
    first = {"by": "solve", "status": "verified", "max_force": 10_000, "law": checksum(law)}
    assert rollover.export(saved(law.to_data() | {"judged": first}), "c", "code")["warnings"] == []
    changed = law.to_data() | {"judged": first, "max_force": 5000}
    (warning,) = rollover.export(saved(changed), "c", "code")["warnings"]
    assert "record of 'solve' does not cover" in warning


def test_code_of_the_first_release_is_pointed_out_when_its_result_goes(here, caplog):
    shutil.copytree(ROOT / "tests/data/format1", "res")
    Path("res/rollover_controller.c").write_text("/* as that release wrote it */")
    saved()
    assert "export again: rollover_controller.c" in caplog.text
    assert Path("res/rollover_controller.c").exists()


def test_the_first_releases_solve_is_not_taken_to_have_judged_a_sampled_law(here):
    shutil.copytree(ROOT / "tests/data/format1", "res")
    scenario, summary = (Path("res", name) for name in ("scenario.yaml", "summary.json"))
    keys = yaml.safe_load(scenario.read_text()) | {"actuator": {"sample_time": 0.1}}
    scenario.write_text(yaml.safe_dump(keys))
    stored = "With delay, sampling and sensor errors, travel is out by 15.9 mm."
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"warnings": [stored]}))
    done = rollover.export("res", "c", "res", overrides={"name": "ecu"})
    assert (defined("SAMPLE_TIME"), stored in done["warnings"]) == (0.001, True)
    assert "not sampled" in done["notes"][0]


def test_an_export_does_not_land_in_a_newer_result(here, monkeypatch):
    monkeypatch.setattr(module, "matlab_file", lambda _: saved(None) and b"of the old run")
    with pytest.raises(rollover.OutputError, match="another run has replaced"):
        rollover.export(saved(), "mat", "res")
    assert not Path("res/result.mat").exists()


def test_what_does_not_suit_the_source_is_said(here):
    assert "do nothing" in rollover.export(saved(), "mat", "res", precision="float")["warnings"][0]
    rollover.batch(RUN, "b", controller=LAW, jobs=1, plots=False)
    for format in ("c", "mat"):
        with pytest.raises(rollover.InputError, match="a batch's 'cases'"):
            rollover.export("b", format, "b")
