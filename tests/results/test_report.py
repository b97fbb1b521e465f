import json
import os
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from importlib import import_module
from pathlib import Path

import pytest
from conftest import PAPERS_LAW, ROOT

import rollover
from rollover.results import display
from rollover.results.report import page as page_module
from rollover.results.report.repeat import repeat_of
from rollover.results.report.vehicle import vehicle_values

MARKUP = '<script>alert(1)</script><img src="x"> {{ 7*7 }} &amp;'
OLD = ROOT / "tests" / "data" / "format1"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.commands, self.text = [], [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data
        if self.tags[-1:] == ["code"] and data.strip():
            self.commands += [shlex.split(data)] * data.startswith("rollover ")


def read(results):
    return Page(rollover.report(results, "r.html").read_text("utf-8"))


@pytest.fixture
def no_figures(here, monkeypatch):
    monkeypatch.setattr(page_module, "_figures", lambda result: [])


@pytest.fixture(scope="module")
def marked_up():
    vehicle = {"base": "vw_vanagon", "name": MARKUP, "payload": "ncap"}
    keys = {"name": MARKUP, "vehicle": vehicle, "steering": "step_steer"}
    result = rollover.simulate(keys | {"actuator": {"name": MARKUP}}, PAPERS_LAW | {"name": MARKUP})
    result.summary["warnings"].append(f"Mind {MARKUP}")
    return result


def test_the_page_is_self_contained_and_text_stays_text(here, marked_up):
    page = read([marked_up, OLD])
    assert "script" not in page.tags and f"Mind {MARKUP}" in page.text
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert page.tags.count("img") >= 2
    parts = ["Verdicts", "stays within its limits", "payload", "Shaded", "Figures", "Repeating"]
    assert sorted(parts, key=page.text.index) == parts


def test_the_commands_repeat_the_results(cli, no_figures, marked_up):
    marked_up.save("-it's $here", plots=False)
    search = {"steering": "fishhook", "duration": "3 s"}
    found = rollover.tipup(search, low=14, high=20, step=1)
    found.save("tip", plots=False)
    page = read(["-it's $here", "tip"])
    for command in page.commands:
        assert cli(*command[1:], "--no-plots")[0] == 0
    first, second = (rollover.load_result(f"repeated/{number}") for number in (1, 2))
    assert first.summary["peaks"] == pytest.approx(marked_up.summary["peaks"])
    assert second.tipup_speed == pytest.approx(found.tipup_speed)
    assert f"tips up at {3.6 * found.tipup_speed:.1f} km/h" in page.text


def test_the_command_has_the_step_of_the_search():
    search = {"steering": "fishhook", "duration": "3 s"}
    bisected_at_once = rollover.tipup(search, low=14, high=20, step=3)
    assert "--step 10.8km/h" in repeat_of(bisected_at_once, Path("tip"), 1).command
    stored_without_it = rollover.tipup(search, low=12, high=20, step=1)
    del stored_without_it.summary["step_mps"]
    assert "--step 3.6km/h" in repeat_of(stored_without_it, Path("tip"), 1).command


def test_a_result_with_a_plug_in_needs_no_code(here, no_figures):
    examples = ROOT / "examples"
    own = f"{examples / 'threshold_controller.py'}:Threshold"
    run = ["simulate", examples / "sloshing_van.yaml", "--set", "duration=0.5", "--no-plots"]
    run += ["--plugin", examples / "sloshing_cargo.py", "--controller", own, "--out", "own"]
    subprocess.run([sys.executable, "-m", "rollover", *run], check=True, capture_output=True)
    (command,) = read("own").commands
    assert command[3:7] == ["--controller", own, "--plugin", "sloshing_cargo.py"]


def test_assumed_values_are_marked():
    def assumed(**changes):
        vehicle = {"base": "vw_vanagon", "name": "mine", **changes}
        result = rollover.simulate({"vehicle": vehicle, "steering": "step_steer", "duration": 0.2})
        return {row.label for row in vehicle_values(result) if row.is_assumed}

    assert assumed() == {"tire", "friction factor", "travel", "steering ratio"}
    changed = assumed(travel="0.17 m", roll_inertia=None, payload="ncap")
    assert changed == {"tire", "friction factor", "steering ratio", "roll inertia", "payload"}


def test_what_a_fit_or_a_sizing_set_is_not_called_given():
    vehicle = {"base": "vw_vanagon", "tire": "commonroad", "max_force": "3 kN"}
    run = rollover.simulate({"vehicle": vehicle, "steering": "step_steer", "duration": 0.2})

    def origins(**found):
        result = replace(run, summary={**run.summary, **found})
        return {row.label: row.origin for row in vehicle_values(result)}

    known = {"tire.front.stiffness": True, "roll_stiffness": True, "roll_damping": False}
    fitted = origins(parameters=[{"key": key, "determined": is_} for key, is_ in known.items()])
    assert fitted["spring rate"] == fitted["anti-roll bar"] == "fitted to the log"
    assert fitted["damping"] == "not determined by the log"
    assert fitted["tire"] == "stiffness fitted to the log, and the rest given"
    sized = origins(least={"key": "actuator.max_force", "value": 3000})
    assert sized["max force"] == "set by the search for its least value"


def test_free_forces_are_called_a_bound_and_a_failure_is_no_result(no_figures, solved):
    assert "free forces, a bound" in read(solved).text
    text = read(replace(solved, summary={**solved.summary, "status": "not_converged"})).text
    assert "gives no answer" in text and "keep the vehicle within" not in text


def test_a_kind_with_no_sentences_shows_its_own_table(no_figures, marked_up, monkeypatch):
    least = {"key": "actuator.max_force", "value": 900}
    summary = {**marked_up.summary, "command": "weigh", "status": "found", "least": least}
    other = replace(marked_up, summary=summary)
    assert "The weigh study ended with the status “found”" in read(other).text
    monkeypatch.setattr(display, "describe", lambda summary: ["heading", "  least  900 N"])
    page = read(other)
    assert page.text.index("least  900 N") < page.text.index("Shaded")
    assert "--least" in page.commands[0]


def test_only_a_report_is_replaced(cli, no_figures):
    Path("mine.html").write_text("mine")
    status, _, error = cli("report", OLD, "--out", "mine.html")
    assert (status, Path("mine.html").read_text()) == (2, "mine") and "left as it is" in error
    for _ in range(2):
        status, output, _ = cli("report", OLD, "--out", "new/r.html", "--json")
        assert (status, Path(json.loads(output)["file"])) == (0, Path("new/r.html"))


def test_bad_input(no_figures, marked_up):
    rollover.compare([marked_up], "both", plots=False)
    Path("many").mkdir()
    Path("many/summary.json").write_text('{"format_version": 1, "command": "batch"}')
    summary = json.loads(Path(shutil.copytree(OLD, "cut"), "summary.json").read_text())
    del summary["peaks"]
    Path("cut/summary.json").write_text(json.dumps(summary))
    for results, out, words in (
        ([], "r.html", "nothing to report"),
        (["nowhere"], "r.html", "name a result folder"),
        (["s.yaml"], "r.html", "name a result folder"),
        ([3], "r.html", "give results or their folders"),
        (["many"], "r.html", "many/cases/"),
        (["both"], "r.html", "the results that it compares"),
        (["cut"], "r.html", "missing or damaged"),
        ([OLD], "r.pdf", "one HTML file"),
        ([OLD], "s.yaml/r.html", "not a folder"),
    ):
        with pytest.raises(rollover.InputError, match=words):
            rollover.report(results, out)
    assert not Path("r.html").exists()


@pytest.mark.skipif(not shutil.which("chromium"), reason="no browser")
def test_a_browser_keeps_text_as_text(here, marked_up):
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    address = rollover.report(marked_up, "r.html").resolve().as_uri()
    command = ["chromium", *flags, f"--user-data-dir={here / 'profile'}", "--dump-dom", address]
    page = Page(subprocess.run(command, capture_output=True, timeout=60).stdout.decode())
    assert MARKUP in page.text and "script" not in page.tags and "img" in page.tags


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_first_releases_module_does_not_hide_the_function(monkeypatch):
    monkeypatch.delitem(sys.modules, "rollover.report", raising=False)
    import_module("rollover.report")
    assert rollover.report is page_module.report
