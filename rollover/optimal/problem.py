"""A scenario as an optimal control problem: build it, change it, solve it, solve it again."""

from __future__ import annotations

import time
from collections.abc import Mapping

import casadi as ca

from rollover.datatypes import Array, Data, Progress
from rollover.errors import InputError
from rollover.inputs.fields import AUTO
from rollover.inputs.loading import as_scenario
from rollover.inputs.overrides import Source
from rollover.inputs.scenario import Scenario
from rollover.inputs.text import quoted
from rollover.ocp.opti import OptiProgram
from rollover.ocp.options import rejected_option
from rollover.ocp.solvers import Solution
from rollover.optimal import formulation
from rollover.optimal.baseline import Baseline, best_baseline
from rollover.optimal.initial_guess import initial_guess
from rollover.optimal.local_solve import Optimiser
from rollover.optimal.multistart import WarmStarts
from rollover.optimal.outcome import find_outcome
from rollover.optimal.solve_summary import solve_result
from rollover.results.columns import known_signal
from rollover.results.result import Result
from rollover.results.stopwatch import Stopwatch


def check_solver_options(scenario: Scenario) -> None:
    solver = scenario.solver
    if solver.options and (name := rejected_option(solver.name, solver.options)):
        raise InputError(
            f"{scenario.remarks.source}: solver.options.{name}: {solver.name} does not accept "
            f"this option with the value {quoted(solver.options[name])}; see its list of options"
        )


