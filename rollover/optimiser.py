"""Reaches one local optimum without tuning: a coarse grid first, and fallbacks after a stall."""

from __future__ import annotations

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from math import ceil, inf
from typing import Any

import numpy as np

from rollover import formulation
from rollover.course import Course
from rollover.formulation import EXCESS, PLANAR_STATES
from rollover.ocp import solvers
from rollover.ocp.opti import OptiProgram
from rollover.ocp.problem import Instance
from rollover.ocp.solvers import Settings, Solution
from rollover.ocp.transcription import Trajectory
from rollover.stopwatch import Stopwatch

Progress = Callable[[str], None]

# CasADi's set-up of Fatrop grows with the square of the grid and cannot be interrupted.
MAX_FATROP_NODES = 501
_COARSE_STEP, _MIDDLE_STEP = 0.05, 0.01
_COARSE_SMOOTHING, WIDE_SMOOTHING = 50.0, 300.0
_CLEARLY_INFEASIBLE = 0.02
_TOLERANCE = 1e-4
_MOST_ITERATIONS = {"ipopt": 150, "fatrop": 80}
_AT_OPTIMUM = 1e-5
FAR, NEAR, VERY_NEAR = 0.1, 1e-3, 1e-4  # the barrier for a start this far from the optimum


@dataclass(frozen=True)
class Attempt:
    """A solution with the numbers that it was solved for."""

    solution: Solution
    instance: Instance

    @property
    def converged(self) -> bool:
        return self.solution.status == "converged"

    @property
    def trajectory(self) -> Trajectory:
        return self.solution.trajectory


def with_smoothing(instance: Instance, width: float) -> Instance:
    return replace(instance, values=instance.values | {"smoothing": width})


def with_bounds(instance: Instance, bounds: dict[str, Any]) -> Instance:
    return replace(instance, bounds=instance.bounds | bounds)


