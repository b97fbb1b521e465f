"""Either-or constraints in the paper's λ form. A branch holds where it is at most zero."""

from __future__ import annotations

from collections.abc import Sequence

import casadi as ca

from rollover.datatypes import Expression
from rollover.ocp.problem import OptimalControlProblem


def weight_name(name: str, branch: int = 0) -> str:
    """The variable that holds λ of one branch. Fixing it at 1 enforces that branch."""
    return f"{name}.weight{branch}"


def any_of(ocp: OptimalControlProblem, name: str, branches: Sequence[Expression]) -> None:
    """Inclusive or: `Σ λ_i f_i <= 0` with λ on the simplex. Exact, but not convex."""
    if not branches:
        raise ValueError(f"'{name}' needs at least one branch")
    share = 1 / len(branches)
    # The last weight is 1 minus the others, which saves a variable and an equality a node.
    weights = [
        ocp.algebraic(weight_name(name, index), 0, 1, guess=share)
        for index in range(len(branches) - 1)
    ]
    last = 1 - sum(weights, ca.SX(0))
    if len(weights) > 1:
        ocp.subject_to(f"{name}.simplex", last, lower=0)
    blend = sum(w * branch for w, branch in zip([*weights, last], branches, strict=True))
    ocp.subject_to(name, blend, upper=0)


def exactly_one(
    ocp: OptimalControlProblem, name: str, first: Expression, second: Expression
) -> None:
    """Exclusive or, closed at the boundary: one branch is <= 0 and one is >= 0."""
    any_of(ocp, name, [first, second])
    any_of(ocp, f"{name}.not_both", [-first, -second])


def any_of_big_m(
    ocp: OptimalControlProblem, name: str, first: Expression, second: Expression, big_m: float
) -> str:
    """Inclusive or with a switch that must be 0 or 1. Returns the name of the switch."""
    switch = ocp.algebraic(weight_name(name), 0, 1, guess=1)
    ocp.subject_to(name, first - big_m * (1 - switch), upper=0)
    ocp.subject_to(f"{name}.second", second - big_m * switch, upper=0)
    return weight_name(name)