class Problem:
    """A scenario's optimal control problem, open to changes. Each solve starts from the last.

    Parameters
    ----------
    scenario : Scenario
        `rollover.build` also takes a file or a mapping.

    Raises
    ------
    InputError
        If the solver does not accept one of `solver.options`.

    Examples
    --------
    >>> import rollover
    >>> problem = rollover.build({"steering": "fishhook", "N": 41, "constraints": "conservative"})
    >>> _ = problem.opti.subject_to(problem.signal("roll") <= 0.05)
    >>> result = problem.update(speed="75 km/h").solve()
    >>> result.status, round(float(problem.value(problem.signal("roll")).max()), 3)
    ('verified', 0.05)
    """

    def __init__(self, scenario: Scenario) -> None:
        check_solver_options(scenario)
        self._scenario = scenario
        self._baseline: Baseline | None = None
        self._program: OptiProgram | None = None
        self._warm_starts: WarmStarts = {}
        self._solution: Solution | None = None

    @property
    def scenario(self) -> Scenario:
        """The scenario, with every update so far."""
        return self._scenario

    @property
    def opti(self) -> ca.Opti:
        """The `casadi.Opti` that `solve` hands to IPOPT."""
        return self._opened().opti

    def signal(self, name: str) -> ca.MX:
        """Get a signal as a symbol of `opti`, to constrain it or to put a cost on it.

        Parameters
        ----------
        name : str
            A state, a force or another signal, with or without its unit.

        Returns
        -------
        casadi.MX
            A column with an entry for each node, in SI.

        Raises
        ------
        InputError
            If there is no such signal.
        """
        program = self._opened()
        return program.signal(
            known_signal(name, program.transcription.ocp.outputs, self.scenario.vehicle_model)
        )

    def value(self, expression: ca.MX) -> Array:
        """Evaluate an expression of `opti` at the solution that the last `solve` returned.

        Parameters
        ----------
        expression : casadi.MX
            Made of signals, and of variables and parameters of `opti`.

        Returns
        -------
        numpy.ndarray
            Its value, without axes of length one.

        Raises
        ------
        InputError
            If the Opti has no solution.
        """
        if self._solution is None or self._solution.unknowns is None:
            raise InputError("this Opti has no solution; call solve(), and check its status")
        return self._opened().value(expression, self._solution)

    def update(self, values: Mapping[str, Data] | Scenario | None = None, **keys: Data) -> Problem:
        """Change the speed, steering, vehicle values or weights, with no rebuild.

        Parameters
        ----------
        values : mapping or Scenario, optional
            Dotted keys with their values as in a file, or a whole scenario.
        **keys
            More keys, such as `speed="70 km/h"`.

        Returns
        -------
        Problem
            This problem, so that `solve` can follow.

        Raises
        ------
        InputError
            If a value is bad, or if the Opti is open and the equations or the grid would change.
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
            self._warm_starts = {}
        self._scenario, self._baseline = scenario, None
        return self

    def solve(
        self, progress: Progress | None = None, warm: bool = True, time_used: float = 0.0
    ) -> Result:
        """Find the forces or gains, and check them by replay.

        Parameters
        ----------
        progress : callable, optional
            Called with a few words at each step of the solver.
        warm : bool
            Whether to start from the last solution.
        time_used : float
            Seconds of `solver.time_limit` that the caller spends on other things.

        Returns
        -------
        Result
            As from `rollover.solve`.

        Raises
        ------
        InputError
            If simulation shows that the scenario cannot be used, as when it has no steady turn.
        SimulationError
            If the equations of motion cannot be integrated.
        """
        program, stopwatch = self._program, Stopwatch()
        deadline = time.monotonic() + self.scenario.time_limit - time_used
        with stopwatch.timing("build"):
            self._baseline = baseline = self._baseline or best_baseline(self.scenario)
            setup = baseline.setup
            if program and program.transcription.nodes != len(setup.nodes):
                setup = setup.with_keys(N=program.transcription.nodes)
            _ = setup.reference
        given = program.users_start() if program else None
        if given or not warm:
            self._warm_starts = {}
        optimiser = Optimiser(setup, program, stopwatch, progress, scenario=self.scenario)
        outcome = find_outcome(optimiser, baseline, given, self._warm_starts, deadline)
        self._solution = outcome.solution
        with stopwatch.timing("replay"):
            return solve_result(optimiser, baseline, outcome)

    def _opened(self) -> OptiProgram:
        """The Opti is made on first use, since a solve without it is several times faster."""
        if self._program is None:
            self._baseline = baseline = self._baseline or best_baseline(self.scenario)
            scenario, setup = self.scenario, baseline.setup
            instance = formulation.instance(
                setup, setup.nodes, scenario.constraints == "conservative"
            )
            transcription = formulation.transcribe(scenario, len(setup.nodes))
            self._program = OptiProgram(transcription, instance)
            self._program.set_start(initial_guess(baseline))
        return self._program


def build(scenario: Scenario | Source) -> Problem:
    """Set up a scenario's problem, to add constraints to it or to solve it repeatedly.

    Parameters
    ----------
    scenario : Scenario, path or mapping
        The vehicle, the maneuver and the constraints.

    Returns
    -------
    Problem
        Not yet solved.

    Raises
    ------
    InputError
        If the scenario cannot be used as given.

    Examples
    --------
    >>> import rollover
    >>> problem = rollover.build({"steering": "fishhook", "N": 41})
    >>> problem.signal("roll").shape
    (41, 1)
    """
    return Problem(as_scenario(scenario))


def solve(
    scenario: Scenario | Source,
    progress: Progress | None = None,
    *,
    dominant: bool = False,
    time_used: float = 0.0,
) -> Result:
    """Find the forces or gains that keep a vehicle upright, and check them by replay.

    Parameters
    ----------
    scenario : Scenario, path or mapping
        The vehicle, the maneuver and the constraints.
    progress : callable, optional
        Called with a few words at each step of the solver.
    dominant : bool
        After a feedback solve, solve again with the dominant signals alone.
    time_used : float
        Seconds of `solver.time_limit` that the caller spends on other things.

    Returns
    -------
    Result
        Its status is `verified`, `feasible`, `failed_verification`, `infeasible` or
        `not_converged`. A failure is a status, not an error, so check `ok` and read `warnings`.

    Raises
    ------
    InputError
        If the scenario cannot be used as given.
    SimulationError
        If the equations of motion cannot be integrated.

    Examples
    --------
    >>> import rollover
    >>> result = rollover.solve({"steering": "fishhook", "N": 41})
    >>> result.status, round(result.objective, 2)
    ('verified', 0.02)
    """
    scenario, began = as_scenario(scenario), time.monotonic()
    if dominant and not scenario.control.feedback:
        raise InputError(
            "--dominant chooses among feedback signals; add 'control: {feedback: [...]}'"
        )
    first = build(scenario).solve(progress, time_used=time_used)
    if not (dominant and any(term["dominant"] for term in first.summary.get("terms", {}).values())):
        return first
    time_used += time.monotonic() - began
    result = build(first.dominant_scenario()).solve(progress, time_used=time_used)
    result.summary["all_signals"] = {
        "objective": first.objective,
        "gains": first.gains,
        "terms": first.summary["terms"],
    }
    result.summary["notes"].append(
        f"Kept {', '.join(result.scenario.control.feedback or ())} of {len(first.gains)} "
        f"signals. With all of them the objective is {first.objective:.5g} ({first.status})."
    )
    return result
