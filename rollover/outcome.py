"""Settles a solve's status: an optimum that passes its replay, or else the next best thing."""

from __future__ import annotations

import time
from dataclasses import dataclass

from rollover import feedback
from rollover.baseline import Baseline
from rollover.feasible import as_candidate, best_feasible, replayed
from rollover.inputs.fields import AUTO
from rollover.inputs.scenario import MAX_NODES
from rollover.ocp.solvers import Solution
from rollover.ocp.transcription import Trajectory
from rollover.optimiser import Attempt, Optimiser
from rollover.repair import Candidate
from rollover.search import Memory, Search
from rollover.simulation import Run
from rollover.starts import first_start

_MOST_REFINEMENTS = 3
# Of the time limit, each of these shares is kept back from the step before it.
_FOR_FEASIBLE_RUNS, _FOR_THE_REPORT = 0.05, 0.03


@dataclass(frozen=True)
class Outcome:
    """`shown` is what the result holds, and `optimum` the best that the solver converged to.

    `last` is the attempt that explains why there is no optimum, if there was time for one.
    """

    status: str
    shown: Candidate
    optimum: Candidate | None
    last: Attempt | None
    spread: list[float | None]

    @property
    def solution(self) -> Solution | None:
        attempt = self.shown.attempt if self.status in ("verified", "feasible") else None
        attempt = attempt or (self.optimum.attempt if self.optimum else self.last)
        return attempt.solution if attempt else None


def find_outcome(
    optimiser: Optimiser,
    baseline: Baseline,
    given: Trajectory | None,
    memory: Memory,
    deadline: float,
) -> Outcome:
    """`given` is the user's own start. All of this ends before `deadline`."""
    left = max(deadline - time.monotonic(), 0)
    optimiser.deadline = deadline - (_FOR_FEASIBLE_RUNS + _FOR_THE_REPORT) * left
    search = Search(optimiser, baseline, given or first_start(baseline, optimiser.course), memory)
    optimum = _refined_optimum(search)
    if optimum and optimum.verified:
        return Outcome("verified", optimum, optimum, search.last, search.spread)
    last = search.last
    if shown := best_feasible(optimiser, baseline, search.start, deadline - _FOR_THE_REPORT * left):
        status = "feasible"
    elif optimum:
        status, shown = "failed_verification", optimum
    elif last and last.needs_slack:
        status, shown = "infeasible", replayed(optimiser, last.trajectory)
    else:
        by_user = last and last.solution.status == "infeasible" and optimiser.is_customised
        status = "infeasible" if by_user else "not_converged"
        shown = as_candidate(optimiser, baseline.law, baseline.run)
    return Outcome(status, shown, optimum, last, search.spread)


def _refined_optimum(search: Search) -> Candidate | None:
    """With `N: auto`, the step is halved for as long as the replay disagrees."""
    optimiser = search.optimiser
    may_refine = optimiser.scenario.N == AUTO and optimiser.program is None
    optimum = _optimum(search)
    for _ in range(_MOST_REFINEMENTS if may_refine else 0):
        finer, course = 2 * optimiser.nodes - 1, optimiser.course
        if not optimum or optimum.verified or optimiser.out_of_time or finer > MAX_NODES:
            break
        optimiser.course = course.with_keys(N=finer)
        if not (refined := _optimum(search)):
            optimiser.course = course
            break
        optimum = refined
    return optimum


def _optimum(search: Search) -> Candidate | None:
    """Gains on signals that stay at rest are held at zero. The baseline only suggests which."""
    optimiser, run = search.optimiser, search.baseline.run
    for _ in range(2):
        optimiser.idle_gains = _idle_gains(optimiser, run)
        best = search.best()
        if (
            best is None
            or _idle_gains(optimiser, run := best.verification.replay) == optimiser.idle_gains
        ):
            break
    return best


def _idle_gains(optimiser: Optimiser, run: Run) -> list[str]:
    control = optimiser.scenario.control
    at_rest = feedback.signals_at_rest(run, control.feedback or ())
    return [
        name
        for name in at_rest
        if control.gain_bounds(name)[0] <= 0 <= control.gain_bounds(name)[1]
    ]
