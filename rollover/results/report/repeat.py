"""The command that repeats a result from the files in its folder."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rollover.datatypes import Data
from rollover.inputs.own_code import names_own_code
from rollover.inputs.units import KMH
from rollover.results.result import Result

_SOURCES = {"synthesize": "synthesis.yaml", "size": "sizing.yaml"}
_FIND_THEIR_OWN_LAW = ("solve", "synthesize", "fit")


class Repeat(NamedTuple):
    """`needs` says what the command takes that the result's folder does not hold."""

    command: str
    needs: list[str]


def repeat_of(result: Result, folder: Path | None, number: int) -> Repeat:
    summary: Data = result.summary
    name, needs = summary["command"], list[str]()
    if folder is None:
        folder = Path(f"result-{number}")
        needs.append(f"First save this result from Python, with result.save('{folder}').")
    source = _path(folder / _SOURCES.get(name, "scenario.yaml"))
    if name == "fit":
        source = "SCENARIO"
        needs.append("Replace SCENARIO by the original file, since a result does not hold its log.")
    arguments = ["rollover", name, source, *_options(summary)]
    if own := summary.get("own_controller"):
        is_file = names_own_code(own)
        arguments += ["--controller", _path(own) if is_file else f"FILE.py:{own}"]
        needs.append(
            "The controller's file is not part of the result; give its path if it has moved."
            if is_file
            else f"Replace FILE.py by the file that defines {own}, with the settings that it had."
        )
    elif summary.get("sized_for") == "synthesis":
        arguments.append("--synthesized")
    elif result.controller and name not in _FIND_THEIR_OWN_LAW:
        arguments += ["--controller", _path(folder / "controller.yaml")]
    for plugin in dict.fromkeys(record["source"] for record in summary.get("plugins", ())):
        arguments += ["--plugin", _path(plugin)] * plugin.endswith(".py")
        needs.append(f"The plug-in from {plugin} is not part of the result, so you must supply it.")
    if summary.get("opti_changed"):
        needs.append("The problem was changed in Python, and this command lacks those changes.")
    return Repeat(shlex.join([*arguments, "--out", f"repeated/{number}"]), needs)


def _path(path: Path | str) -> str:
    """One that starts with a dash would be read as an option."""
    text = Path(path).as_posix()
    return f"./{text}" if text.startswith("-") else text


def _step_shown_by(scan: list[Data]) -> float | None:
    """A guess for a stored result without `step_mps`. It fails if the first step was bisected."""
    gaps = np.diff([row["speed_mps"] for row in scan])
    shows = gaps.size and np.isclose(gaps[0], gaps.max()) and gaps[0] >= 0.5 * KMH
    return float(gaps[0]) if shows else None


def _options(summary: Data) -> list[str]:
    options = ["--sensitivity"] * ("sensitivity" in summary)
    if "scan" in summary:
        low, high = summary["searched_mps"]
        options += ["--from", f"{low / KMH:.8g}km/h", "--to", f"{high / KMH:.8g}km/h"]
        if step := summary.get("step_mps") or _step_shown_by(summary["scan"]):
            options += ["--step", f"{step / KMH:.8g}km/h"]
        options += ["--worst-case"] * ("worst_steering" in summary)
    if "uncertainty" in summary:
        options += ["--uncertainty", "--samples", str(len(summary["uncertainty"]["samples"]))]
    if least := summary.get("least"):
        options += ["--least", least["key"]]
    if test := summary.get("test"):
        options += ["--test", test]
    if rating := summary.get("gvwr_kg"):
        options += ["--gvwr", f"{rating:.8g}kg"]
    return options
