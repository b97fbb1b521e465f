"""Tries a user's solver options on a tiny problem, so that a bad one is an input error."""

from __future__ import annotations

import contextlib
import io

import casadi as ca

from rollover.ocp.settings import SolverOptions


def rejected_option(solver: str, options: SolverOptions) -> str | None:
    """The first option that the solver does not accept, by name or by value."""
    unknown = ca.MX.sym("x")
    quiet: SolverOptions = {"print_level": 0}
    if solver == "ipopt":
        quiet |= {"sb": "yes", "option_file_name": ""}
    for name, value in options.items():
        settings = {solver: {name: value} | quiet, "print_time": False}
        try:
            with (
                contextlib.redirect_stdout(io.StringIO()),
                contextlib.redirect_stderr(io.StringIO()),
            ):
                trial = ca.nlpsol("trial", solver, {"x": unknown, "f": unknown**2}, settings)
                trial(x0=1)
        except RuntimeError:
            return name
        if trial.stats()["return_status"] == "Invalid_Option":
            return name
    return None
