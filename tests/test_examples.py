"""Runs each script in examples/, and checks what it prints."""

import re
import runpy

from conftest import ROOT


def printed(name, pattern, capsys):
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
    return [float(number) for number in re.findall(pattern, capsys.readouterr().out)]


def test_limit_the_roll(here, capsys):
    free, limited = printed("limit_the_roll.py", r"verified, peak roll (\S+)", capsys)
    assert free > limited == 5


def test_force_over_speed(here, capsys):
    forces = printed("force_over_speed.py", r"verified, peak force (\S+)", capsys)
    assert len(forces) == 3 and 0 < min(forces) <= max(forces) < 1e4


def test_try_a_controller(here, capsys):
    passive, controlled = printed("try_a_controller.py", r"from (\S+) km/h", capsys)
    assert controlled > passive + 10
    assert (here / "results" / "lean" / "rollover_lean.c").is_file()


def test_every_example_has_a_test():
    assert {f"test_{path.stem}" for path in ROOT.glob("examples/*.py")} <= set(globals())
