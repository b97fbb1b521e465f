"""A scenario as an optimal control problem: build it, change it, solve it, solve it again."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

import casadi as ca

from rollover import formulation
from rollover.baseline import Baseline, best_baseline
from rollover.errors import InputError
from rollover.inputs.fields import AUTO
from rollover.inputs.loading import Source, as_scenario
from rollover.inputs.scenario import Scenario
from rollover.inputs.text import quoted
from rollover.ocp.opti import OptiProgram
from rollover.ocp.options import rejected_option
from rollover.ocp.solvers import Solution
from rollover.optimiser import Optimiser, Progress
from rollover.outcome import find_outcome
from rollover.report import solve_result
from rollover.result import Result, known_signal
from rollover.search import Memory
from rollover.starts import first_start
from rollover.stopwatch import Stopwatch


def check_solver_options(scenario: Scenario) -> None:
    solver = scenario.solver
    if solver.options and (name := rejected_option(solver.name, solver.options)):
        raise InputError(
            f"{scenario.remarks.source}: solver.options.{name}: {solver.name} does not accept "
            f"this option with the value {quoted(solver.options[name])}; see its list of options"
        )


class Problem:
    """Remembers its last solution, and starts the next solve from there."""

    def __init__(self, scenario: Scenario) -> None:
        check_solver_options(scenario)
        self._scenario = scenario
        self._baseline: Baseline | None = None
        self._program: OptiProgram | None = None
        self._memory: Memory = {}
        self._solution: Solution | None = None

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    @property
    def opti(self) -> ca.Opti:
        """The `casadi.Opti` that `solve` hands to IPOPT."""
        return self._opened().opti

    def signal(self, name: str) -> ca.MX:
        """A state, force or other signal as a symbolic column, one entry a node, in SI."""
        program = self._opened()
        return program.signal(known_signal(name, program.transcription.ocp.outputs))

    def value(self, expression: ca.MX) -> Any:
        """An expression of `opti` at the solution that the last `solve` returned."""
        if self._solution is None or self._solution.unknowns is None:
            raise InputError("there is no solution of this Opti yet; call solve() first")
        return self._opened().value(expression, self._solution)

    def update(self, values: Mapping[str, Any] | Scenario | None = None, **keys: Any) -> Problem:
        """Change speed, steering, vehicle values or weights, with no rebuild.

        Takes keys as `Scenario.with_values` does, or a whole scenario. Returns the problem.
        """
        if isinstance(values, Scenario):
            scenario = values.with_values(keys) if keys else values
        else:
            scenario = self.scenario.with_values(values, **keys)
        check_solver_options(scenario)
        same_equations = formulation.shape(scenario) == formulation.shape(self.scenario)
        if self._program and not (
            same_equations and scenario.N in (AUTO, self._program.transcription.nodes)
        ):
            raise InputError(
                "this change alters the equations or the grid, which the Opti holds fixed; "
                "call rollover.build with the new scenario"
            )
        if not same_equations or scenario.N != self.scenario.N:
            self._memory = {}
        self._scenario, self._baseline = scenario, None
        return self

    def solve(
        self, progress: Progress | None = None, warm: bool = True, time_used: float = 0.0
    ) -> Result:
        """Find the forces and verify them by replay. `warm=False` ignores the last solution.

        `time_used` is the seconds of the time limit that the caller spends on other things.
        """
        program, stopwatch = self._program, Stopwatch()
        deadline = time.monotonic() + self.scenario.time_limit - time_used
        with stopwatch.timing("build"):
            self._baseline = baseline = self._baseline or best_baseline(self.scenario, deadline)
            course = baseline.course
            if program and program.transcription.nodes != len(course.nodes):
                course = course.with_keys(N=program.transcription.nodes)
            _ = course.reference
        given = program.users_start() if program else None
        if given or not warm:
            self._memory = {}
        optimiser = Optimiser(course, program, stopwatch, progress)
        outcome = find_outcome(optimiser, baseline, given, self._memory, deadline)
        self._solution = outcome.solution
        with stopwatch.timing("replay"):
            return solve_result(optimiser, baseline, outcome)

    def _opened(self) -> OptiProgram:
        """The Opti is made on first use, since a solve without it is several times faster."""
        if self._program is None:
            self._baseline = baseline = self._baseline or best_baseline(self.scenario)
            scenario, course = self.scenario, baseline.course
            instance = formulation.instance(
                course, course.nodes, scenario.constraints == "conservative"
            )
            transcription = formulation.transcribe(scenario, len(course.nodes))
            self._program = OptiProgram(transcription, instance)
            self._program.set_start(first_start(baseline))
        return self._program


def build(scenario: Scenario | Source) -> Problem:
    """The problem of a scenario, a scenario file or a mapping of its keys."""
    return Problem(as_scenario(scenario))


def solve(scenario: Scenario | Source, progress: Progress | None = None) -> Result:
    """The optimal forces or gains of a scenario, verified by replay."""
    return build(scenario).solve(progress)
