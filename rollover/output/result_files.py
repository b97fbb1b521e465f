"""A result as the files of its folder, and back."""

from __future__ import annotations

import io
import os
import time
from pathlib import Path

from rollover.errors import InputError
from rollover.inputs.document import dump_yaml
from rollover.inputs.fields import FORMAT_VERSION, Section
from rollover.inputs.loading import load_controller, load_scenario
from rollover.output.folder import (
    SUMMARY,
    Files,
    earlier_summary,
    strict_json,
    with_summary,
    write_result,
)
from rollover.output.tables import read_signals, rows_csv, signals_csv
from rollover.result import Result, column_name

TRAJECTORY = (
    *("t", "x", "y", "z", "yaw", "roll", "x_rate", "y_rate", "z_rate", "yaw_rate", "roll_rate"),
    *("steer", "force_left", "force_right", "load_fl", "load_fr", "load_rl", "load_rr"),
    *("lateral_accel", "rollover_index", "x_ref", "y_ref"),
)
_TABLES = ("scan", "ladder", "cases")  # lists in a summary that also become CSV files


def yaml_file(section: Section) -> bytes:
    return dump_yaml(section.to_data()).encode()


def render(result: Result, plots: bool = True, mat: bool = False, gif: bool = False) -> Files:
    """Every file of the result folder, in memory."""
    began = time.perf_counter()
    others = ["t", *(name for name in result.signals if name not in TRAJECTORY)]
    files = {
        "trajectory.csv": signals_csv(result.signals, TRAJECTORY),
        "signals.csv": signals_csv(result.signals, others),
        "scenario.yaml": yaml_file(result.scenario),
    }
    if result.passive:
        files["passive.csv"] = signals_csv(result.passive, result.passive)
    if result.controller:
        files["controller.yaml"] = yaml_file(result.controller)
    files |= {
        f"{key}.csv": rows_csv(result.summary[key]) for key in _TABLES if key in result.summary
    }
    if "synthesis" in result.summary:
        whole = result.scenario.to_data() | {"synthesis": result.summary["synthesis"]}
        files["synthesis.yaml"] = dump_yaml(whole).encode()
    if plots:
        from rollover.output.figures import result_figures

        files |= result_figures(result)
    if gif:
        from rollover.output.animation import animation

        files["animation.gif"] = animation(result)
    if mat:
        files["result.mat"] = matlab_file(result)
    result.summary["timings_s"]["output"] = time.perf_counter() - began
    return with_summary(files, result.summary)


def matlab_file(result: Result) -> bytes:
    """A column vector for each signal, named as in the CSV files."""
    from scipy.io import savemat

    content: dict[str, object] = {column_name(name): row for name, row in result.signals.items()}
    if result.passive:
        content["passive"] = {column_name(name): row for name, row in result.passive.items()}
    numbers = {k: v for k, v in result.summary.items() if isinstance(v, float)}
    content |= numbers | {"status": result.status, "summary_json": strict_json(result.summary)}
    buffer = io.BytesIO()
    savemat(buffer, content, oned_as="column")
    return buffer.getvalue()


def save_result(result: Result, folder: Path, plots: bool, mat: bool, gif: bool) -> Path:
    write_result(folder, render(result, plots, mat, gif))
    return folder


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Read a result folder, as `Result.save` and the commands write it."""
    folder = Path(folder)
    summary = earlier_summary(folder)
    if summary is None or not {"status", "name", "warnings"} <= set(summary):
        raise InputError(f"{folder}: no readable {SUMMARY} of a run here; name a result folder")
    if summary["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"{folder / SUMMARY}: format_version: this release reads format {FORMAT_VERSION}, not "
            f"{summary['format_version']!r}; upgrade rollover"
        )
    listed = summary.pop("files", [])
    if "trajectory.csv" not in listed:
        raise InputError(f"{folder}: this holds many runs; name the folder of a single one")
    signals = read_signals(folder / "trajectory.csv") | read_signals(folder / "signals.csv")
    if missing := [name for name in TRAJECTORY if name not in signals]:
        raise InputError(
            f"{folder / 'trajectory.csv'}: no column {column_name(missing[0])}; restore it"
        )
    return Result(
        load_scenario(folder / "scenario.yaml"),
        summary,
        signals,
        read_signals(folder / "passive.csv") if "passive.csv" in listed else None,
        load_controller(folder / "controller.yaml") if "controller.yaml" in listed else None,
    )
