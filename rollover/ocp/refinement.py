"""Solves a declared problem on finer and finer grids, to estimate and to cut the grid's error."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf, isfinite
from typing import Literal, NamedTuple

import casadi as ca
import numpy as np

from rollover.datatypes import Array, Data
from rollover.errors import InputError
from rollover.ocp import solvers
from rollover.ocp.declaration import Bounds, Instance
from rollover.ocp.diagnosis import violations
from rollover.ocp.node import Node
from rollover.ocp.schemes import Scheme
from rollover.ocp.settings import Settings
from rollover.ocp.solvers import Solution
from rollover.ocp.transcription import Trajectory, Transcription
from rollover.ocp.validation import require_known

_FIRST_NODES, _MOST_NODES = 51, 30_000
_NEGLIGIBLE = 1e-6  # of a quantity's typical size
_BROKEN = 1e-3  # of a constraint's change for a typical change of a variable
_NEAR = 1e-3  # the barrier for a start from another grid
# Halving the step leaves at most half the error, even where a switch lowers the order to one.
_ERROR_PER_CHANGE = 2.0
# A user's problem may arrive unscaled.
_AUTOMATIC_SCALING = {
    "nlp_scaling_method": "gradient-based",
    "mumps_permuting_scaling": 7,
    "mumps_scaling": 77,
    "mumps_mem_percent": 1000,
    "min_refinement_steps": 1,
}


class SolutionWarning(UserWarning):
    """A solve failed, or its grid is too coarse to trust it.

    Examples
    --------
    >>> import warnings
    >>> from rollover.ocp import SolutionWarning
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", SolutionWarning)  # a doubtful solve now raises
    """


class _GridSolution(NamedTuple):
    transcription: Transcription
    instance: Instance
    solution: Solution


@dataclass(frozen=True, eq=False)
class OcpSolution:
    """What `OptimalControlProblem.solve` found. `solution["x"]` is a variable or an output.

    That has a value for each node, or for a vector a row of them for each entry.

    Attributes
    ----------
    status : {'converged', 'inaccurate', 'infeasible', 'not_converged'}
        `inaccurate` is an optimum on the grid whose `error` is above the tolerance.
    objective : float
        On this grid.
    error : float
        The estimated relative error of the objective, a state, a parameter or a profile, whichever
        is largest. It is infinite where the next finer grid gave no solution.
    time : numpy.ndarray
        Of each node.
    outputs : dict of numpy.ndarray
        Each variable and output.
    warnings : list of str
        Why the status is not `converged`.

    Examples
    --------
    >>> from rollover.ocp import OptimalControlProblem
    >>> ocp = OptimalControlProblem()
    >>> x = ocp.state("x", initial=1)
    >>> ocp.set_rate(x, -x)
    >>> solution = ocp.solve(duration=1, N=21)
    >>> solution.ok, solution.N, round(float(solution["x"][-1]), 2)
    (True, 21, 0.37)
    """

    status: str
    objective: float
    error: float
    time: Array = field(repr=False)
    outputs: dict[str, Array] = field(repr=False)
    warnings: list[str] = field(repr=False)

    def __getitem__(self, name: str) -> Array:
        require_known("solution", [name], self.outputs)
        return self.outputs[name]

    @property
    def ok(self) -> bool:
        """Whether the status is `converged`."""
        return self.status == "converged"

    @property
    def N(self) -> int:
        """The number of grid points."""
        return len(self.time)

    @property
    def duration(self) -> float:
        """The length of the horizon."""
        return float(self.time[-1])


def _spread(name: str, values: Data, nodes: int) -> Array:
    """A number, or values that are evenly spaced over the horizon, on each node."""
    try:
        row = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        row = np.zeros(0)
    if row.ndim != 1 or not row.size or np.isnan(row).any():
        raise InputError(f"'{name}': give a number, or a flat sequence of numbers")
    if (row == row[0]).all():
        return np.full(nodes, row[0])
    if not np.isfinite(row).all():
        raise InputError(
            f"'{name}': values are interpolated, so none of them can be infinite; give a finite one"
        )
    return np.asarray(np.interp(np.linspace(0, 1, nodes), np.linspace(0, 1, row.size), row))


class GridSolver:
    """One problem with its numbers, on any grid."""

    def __init__(self, node: Node, scheme: Scheme, settings: Settings | None) -> None:
        self.node, self.ocp, self.scheme = node, node.ocp, scheme
        self.settings = settings or Settings(tolerance=1e-8, max_iterations=1000)
        if self.settings.solver == "ipopt":
            self.settings = replace(
                self.settings, options=_AUTOMATIC_SCALING | self.settings.options
            )

    def take(
        self,
        duration: float | None,
        guess: Mapping[str, Data],
        values: Mapping[str, Data],
        bounds: Mapping[str, tuple[Data, Data]],
        initial: Mapping[str, Data],
    ) -> None:
        """The numbers as the user gives them. What is given for a vector goes to its entries."""
        self.duration, self.values = 1.0 if duration is None else duration, values
        self.guess, self.initial = self._by_entry(guess), self._by_entry(initial)
        if any(np.isscalar(pair) or len(pair) != 2 for pair in bounds.values()):
            raise InputError("bounds: give a pair (lower, upper) for each name")
        self.lower, self.upper = (
            self._by_entry({name: pair[side] for name, pair in bounds.items()}) for side in (0, 1)
        )
        require_known("guess", self.guess, [variable.name for variable in self.ocp.variables])
        require_known("values", values, [*self.ocp.constants, *self.ocp.profiles])
        if duration is None and any(map(callable, values.values())):
            raise InputError("values: with a free duration, write a function of time in ocp.time")

    def solve_within(self, nodes: int | Literal["auto"], tolerance: float) -> OcpSolution:
        refines = nodes == "auto"
        samples = max(map(np.size, [0, *self.lower.values(), *self.upper.values()]))
        coarse = self._first(max(_FIRST_NODES, samples) if nodes == "auto" else nodes)
        if samples > coarse.transcription.nodes:
            raise InputError(f"bounds: {nodes} points would skip some of {samples} values; raise N")
        while coarse.solution.status == "converged":
            count = 2 * coarse.transcription.nodes - 1
            fine = self._solve(count, coarse.solution.trajectory, coarse.instance.objective_scale)
            error = self._error(coarse, fine)
            if error <= tolerance:
                return self._report(coarse, "converged", error, [])
            if not (refines and isfinite(error)) or count > _MOST_NODES:
                return self._report(coarse, "inaccurate", error, [_doubt(coarse, fine, error)])
            coarse = fine
        failed = coarse.solution
        reason = f"The solver ended {failed.status} ({failed.message})"
        reason += f": {failed.cause}" if failed.cause else ""
        remedy = "Check the constraints, or give a guess, scales or another N"
        return self._report(coarse, failed.status, inf, [f"{reason}. {remedy}."])

    def _by_entry(self, given: Mapping[str, Data]) -> dict[str, Data]:
        entries = {}
        for name, value in given.items():
            if (names := self.ocp.vectors.get(name)) is None:
                entries[name] = value
            elif np.isscalar(value) or len(value) == len(names):
                parts = [value] * len(names) if np.isscalar(value) else value
                entries.update(zip(names, parts, strict=True))
            else:
                raise InputError(f"'{name}' has {len(names)} entries; give a value for each")
        return entries

    def _instance(self, nodes: int, scale: float) -> Instance:
        values = dict(self.values)
        for name in set(values) & set(self.ocp.profiles):
            if callable(values[name]):
                values[name] = [values[name](t) for t in np.linspace(0, self.duration, nodes)]
            values[name] = _spread(name, values[name], nodes)
        bounds: Bounds = {
            name: (_spread(name, lower, nodes), _spread(name, self.upper[name], nodes))
            for name, lower in self.lower.items()
        }
        return Instance(self.duration, values, bounds, self.initial, objective_scale=scale)

    def _first(self, nodes: int) -> _GridSolution:
        """The solver's tolerance is absolute, so a small objective is scaled up."""
        transcription = Transcription(self.node, nodes, self.scheme)
        given = self.initial | self.guess
        start = Trajectory({name: _spread(name, row, nodes) for name, row in given.items()})
        at_start = abs(transcription.measure(self._instance(nodes, 1.0), start)[0])
        first = self._solve(nodes, start, 1.0)
        sizes = (max(abs(first.solution.objective), _NEGLIGIBLE * at_start), self._swing(first))
        size = min([size for size in sizes if size > 1e-14], default=1.0)
        if first.solution.status == "converged" and size < 1e-2:
            again = self._solve(nodes, first.solution.trajectory, 1 / size)
            return again if again.solution.status == "converged" else first
        return first

    def _swing(self, grid: _GridSolution) -> float:
        """How much the objective changes as the variables move by their typical sizes."""
        transcription, instance, solution = grid
        scaled = transcription.scaled(solution.trajectory)
        steps = np.random.default_rng(0).uniform(-1, 1, (3, len(scaled), 1))
        moved = [Trajectory(transcription.unscaled(scaled + step)) for step in steps]
        objectives = np.array([transcription.measure(instance, point)[0] for point in moved])
        return float(np.abs(objectives - solution.objective).max())

    def _checked(
        self, transcription: Transcription, instance: Instance, found: Solution
    ) -> Solution:
        """The solver's tolerance is absolute, so a small constraint can be broken within it."""
        if found.status != "converged" or not self.ocp.constraints:
            return found
        layout, first = transcription.banded, len(self.ocp.rows_of("state"))
        local, constants, _ = transcription.split_data(ca.DM(transcription.data(instance)))
        function = self.node.kernels.jacobian.map(transcription.nodes)
        terms, slopes = function(transcription.scaled(found.trajectory), local, constants)
        sizes = np.abs(slopes.full()[first:]).max(axis=1, keepdims=True)
        bounds = transcription.constraint_bounds(layout, instance)[:, layout.constraint_rows]
        excess = violations(terms.full()[first:], *bounds) * (layout.constraint_rows >= 0)
        is_broken = ((excess > _BROKEN * sizes) & (sizes > 0)).any(axis=1)
        if not is_broken.any():
            return found
        row = int(is_broken.argmax())
        cause = (
            f"'{self.ocp.constraints[row].name}' is too small for the solver's tolerance, and is "
            f"broken; multiply both its sides by {1 / sizes[row, 0]:.0e}"
        )
        return replace(found, status="not_converged", cause=cause)

    def _solve(self, nodes: int, start: Trajectory, scale: float) -> _GridSolution:
        transcription, settings = Transcription(self.node, nodes, self.scheme), self.settings
        if start.multipliers is not None:
            settings = replace(settings, barrier=min(settings.barrier, _NEAR / nodes))
        # Each node's share of the objective shrinks with the step, and the tolerance must follow.
        settings = replace(settings, tolerance=settings.tolerance * min(1, 100 / nodes))
        instance, start = self._instance(nodes, scale), Trajectory(start.resampled(nodes).values)
        solution = solvers.solve(transcription, instance, start, settings)
        return _GridSolution(
            transcription, instance, self._checked(transcription, instance, solution)
        )

    def _error(self, coarse: _GridSolution, fine: _GridSolution) -> float:
        if fine.solution.status != "converged":
            return inf
        before, after = coarse.solution, fine.solution
        floor = 100 * _NEGLIGIBLE / fine.instance.objective_scale
        changes = [abs(before.objective - after.objective) / max(abs(after.objective), floor)]
        for variable in (v for v in self.ocp.variables if v.kind in ("state", "parameter")):
            exact = after.trajectory[variable.name]
            change = before.trajectory[variable.name] - exact[::2]
            size = max(np.abs(exact).max(), 100 * _NEGLIGIBLE * variable.scale)
            changes.append(float(np.sqrt(np.mean(change**2)) / size))
        for name in self.ocp.profiles:  # both grids may step over the same samples
            if (count := np.size(self.values[name])) > coarse.transcription.nodes:
                given = _spread(name, self.values[name], count)
                lost = np.abs(given - _spread(name, coarse.instance.values[name], count)).sum()
                changes.append(float(lost and lost / np.abs(given).sum()))
        return _ERROR_PER_CHANGE * max(changes)

    def _report(
        self, grid: _GridSolution, status: str, error: float, warnings: list[str]
    ) -> OcpSolution:
        transcription, instance, solution = grid
        outputs = transcription.evaluate(instance, solution.trajectory)
        for name, entries in self.ocp.vectors.items():
            if entries[0] in outputs:
                outputs[name] = np.array([outputs[entry] for entry in entries])
        time = transcription.times(instance, solution.trajectory)
        return OcpSolution(status, solution.objective, error, time, outputs, warnings)


def _doubt(coarse: _GridSolution, fine: _GridSolution, error: float) -> str:
    nodes, finer = coarse.transcription.nodes, fine.transcription.nodes
    if not isfinite(error):
        return (
            f"The solution on {nodes} points cannot be confirmed: on {finer} the solver ended "
            f"{fine.solution.status} ({fine.solution.cause or fine.solution.message})."
        )
    return (
        f"The grid of {nodes} points is too coarse: its relative error is about {error:.2g}. The "
        f"objective goes from {coarse.solution.objective:.6g} to {fine.solution.objective:.6g} on "
        f"{finer} points. Raise N, or use N='auto' if you have not."
    )
