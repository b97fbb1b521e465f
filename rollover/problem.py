"""A scenario as an optimal control problem: build it, change it, solve it, solve it again."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import casadi as ca

from rollover import feedback, formulation
from rollover.course import Course
from rollover.errors import InputError
from rollover.inputs.loading import Source, as_scenario
from rollover.inputs.scenario import Scenario
from rollover.inputs.text import quoted
from rollover.ocp.opti import OptiProgram
from rollover.ocp.options import rejected_option
from rollover.ocp.solvers import Solution
from rollover.optimiser import Optimiser, Progress
from rollover.report import solve_result
from rollover.result import Result, known_signal
from rollover.search import Memory, Search
from rollover.simulation import Run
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
        self._course = Course(scenario)
        self._program: OptiProgram | None = None
        self._memory: Memory = {}
        self._solution: Solution | None = None

    @property
    def scenario(self) -> Scenario:
        return self._course.scenario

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
        if formulation.shape(scenario) != formulation.shape(self.scenario):
            if self._program:
                raise InputError(
                    "this change alters the equations or the grid, which the Opti holds fixed; "
                    "call rollover.build with the new scenario"
                )
            self._memory = {}
        self._course = Course(scenario)
        return self

    def solve(self, progress: Progress | None = None, warm: bool = True) -> Result:
        """Find the forces and verify them by replay. `warm=False` ignores the last solution."""
        course, program, stopwatch = self._course, self._program, Stopwatch()
        optimiser = Optimiser(course, program, stopwatch, progress)
        with stopwatch.timing("build"):
            start, run = first_start(course)
            _ = course.reference
        given = program.users_start() if program else None
        if given or not warm:
            self._memory = {}
        search = Search(optimiser, given or start, self._memory)
        signals = course.scenario.control.feedback or ()
        for _ in range(2):  # the start only suggests which signals stay at rest
            optimiser.idle_gains = idle = self._idle(run, signals)
            best = search.best()
            run = best.verification.replay
            if not best.attempt.converged or self._idle(run, signals) == idle:
                break
        self._solution = best.attempt.solution
        with stopwatch.timing("replay"):
            return solve_result(optimiser, best, search.spread)

    def _idle(self, run: Run, signals: tuple[str, ...]) -> list[str]:
        bounds = self.scenario.control.gain_bounds
        at_rest = feedback.signals_at_rest(run, signals)
        return [name for name in at_rest if bounds(name)[0] <= 0 <= bounds(name)[1]]

    def _opened(self) -> OptiProgram:
        """The Opti is made on first use, since a solve without it is several times faster."""
        if self._program is None:
            scenario, course = self.scenario, self._course
            instance = formulation.instance(
                course, course.nodes, scenario.constraints == "conservative"
            )
            self._program = OptiProgram(formulation.transcribe(scenario, scenario.N), instance)
            self._program.set_start(first_start(course)[0])
        return self._program


def build(scenario: Scenario | Source) -> Problem:
    """The problem of a scenario, a scenario file or a mapping of its keys."""
    return Problem(as_scenario(scenario))


def solve(scenario: Scenario | Source, progress: Progress | None = None) -> Result:
    """The optimal forces or gains of a scenario, verified by replay."""
    return build(scenario).solve(progress)
