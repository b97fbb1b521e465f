"""The outcome of a run, in memory."""

from __future__ import annotations

import os
import platform
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import casadi as ca
import numpy as np

from rollover.course import Course
from rollover.errors import InputError
from rollover.inputs.control_spec import Controller
from rollover.inputs.fields import FORMAT_VERSION
from rollover.inputs.scenario import Scenario
from rollover.inputs.text import quoted, suggest
from rollover.ocp.problem import Array
from rollover.simulation import Run
from rollover.version import __version__

GOOD_STATUSES = ("verified", "feasible", "safe", "found", "none_in_range")
_UNITS = {
    "s": ("t",),
    "m": ("x", "y", "z", "x_ref", "y_ref", "heave", "stroke", "lift"),
    "rad": ("yaw", "roll", "steer", "sideslip", "slip"),
    "mps": ("x_rate", "y_rate", "z_rate", "heave_rate", "stroke_rate", "speed"),
    "radps": ("yaw_rate", "roll_rate", "yaw_rate_target"),
    "N": ("force", "load", "spring_load"),
    "mps2": ("lateral_accel",),
}
_PLACES = ("left", "right", "fl", "fr", "rl", "rr")

Table = dict[str, Array]


def column_name(signal: str) -> str:
    """A signal's name with its unit, as in the CSV files."""
    stem, _, place = signal.rpartition("_")
    kind = stem if place in _PLACES else signal
    unit = next((unit for unit, kinds in _UNITS.items() if kind in kinds), None)
    return f"{signal}_{unit}" if unit else signal


def signal_name(column: str) -> str:
    """The inverse of `column_name`."""
    stem = column.rpartition("_")[0]
    return stem if stem and column_name(stem) == column else column


def known_signal(name: str, signals: Any) -> str:
    """`name` among `signals`, given with or without its unit."""
    found = "t" if name == "time" else signal_name(name)
    if found not in signals:
        raise InputError(f"no signal {quoted(name)}; {suggest(name, signals)}")
    return found


def table_of(course: Course, run: Run, names: Any = None) -> Table:
    """A run on the scenario's grid, with time, the reference path and the driver's yaw rate."""
    coarse = run.on(course.nodes)
    signals = {name: coarse[name] for name in names or coarse.signals}
    path = {f"{axis}_ref": course.reference.at(coarse.time, axis) for axis in "xy"}
    return {"t": coarse.time} | signals | path | {"yaw_rate_target": course.yaw_rate_target(coarse)}


def versions() -> dict[str, str]:
    libraries = {"casadi": ca.__version__, "numpy": np.__version__}
    return {"rollover": __version__, **libraries, "python": platform.python_version()}


def summary_head(command: str, status: str, course: Course) -> dict[str, Any]:
    scenario = course.scenario
    return {
        "format_version": FORMAT_VERSION,
        "command": command,
        "status": status,
        "name": scenario.title,
        "model": scenario.model,
        "constraints": scenario.constraints,
        "duration_s": course.duration,
        "N": len(course.nodes),
        "versions": versions(),
    }


@dataclass
class Result:
    """`summary` is what `summary.json` holds. `passive` is the same run with no control."""

    scenario: Scenario
    summary: dict[str, Any]
    signals: Table = field(repr=False)
    passive: Table | None = field(default=None, repr=False)
    controller: Controller | None = None

    def __repr__(self) -> str:
        return f"Result(status={self.status!r}, objective={self.objective!r})"

    @property
    def status(self) -> str:
        return str(self.summary["status"])

    @property
    def ok(self) -> bool:
        """Whether the command would exit with 0."""
        return self.status in GOOD_STATUSES

    @property
    def objective(self) -> float | None:
        return self.summary.get("objective")

    @property
    def tracking(self) -> float | None:
        return self.summary.get("tracking")

    @property
    def gains(self) -> dict[str, float]:
        return dict(self.summary.get("gains") or {})

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    @property
    def time(self) -> Array:
        return self.signal("t")

    def signal(self, name: str) -> Array:
        """One value for each grid point, in SI."""
        return self.signals[known_signal(name, self.signals)].copy()

    def dominant_scenario(self) -> Scenario:
        """The scenario with only the feedback signals that dominate this result's force."""
        names = [name for name, term in self.summary.get("terms", {}).items() if term["dominant"]]
        if not names:
            raise InputError(
                "this result has no dominant term; solve with 'control: {feedback: ...}'"
            )
        bounds = self.scenario.control.to_data().get("bounds", {})
        kept = {name: bounds[name] for name in names if name in bounds}
        return self.scenario.with_values(control={"feedback": names, "bounds": kept or None})

    def save(
        self,
        folder: str | os.PathLike[str],
        plots: bool = True,
        mat: bool = False,
        gif: bool = False,
    ) -> Path:
        """Write the result folder. An earlier result there is replaced only once all is written."""
        from rollover.output.result_files import save_result

        return save_result(self, Path(folder), plots=plots, mat=mat, gif=gif)
