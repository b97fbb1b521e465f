"""From a feasible start to the best optimum that passes its replay."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from rollover.baseline import Baseline
from rollover.feasible import replayed
from rollover.ocp.disjunction import weight_name
from rollover.ocp.problem import Array
from rollover.ocp.transcription import Trajectory
from rollover.optimiser import NEAR, WIDE_SMOOTHING, Attempt, Optimiser, Stage
from rollover.repair import Candidate, verified_or_repaired, verify
from rollover.starts import first_start, random_starts
from rollover.vehicle.parameters import SIDES

_WEIGHTS = [weight_name(f"anti_roll_{side}") for side in SIDES]
_MOST_REPAIRED = 3
_SCOUTS_EACH = 4
_PAST_THE_LOSS = 0.3  # s
_LONGEST_OPENING = 0.4  # of the duration

Memory = dict[bool, Attempt]  # the last optimum of each form, by whether it is the conservative one


def _undecided(trajectory: Trajectory) -> Trajectory:
    """With λ midway between the branches."""
    weights = {name: np.full(len(trajectory["x"]), 0.5) for name in _WEIGHTS}
    return replace(trajectory, values=trajectory.values | weights)


def _held_to_the_end(attempt: Attempt, nodes: Array) -> Attempt:
    """An attempt on a shorter horizon, with its last values held."""
    time = np.linspace(0, attempt.instance.duration, len(attempt.trajectory["x"]))
    values = {name: np.interp(nodes, time, row) for name, row in attempt.trajectory.values.items()}
    return replace(attempt, solution=replace(attempt.solution, trajectory=Trajectory(values)))


def _rank(candidate: Candidate) -> tuple[bool, float]:
    return not candidate.verified, candidate.objective


@dataclass
class Search:
    """`spread` collects the objective that each start reached, or None where it failed.

    `last` is the first start's attempt in the scenario's own form. It explains a failure.
    """

    optimiser: Optimiser
    baseline: Baseline
    start: Trajectory
    memory: Memory
    spread: list[float | None] = field(default_factory=list)
    last: Attempt | None = None

    def best(self) -> Candidate | None:
        """The disjunctive set contains the conservative one, so that optimum always competes."""
        optimiser = self.optimiser
        if self._opening_is_hopeless():
            return None
        optima = self._optima(True, None)
        held = self._best_of(optima, True)
        if optimiser.scenario.constraints == "conservative":
            return held
        best = self._best_of(self._optima(False, optima[0] if optima else None), False)
        if held and held.attempt and (best is None or _rank(held) < _rank(best)):
            return replace(verify(optimiser, held.attempt, False), repairs=held.repairs)
        return best

    def _opening_is_hopeless(self) -> bool:
        """Forces for the whole maneuver must hold its opening, which is far quicker to decide."""
        optimiser, duration = self.optimiser, self.baseline.upright_until + _PAST_THE_LOSS
        conservative = optimiser.scenario.constraints == "conservative"
        optimiser.stage = "Seeking feasible forces for the opening"
        while duration <= _LONGEST_OPENING * optimiser.course.duration and not (
            self.memory or optimiser.out_of_time
        ):
            shorter = optimiser.opening(duration)
            start = first_start(self.baseline, shorter.course)
            least = shorter.least_violation(conservative, start)
            if least.is_clearly_infeasible:
                self.last = _held_to_the_end(least, optimiser.course.nodes)
                optimiser.attempts.append(self.last)
                return True
            duration *= 2
        return False

    def _optima(self, conservative: bool, neighbour: Attempt | None) -> list[Attempt]:
        """The converged attempts of one form, the best first."""
        optimiser, attempts = self.optimiser, []
        for attempt in self._attempts(conservative, neighbour):
            attempts.append(attempt)
            if len(attempts) == optimiser.scenario.solver.starts or optimiser.out_of_time:
                break
        reached = [a.converged and not a.is_elastic for a in attempts]
        self.spread = [
            a.solution.objective if ok else None for a, ok in zip(attempts, reached, strict=True)
        ]
        self.last = attempts[0] if attempts else self.last
        optima = sorted(
            (a for a, ok in zip(attempts, reached, strict=True) if ok),
            key=lambda a: a.solution.objective,
        )
        self.memory.pop(conservative, None)
        self.memory.update({conservative: optima[0]} if optima else {})
        return optima

    def _best_of(self, optima: list[Attempt], conservative: bool) -> Candidate | None:
        candidates: list[Candidate] = []
        for attempt in optima[:_MOST_REPAIRED]:
            if any(c.verified and c.objective <= attempt.solution.objective for c in candidates):
                break
            candidates.append(verified_or_repaired(self.optimiser, attempt, conservative))
        return min(candidates, key=_rank, default=None)

    def _attempts(self, conservative: bool, neighbour: Attempt | None) -> Iterator[Attempt]:
        optimiser = self.optimiser
        if optimiser.out_of_time:
            return
        first = self._first_attempt(conservative, neighbour)
        yield first
        if first.is_elastic:
            return
        if not conservative:
            # Wide smoothing hides the shallow local optima that each node's lift-off makes.
            optimiser.stage = "Start 2"
            start = _undecided(neighbour.trajectory if neighbour else self.start)
            stages = [Stage(optimiser.fine_stages[0].nodes, WIDE_SMOOTHING), *optimiser.fine_stages]
            yield optimiser.optimum(False, start, stages, NEAR)
        yield from self._random_attempts(conservative)

    def _first_attempt(self, conservative: bool, neighbour: Attempt | None) -> Attempt:
        """From the nearest start there is. It ends at the feasibility problem if that has slack."""
        optimiser, form = self.optimiser, "conservative" if conservative else "disjunctive"
        optimiser.stage = f"Solving the {form} form"
        if last := self.memory.get(conservative):
            attempt = optimiser.again(conservative, last)
            if attempt.converged or optimiser.out_of_time:
                return attempt
        if neighbour:
            start = _undecided(neighbour.trajectory)
            return optimiser.optimum(False, start, optimiser.fine_stages, NEAR)
        if self._start_holds(conservative):
            return optimiser.optimum(conservative, self.start)
        optimiser.stage = f"Seeking feasible forces in the {form} form"
        least = self._least_violation(conservative)
        if least.is_clearly_infeasible or optimiser.out_of_time:
            return least
        optimiser.stage = f"Solving the {form} form"
        start = Trajectory(least.trajectory.values) if least.converged else self.start
        if least.needs_slack:  # so tight that the rounded stages may have no solution
            attempt = optimiser.optimum(conservative, start, optimiser.stages[-1:])
            return attempt if attempt.converged or optimiser.out_of_time else least
        has_guess = optimiser.scenario.solver.initial_guess is not None
        return optimiser.optimum(conservative, self.start if has_guess else start)

    def _least_violation(self, conservative: bool) -> Attempt:
        """The disjunctive form goes on from where the conservative one fell short."""
        if conservative or not (self.last and self.last.needs_slack):
            return self.optimiser.least_violation(conservative, self.start)
        start, smoothing = _undecided(self.last.trajectory), self.last.smoothing
        return self.optimiser.least_violation(False, start, smoothing, NEAR)

    def _start_holds(self, conservative: bool) -> bool:
        baseline = self.baseline
        if self.optimiser.scenario.control.feedback:
            baseline = replace(
                baseline, run=replayed(self.optimiser, self.start).verification.replay
            )
        return baseline.verification(conservative).passed

    def _random_attempts(self, conservative: bool) -> Iterator[Attempt]:
        """Scout several starts for each one wanted, and refine the best that differ."""
        optimiser, scouts = self.optimiser, []
        optimiser.stage = "Scouting starts"
        wanted = optimiser.scenario.solver.starts - 1
        scouting = Stage(optimiser.stages[0].nodes, optimiser.fine_stages[0].smoothing)
        for start in islice(random_starts(optimiser.course), _SCOUTS_EACH * wanted):
            if optimiser.out_of_time:
                return
            scouts.append(optimiser.optimum(conservative, start, [scouting]))
        scouts.sort(key=lambda scout: (not scout.converged, scout.solution.objective))
        objectives = np.array([scout.solution.objective for scout in scouts])
        repeats = np.append(False, np.isclose(objectives[1:], objectives[:-1], rtol=2e-3, atol=0))
        optimiser.stage = "Refining a start"
        for index in np.argsort(repeats, kind="stable"):
            yield optimiser.optimum(
                conservative, scouts[index].trajectory, optimiser.fine_stages, NEAR
            )
