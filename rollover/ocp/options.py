"""Tries a user's solver options on a tiny problem, so that a bad one is an input error."""

from __future__ import annotations

import contextlib
import io

import casadi as ca

from rollover.exclusive import exclusive
from rollover.ocp.settings import SolverOptions


@exclusive
def rejected_option(solver: str, options: SolverOptions, of_casadi: bool = False) -> str | None:
    """The first option that the solver, or else `nlpsol`, does not accept by name or by value."""
    unknown = ca.MX.sym("x")
    quiet: SolverOptions = {"print_level": 0}
    if solver == "ipopt":
        quiet |= {"sb": "yes", "option_file_name": ""}
    for name, value in options.items():
        settings: SolverOptions = {solver: quiet, "print_time": False}
        settings |= {name: value} if of_casadi else {solver: quiet | {name: value}}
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
