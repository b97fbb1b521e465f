"""Solves a transcription with IPOPT or Fatrop, and checks what they call a success."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf
from typing import Literal

import casadi as ca
import numpy as np

from rollover.datatypes import Array, Data
from rollover.moved import forward_old_names
from rollover.ocp.cache import cached_solver, key_of
from rollover.ocp.derivatives import assemble
from rollover.ocp.interrupts import deferred_interrupt
from rollover.ocp.layout import Layout
from rollover.ocp.problem import Instance
from rollover.ocp.settings import Settings, SolverOptions, fatrop_options, ipopt_options
from rollover.ocp.transcription import Multipliers, Trajectory, Transcription

Status = Literal["converged", "infeasible", "not_converged"]
FEASIBILITY_TOLERANCE = 1e-5
_SLIVER = 1e-7
_KEPT_NODES = 900  # over the idle IPOPT instances of one grid, which hold 0.1 MB a node each


@dataclass(frozen=True)
class Solution:
    """What a solver returned.

    Attributes
    ----------
    trajectory : Trajectory
        Its last iterate.
    objective : float
        Unscaled.
    status : {'converged', 'infeasible', 'not_converged'}
        `converged` only if the residuals are small too.
    message : str
        The solver's own status.
    iterations : int
        How many it took.
    violation : float
        The largest residual of a constraint.
    unknowns : numpy.ndarray or None
        All variables of an Opti, with any that its user added.

    Examples
    --------
    >>> from rollover.ocp.solvers import Solution
    >>> from rollover.ocp.transcription import Trajectory
    >>> Solution(Trajectory({}), 4.0, "converged", "Solve_Succeeded", 12, 0.0).objective
    4.0
    """

    trajectory: Trajectory
    objective: float
    status: Status
    message: str
    iterations: int
    violation: float
    unknowns: Array | None = None  # of an Opti, with any variables that its user added


class IterationCallback(ca.Callback):
    """Called by IPOPT each iteration: reports progress, and stops at the deadline or Ctrl-C."""

    def __init__(self) -> None:
        ca.Callback.__init__(self)
        self.settings = Settings()
        self.interrupted: Callable[[], bool] = bool
        self.construct("watch", {})

    def get_n_in(self) -> int:
        return int(ca.nlpsol_n_out())

    def get_sparsity_in(self, index: int) -> ca.Sparsity:
        return ca.Sparsity(0, 0)

    def eval(self, arguments: object) -> list[float]:
        if self.settings.on_iteration:
            self.settings.on_iteration()
        return [float(self.interrupted() or time.monotonic() > self.settings.deadline)]


def _stages(transcription: Transcription) -> SolverOptions:
    layout, nodes = transcription.staged, transcription.nodes
    memory = int(layout.variables[0, 1] - layout.variables[-1, 0] - 1)
    rows = (layout.constraint_rows >= 0).sum(axis=0)
    rows[1:] += len(layout.step_rows) + len(layout.link_rows)
    return {
        "structure_detection": "manual",
        "N": nodes - 1,
        "nx": [0] + [memory] * (nodes - 1),
        "nu": [len(layout.variables)] * nodes,
        "ng": rows.tolist(),
    }


def _built_solver(
    transcription: Transcription, layout: Layout, settings: Settings, warm: bool, bounds: Array
) -> tuple[ca.Function, IterationCallback]:
    name, built = settings.solver, transcription.solvers
    own = fatrop_options(settings) if name == "fatrop" else ipopt_options(settings, warm)
    # Fatrop falls back to its default options when the kinds of the bounds change between calls.
    pattern = np.vstack([np.isfinite(bounds), bounds[0] == bounds[1]]) if name == "fatrop" else None
    key = (name, repr(own), None if pattern is None else pattern.tobytes())

    def build(more: SolverOptions) -> ca.Function:
        if name not in built:
            built[name] = assemble(transcription, layout, full_hessian=name == "fatrop")
        quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        options = {name: own, "cache": built[name].derivatives} | quiet | more
        return ca.nlpsol("solver", name, built[name].nlp, options)

    if key not in built:
        callback = IterationCallback()
        if name == "fatrop":
            stages = _stages(transcription)
            where = [constraint.where for constraint in transcription.ocp.constraints]
            kinds = [(v.kind, v.rate_weight is None) for v in transcription.ocp.variables]
            file = key_of(
                transcription.node.function, transcription.scheme, stages, where, kinds, own
            )
            built[key] = cached_solver(file, lambda: build(stages)), callback
        else:
            older = [other for other in built if isinstance(other, tuple) and other[0] == name]
            for other in older[::-1][_KEPT_NODES // transcription.nodes :]:
                del built[other]
            built[key] = build({"iteration_callback": callback}), callback
    return built[key]


def judge(stats: Mapping[str, Data], violation: float) -> Status:
    """IPOPT can report success at an infeasible point, so the residuals have the last word."""
    if stats["success"] and violation <= FEASIBILITY_TOLERANCE:
        return "converged"
    if stats["return_status"] == "Infeasible_Problem_Detected":
        return "infeasible"
    return "not_converged"


def worst_violation(values: Array, lower: Array, upper: Array) -> float:
    excess = np.maximum(lower - values, values - upper)
    return float(np.max(np.where(np.isfinite(values), excess, inf), initial=0))


def solve(
    transcription: Transcription,
    instance: Instance,
    start: Trajectory | None = None,
    settings: Settings | None = None,
) -> Solution:
    """Solve a transcription with IPOPT or Fatrop.

    Parameters
    ----------
    transcription : Transcription
        The problem on its grid.
    instance : Instance
        Its numbers.
    start : Trajectory, optional
        The initial guess. Its multipliers are used if it has any.
    settings : Settings, optional
        The solver and its limits.

    Returns
    -------
    Solution
        A failure is a status, not an error.

    Raises
    ------
    KeyError
        If the instance lacks a constant or a profile.

    Examples
    --------
    The least cost of `dx/dt = u` from 1, with the running cost x² + u², is tanh of the duration.

    >>> from rollover.ocp.node import Node
    >>> from rollover.ocp.problem import Instance, OptimalControlProblem
    >>> from rollover.ocp.schemes import alpha_method
    >>> from rollover.ocp.solvers import solve
    >>> from rollover.ocp.transcription import Transcription
    >>> ocp = OptimalControlProblem()
    >>> x, u = ocp.state("x", initial=1), ocp.control("u")
    >>> ocp.set_rate(x, u)
    >>> ocp.minimize(running=x**2 + u**2)
    >>> solution = solve(Transcription(Node(ocp), 51, alpha_method()), Instance(duration=1))
    >>> solution.status, round(solution.objective, 3)
    ('converged', 0.762)
    """
    start, settings = start or Trajectory({}), settings or Settings()
    layout = transcription.staged if settings.solver == "fatrop" else transcription.banded
    height, width = layout.linear.shape
    scale, present = instance.objective_scale, layout.constraint_rows >= 0
    box = np.array([[-inf], [inf]]) * np.ones(width)
    box[:, layout.variables] = transcription.variable_bounds(instance)
    room = _widened(transcription, box) if settings.solver == "fatrop" and settings.is_near else box
    limits = transcription.constraint_bounds(layout, instance)
    guess, lam_x, lam_g = np.zeros(width), np.zeros(width), np.zeros(height)
    guess[layout.variables] = transcription.scaled(start)
    guess = np.clip(guess, *box)
    if start.multipliers is not None:
        lam_x[layout.variables] = start.multipliers.bounds
        lam_g[layout.step_rows] = start.multipliers.steps
        lam_g[layout.link_rows] = start.multipliers.links
        lam_g[layout.constraint_rows[present]] = start.multipliers.constraints[present]
    data = ca.DM(transcription.data(instance, scale))

    with deferred_interrupt() as pressed:
        solver, callback = _built_solver(
            transcription,
            layout,
            settings,
            start.multipliers is not None,
            np.hstack([room, limits]),
        )
        callback.settings, callback.interrupted = settings, pressed.is_set
        if layout is not transcription.banded:
            _fill_memory(solver.get_function("nlp_g"), layout, guess, data)
        answer = solver(
            x0=guess,
            p=data,
            lbx=room[0],
            ubx=room[1],
            lbg=limits[0],
            ubg=limits[1],
            lam_x0=lam_x * scale,
            lam_g0=lam_g * scale,
        )
        stats = solver.stats()
        unknowns = np.clip(answer["x"].full().ravel(), *box)
        objective, residuals = (
            solver.get_function(name)(unknowns, data) for name in ("nlp_f", "nlp_g")
        )

    lam_x, lam_g = (answer[name].full().ravel() for name in ("lam_x", "lam_g"))
    violation = worst_violation(residuals.full().ravel(), *limits)
    multipliers = Multipliers(
        lam_x[layout.variables] / scale,
        lam_g[layout.step_rows] / scale,
        lam_g[layout.link_rows] / scale,
        np.where(present, lam_g[layout.constraint_rows], 0) / scale,
    )
    return Solution(
        Trajectory(transcription.unscaled(unknowns[layout.variables]), multipliers),
        float(objective) / scale,
        judge(stats, violation),
        str(stats["return_status"]),
        int(stats.get("iter_count", 0)),
        violation,
    )


def _widened(transcription: Transcription, box: Array) -> Array:
    """Gives each fixed variable but the states a sliver of room, so one Fatrop set-up serves."""
    variables = transcription.staged.variables
    others = np.setdiff1d(variables, variables[transcription.ocp.rows_of("state")])
    room = box.copy()
    room[:, others[box[0, others] == box[1, others]]] += [[-_SLIVER], [_SLIVER]]
    return room


def _fill_memory(constraints: ca.Function, layout: Layout, guess: Array, data: ca.DM) -> None:
    """Make the staged layout's carried values agree with the node variables of `guess`."""
    columns = np.setdiff1d(np.arange(len(guess)), layout.variables)
    others = np.concatenate([layout.step_rows, layout.link_rows, layout.constraint_rows], axis=None)
    gaps = np.setdiff1d(np.arange(layout.linear.size1()), others)
    for _ in range(2):  # one carried value feeds another
        guess[columns] -= constraints(guess, data).full().ravel()[gaps]


forward_old_names(__name__)
