"""Settles a solve's status: an optimum that passes its replay, or else the next best thing."""

from __future__ import annotations

from dataclasses import dataclass

from rollover.inputs.fields import AUTO
from rollover.inputs.limits import MAX_NODES
from rollover.ocp.solvers import Solution
from rollover.ocp.transcription import Trajectory
from rollover.ocp.work_clock import work_time
from rollover.optimal.attempt import Attempt
from rollover.optimal.baseline import Baseline
from rollover.optimal.candidate import Candidate
from rollover.optimal.gains import signals_at_rest
from rollover.optimal.incumbent import as_candidate, best_feasible, replayed
from rollover.optimal.local_solve import Optimiser
from rollover.optimal.multistart import Multistart, WarmStarts
from rollover.results.summary import GOOD_STATUSES
from rollover.simulation.simulator import Run

_MOST_REFINEMENTS, _MOST_RETIMINGS = 2, 3
# Of the time limit, each of these shares is kept back from the step before it.
_FOR_FEASIBLE_RUNS, _FOR_THE_REPORT = 0.05, 0.03


@dataclass(frozen=True)
class SolveOutcome:
    """`shown` is what the result holds, and `optimum` the best that the solver converged to.

    `last` is the attempt that explains why there is no optimum, if there was time for one.
    """

    status: str
    shown: Candidate
    optimum: Candidate | None
    last: Attempt | None
    objectives: list[float | None]

    @property
    def attempt(self) -> Attempt | None:
        """Behind the result, or else behind the failure."""
        attempt = self.shown.attempt if self.status in GOOD_STATUSES else None
        return attempt or (self.optimum.attempt if self.optimum else self.last)

    @property
    def solution(self) -> Solution | None:
        return self.attempt.solution if self.attempt else None


def find_outcome(
    optimiser: Optimiser,
    baseline: Baseline,
    given: Trajectory | None,
    warm_starts: WarmStarts,
    deadline: float,
) -> SolveOutcome:
    """`given` is the user's own start. All of this ends before `deadline`."""
    left = max(deadline - work_time(), 0)
    optimiser.deadline = deadline - (_FOR_FEASIBLE_RUNS + _FOR_THE_REPORT) * left
    multistart = Multistart(optimiser, baseline, given, warm_starts)
    optimum = _refined_optimum(multistart)
    if optimum and optimum.verified:
        return SolveOutcome("verified", optimum, optimum, multistart.last, multistart.objectives)
    last = multistart.last
    if shown := best_feasible(
        optimiser, baseline, multistart.start, deadline - _FOR_THE_REPORT * left
    ):
        status = "feasible"
    elif optimum:
        status, shown = "failed_verification", optimum
    elif last and last.needs_slack:
        status, shown = "infeasible", replayed(optimiser, last.trajectory)
    else:
        by_user = last and last.solution.status == "infeasible" and optimiser.is_customised
        status = "infeasible" if by_user else "not_converged"
        shown = as_candidate(optimiser, baseline.law, baseline.run)
    return SolveOutcome(status, shown, optimum, last, multistart.objectives)


def _refined_optimum(multistart: Multistart) -> Candidate | None:
    """With `N: auto`, the step is halved for as long as the replay disagrees."""
    optimiser = multistart.optimiser
    may_refine = optimiser.scenario.N == AUTO and optimiser.program is None
    optimum = _retimed_optimum(multistart)
    for _ in range(_MOST_REFINEMENTS if may_refine else 0):
        finer, setup = 2 * optimiser.nodes - 1, optimiser.setup
        if not optimum or optimum.verified or optimum.modelled.passed:
            break
        if optimiser.out_of_time or finer > MAX_NODES:
            break
        optimiser.setup = setup.with_keys(N=finer)
        if not (refined := _optimum(multistart)):
            optimiser.setup = setup
            break
        optimum = refined
    return optimum


def _retimed_optimum(multistart: Multistart) -> Candidate | None:
    """A law times its own reversal, so it is fitted again to the steering that it brings about."""
    optimiser, optimum = multistart.optimiser, _optimum(multistart)
    best, setup = optimum, optimiser.setup
    for _ in range(_MOST_RETIMINGS):
        if not (optimum and optimum.reverses_elsewhere(optimiser.setup)) or optimiser.out_of_time:
            break
        optimiser.setup = optimiser.setup.with_steering_of(optimum.setup)
        optimum = _optimum(multistart)
        if best and optimum and (optimum.verified or not best.verified):
            best, setup = optimum, optimiser.setup
    optimiser.setup = setup
    return best


def _optimum(multistart: Multistart) -> Candidate | None:
    """Gains on signals that stay at rest are held at zero. The baseline only suggests which."""
    if not multistart.optimiser.scenario.control.feedback:
        return multistart.best()
    optimiser, run = multistart.optimiser, multistart.baseline.run
    for _ in range(2):
        optimiser.idle_gains = _idle_gains(optimiser, run)
        best = multistart.best()
        if best is None or _idle_gains(optimiser, run := best.modelled.run) == optimiser.idle_gains:
            break
    return best


def _idle_gains(optimiser: Optimiser, run: Run) -> list[str]:
    control = optimiser.scenario.control
    at_rest = signals_at_rest(run, control.feedback or ())
    return [
        name
        for name in at_rest
        if control.gain_bounds(name)[0] <= 0 <= control.gain_bounds(name)[1]
    ]
