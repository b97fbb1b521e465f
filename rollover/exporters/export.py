"""A controller for an ECU or another simulator, or a result for MATLAB or a presentation."""

from __future__ import annotations

import os
from pathlib import Path

from rollover.control.laws import DEFAULT_SAMPLE_TIME
from rollover.datatypes import Data
from rollover.errors import InputError
from rollover.exporters.c_code import c_files
from rollover.exporters.fmu import fmu_files
from rollover.inputs.control_spec import Controller
from rollover.inputs.fields import FORMAT_VERSION
from rollover.inputs.loading import load_controller
from rollover.inputs.overrides import Overrides, Source
from rollover.inputs.text import quoted
from rollover.inputs.vehicle_spec import DEFAULT_MAX_FORCE
from rollover.results.files import animation_file, matlab_file
from rollover.results.folder import Files, write_files
from rollover.results.loading import load_result
from rollover.results.result import Result


def export(
    source: Controller | Result | Source,
    format: str,
    out: str | os.PathLike[str],
    *,
    overrides: Overrides | None = None,
) -> dict[str, Data]:
    """Write a controller as code, or a result for MATLAB or as an animation.

    Parameters
    ----------
    source : Controller, Result, path or mapping
        What to export. A result stands for its controller in the formats `c` and `fmu`.
    format : {'c', 'fmu', 'mat', 'gif'}
        The last two are for a result.
    out : path
        The folder to write to.
    overrides : mapping, optional
        Dotted keys to change in the controller.

    Returns
    -------
    dict
        A summary, with the `files` written and any `warnings`.

    Raises
    ------
    InputError
        If the source does not suit the format.
    OutputError
        If the folder cannot be written, or an FMU finds no C compiler.

    Examples
    --------
    >>> import rollover
    >>> law = {"name": "lean", "max_force": "8 kN", "gains": {"yaw_rate": -10000}}
    >>> rollover.export(law, "c", "code")["files"]
    ['rollover_lean.h', 'rollover_lean.c']
    """
    warnings: list[str] = []
    if format in ("c", "fmu"):
        controller = _completed(source, overrides, warnings)
        files = c_files(controller) if format == "c" else fmu_files(controller)
    elif format in ("mat", "gif"):
        files = _result_file(source, format)
    else:
        raise InputError(f"{quoted(format)} is not a format; choose from c, fmu, mat, gif")
    write_files(Path(out), files)
    summary = {"format_version": FORMAT_VERSION, "command": "export", "status": "exported"}
    return summary | {"files": list(files), "warnings": warnings}


def _result_file(source: Controller | Result | Source, format: str) -> Files:
    if not isinstance(source, Result | str | os.PathLike):
        raise InputError(f"the format {format} is for a result; give a result or its folder")
    result = source if isinstance(source, Result) else load_result(source)
    if format == "mat":
        return {"result.mat": matlab_file(result)}
    return {"animation.gif": animation_file(result)}


def _completed(
    source: Controller | Result | Source, overrides: Overrides | None, warnings: list[str]
) -> Controller:
    """With the name, force limit and sample time that code on its own needs."""
    stem = "controller"
    if isinstance(source, Result):
        if source.controller is None:
            raise InputError("this result has no controller; solve with feedback, or synthesize")
        source = source.controller
    if isinstance(source, str | os.PathLike):
        source = Path(source, "controller.yaml") if os.path.isdir(source) else Path(source)
        stem = source.stem
    controller = load_controller(
        source.to_data() if isinstance(source, Controller) else source, overrides
    )
    if controller.max_force is None:
        warnings.append(
            f"With no max_force given, the code saturates at {DEFAULT_MAX_FORCE:.0f} N. "
            "Set it in the file, or with --set max_force=5kN."
        )
    return controller.model_copy(
        update={
            "name": controller.name or stem,
            "max_force": controller.max_force or DEFAULT_MAX_FORCE,
            "sample_time": controller.sample_time or DEFAULT_SAMPLE_TIME,
        }
    )
