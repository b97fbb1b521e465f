"""Tries a user's solver options on a tiny problem, so that a bad one is an input error."""

from __future__ import annotations

import contextlib
import io

import casadi as ca

from rollover.exclusive import exclusive
from rollover.ocp.settings import SolverOptions


def rejected_option(solver: str, options: SolverOptions, of_casadi: bool = False) -> str | None:
    """The first option that the solver, or else `nlpsol`, does not accept by name or by value."""
    if not options or accepts(solver, options, of_casadi):  # some are valid only together
        return None
    alone = (name for name in options if not accepts(solver, {name: options[name]}, of_casadi))
    return next(alone, next(iter(options)))


@exclusive
def accepts(solver: str, options: SolverOptions, of_casadi: bool = False) -> bool:
    unknown, quiet = ca.MX.sym("x"), SolverOptions(print_level=0)
    if solver == "ipopt":
        quiet |= {"sb": "yes", "option_file_name": ""}
    settings: SolverOptions = {solver: quiet, "print_time": False}
    settings |= options if of_casadi else {solver: quiet | options}
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            trial = ca.nlpsol("trial", solver, {"x": unknown, "f": unknown**2}, settings)
            trial(x0=1)
    except RuntimeError:
        return False
    return bool(trial.stats()["return_status"] != "Invalid_Option")