class Optimiser:
    """Solves one scenario on any grid. On the user's own grid, `program` is solved if given."""

    def __init__(
        self,
        course: Course,
        program: OptiProgram | None,
        stopwatch: Stopwatch,
        progress: Progress | None,
    ) -> None:
        self.course, self.scenario, self.program = course, course.scenario, program
        self.stopwatch, self.progress = stopwatch, progress
        self.deadline = time.monotonic() + self.scenario.time_limit
        self.idle_gains: Collection[str] = ()
        self.stage = "Solving"
        self.log: list[dict[str, Any]] = []
        fits = self.scenario.N <= MAX_FATROP_NODES and program is None
        self.solver = self.scenario.solver.name if fits else "ipopt"

    @property
    def is_customised(self) -> bool:
        return self.program is not None and self.program.is_customised

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() > self.deadline

    def instance(self, conservative: bool, nodes: int | None = None) -> Instance:
        grid = np.linspace(0, self.scenario.duration, nodes or self.scenario.N)
        idle = {f"gain_{name}": (0, 0) for name in self.idle_gains}
        return with_bounds(formulation.instance(self.course, grid, conservative), idle)

    def solve(
        self, instance: Instance, start: Trajectory, barrier: float, cautious: bool = False
    ) -> Attempt:
        """One call of the solver. A `cautious` one is IPOPT with its usual line search."""
        nodes = len(np.asarray(instance.values["steer"]))
        solver, own_grid = "ipopt" if cautious else self.solver, nodes == self.scenario.N
        with self.stopwatch.timing("build"):
            transcription = formulation.transcribe(self.scenario, nodes)
            _ = transcription.node.kernels
        options = self.scenario.solver.options if solver == self.scenario.solver.name else None
        settings = Settings(
            solver,
            _TOLERANCE if own_grid else 1e-2,
            barrier,
            stray=None if cautious else 1.01 if barrier == FAR else 0.1,
            max_iterations=400 if cautious else _MOST_ITERATIONS[solver],
            options=options or {},
            deadline=self.deadline,
            on_iteration=self._reporter(nodes),
        )
        start, began = start.resampled(nodes), time.perf_counter()
        with self.stopwatch.timing("solve"):
            if self.program and own_grid and EXCESS not in instance.bounds:
                solution = self.program.solve(instance, start, settings)
            else:
                solution = solvers.solve(transcription, instance, start, settings)
        self.log.append(
            {"stage": self.stage, "solver": solver, "N": nodes, "status": solution.status}
            | {"iterations": solution.iterations, "seconds": time.perf_counter() - began}
        )
        if solver == "fatrop" and solution.status != "converged":
            # Fatrop neither detects infeasibility nor obeys a deadline, so IPOPT takes over.
            self.solver = "ipopt"
            return self.solve(instance, start, barrier)
        return Attempt(solution, instance)

    def from_afar(self, conservative: bool, start: Trajectory, relaxed: bool = False) -> Attempt:
        """Through coarser grids to the user's. It gives up on a grid that proves infeasible."""
        return self.refined(
            conservative, self.scouted(conservative, start, relaxed), start, relaxed
        )

    def scouted(self, conservative: bool, start: Trajectory, relaxed: bool = False) -> Attempt:
        """On the coarsest grid alone."""
        instance = self._on_grid(conservative, self._grids()[0], relaxed)
        return self.solve(instance, start, FAR, cautious=relaxed)

    def refined(
        self,
        conservative: bool,
        attempt: Attempt,
        start: Trajectory,
        relaxed: bool = False,
    ) -> Attempt:
        """From the coarsest grid on. Where a grid did not converge, the next begins at `start`."""
        for nodes in self._grids()[1:]:
            if attempt.solution.status == "infeasible":
                break
            instance, barrier = self._on_grid(conservative, nodes, relaxed), FAR
            if attempt.converged:
                instance = self.scaled_for(instance, attempt.solution.objective)
                start, barrier = attempt.trajectory, NEAR if relaxed else VERY_NEAR
            attempt = self.solve(instance, start, barrier, cautious=relaxed)
        return attempt

    def _on_grid(self, conservative: bool, nodes: int, relaxed: bool) -> Instance:
        instance = with_bounds(
            self.instance(conservative, nodes), {EXCESS: (0, inf)} if relaxed else {}
        )
        width = max(_COARSE_SMOOTHING, self.scenario.solver.smoothing)
        return with_smoothing(instance, width) if nodes < self.scenario.N else instance

    def scaled_for(self, instance: Instance, objective: float) -> Instance:
        """Scale the objective to about ten, so that tolerances are relative to it."""
        usual = 1e3 / formulation.weight_size(self.scenario)
        scale = np.clip(10 / max(objective, 1e-300), usual / 1e3, usual * 1e3)
        return replace(instance, objective_scale=float(scale))

    def rescue(self, conservative: bool, start: Trajectory) -> Attempt:
        """Let the safety constraints give, at a price. That problem always has a solution.

        If they need not give, it leads to the optimum. If they must, it shows where and when.
        """
        self.stage = "Relaxing the constraints"
        relaxed = self.from_afar(conservative, start, relaxed=True)
        excess = relaxed.trajectory[EXCESS].max() if relaxed.converged else 0.0
        verdict = replace(relaxed, solution=replace(relaxed.solution, status="infeasible"))
        if excess > _CLEARLY_INFEASIBLE or relaxed.solution.status == "infeasible":
            return verdict
        self.stage = "Solving again"
        instance = self.instance(conservative)
        if relaxed.converged:
            instance = self.scaled_for(instance, relaxed.solution.objective)
            attempt = self.solve(instance, Trajectory(relaxed.trajectory.values), NEAR, True)
            return verdict if excess > 1e-4 and not attempt.converged else attempt
        wide = self.solve(with_smoothing(instance, WIDE_SMOOTHING), start, FAR, cautious=True)
        return self.solve(instance, wide.trajectory, NEAR, cautious=True)

    def from_nearby(self, instance: Instance, start: Trajectory, barrier: float) -> Attempt:
        attempt = self.solve(instance, start, barrier)
        if attempt.solution.status == "not_converged" and not self.out_of_time:
            stalled = attempt.trajectory if attempt.solution.violation < 0.1 else start
            attempt = self.solve(instance, Trajectory(stalled.values), NEAR, cautious=True)
        return attempt

    def released(self, held: Attempt, start: Trajectory) -> Attempt:
        """The disjunctive form from a nearby solution, on a middle grid first if N is large."""
        barrier, grids = NEAR, self._grids()
        for nodes in grids[1:] or grids:
            instance = self.scaled_for(self.instance(False, nodes), held.solution.objective)
            attempt = self.from_nearby(instance, start, barrier)
            if attempt.converged:
                start, barrier = attempt.trajectory, VERY_NEAR
        return attempt

    def again(self, conservative: bool, last: Attempt) -> Attempt:
        """From the solution of a neighbouring case, moved along with the reference path."""
        instance = self.scaled_for(self.instance(conservative), last.solution.objective)
        values = dict(last.trajectory.values)
        for name in PLANAR_STATES:
            change = np.subtract(
                instance.values[f"{name}_ref"], last.instance.values[f"{name}_ref"]
            )
            values[name] = values[name] + change
        return self.solve(instance, replace(last.trajectory, values=values), _AT_OPTIMUM)

    def _grids(self) -> list[int]:
        duration, nodes = self.scenario.duration, self.scenario.N
        coarse, middle = (
            max(ceil(duration / step - 1e-6), 10) + 1 for step in (_COARSE_STEP, _MIDDLE_STEP)
        )
        return [n for n, least in ((coarse, 2), (middle, 3)) if least * n <= nodes] + [nodes]

    def _reporter(self, nodes: int) -> Callable[[], None] | None:
        if self.progress is None:
            return None
        progress, label, count = (
            self.progress,
            f"{self.stage} on {nodes} points",
            iter(range(10**9)),
        )
        progress(label)
        return lambda: progress(f"{label}, iteration {next(count)}")
