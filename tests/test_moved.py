"""Programs written against the first release still import."""

import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec

import pytest
from conftest import ROOT

import rollover
from rollover.moved import MOVED, RENAMED

RELEASED = (ROOT / "tests" / "data" / "released_modules.txt").read_text().split()


@pytest.mark.parametrize("name", RELEASED)
def test_every_released_module_imports_and_one_that_moved_says_where(name, recwarn, monkeypatch):
    has_moved = not find_spec(name).origin
    if has_moved:
        monkeypatch.delitem(sys.modules, name, raising=False)
    import_module(name)
    assert any(f"{name} has moved to" in str(item.message) for item in recwarn) == has_moved


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_old_names_give_the_same_objects():
    from rollover.course import Course
    from rollover.output.result_files import load_result
    from rollover.problem import solve

    from rollover.simulation import Simulator, run_setup, simulator
    from rollover.studies.synthesis import synthesize

    assert (solve, synthesize) == (rollover.solve, rollover.synthesize)
    assert load_result is rollover.load_result
    assert (Course, Simulator) == (run_setup.RunSetup, simulator.Simulator)
    for path in RENAMED:
        module, _, name = path.rpartition(".")
        assert module in MOVED and getattr(import_module(f"rollover.{module}"), name)
    with pytest.raises(ImportError):
        from rollover.course import never_existed  # noqa: F401


def test_the_warning_points_at_the_users_line_and_documented_names_have_none(here):
    (here / "mine.py").write_text(
        "from rollover import *\n"
        "from rollover.ocp.node import Node\n"
        "from rollover.ocp.problem import Instance, OptimalControlProblem\n"
        "from rollover.ocp.solvers import solve\n"
        "from rollover.ocp import disjunction, opti, schemes, transcription\n"
        "from rollover.verification import Check\n"
    )
    run = subprocess.run([sys.executable, "mine.py"], capture_output=True, text=True, check=True)
    assert run.stderr.count("Warning") == 1
    assert "mine.py:6: DeprecationWarning: rollover.verification has moved to" in run.stderr


def test_the_scan_over_speeds_is_still_found_in_the_tip_up_module():
    with pytest.warns(DeprecationWarning, match="speed_search"):
        from rollover.studies.tipup import lowest_tipping_speed
    assert lowest_tipping_speed(lambda speed: speed >= 15, 10, 20, 5) == 15
