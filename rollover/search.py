"""Chooses among local optima: the conservative solution first, then each start."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from rollover.ocp.disjunction import weight_name
from rollover.ocp.transcription import Trajectory
from rollover.optimiser import NEAR, VERY_NEAR, WIDE_SMOOTHING, Attempt, Optimiser, with_smoothing
from rollover.repair import Candidate, verified_or_repaired, verify
from rollover.starts import random_starts
from rollover.vehicle.parameters import SIDES

_WEIGHTS = [weight_name(f"anti_roll_{side}") for side in SIDES]
_MOST_REPAIRED = 3
_SCOUTS_EACH = 4

Memory = dict[bool, Attempt]  # the last optimum of each form, by whether it is the conservative one


def _undecided(trajectory: Trajectory) -> Trajectory:
    """With λ midway between the branches."""
    weights = {name: np.full(len(trajectory["x"]), 0.5) for name in _WEIGHTS}
    return replace(trajectory, values=trajectory.values | weights)


def _rank(candidate: Candidate) -> tuple[bool, bool, float]:
    return not candidate.verified, not candidate.attempt.converged, candidate.objective


@dataclass
class Search:
    """`spread` collects the objective that each start reached, or None where it failed."""

    optimiser: Optimiser
    first: Trajectory
    memory: Memory
    spread: list[float | None] = field(default_factory=list)

    def best(self) -> Candidate:
        """The disjunctive set contains the conservative one, so that solution always competes."""
        conservative = self._best(True, None)
        if self.optimiser.scenario.constraints == "conservative":
            return conservative
        disjunctive = self._best(False, conservative.attempt)
        if conservative.attempt.converged and _rank(conservative) < _rank(disjunctive):
            again = verify(self.optimiser, conservative.attempt, conservative=False)
            return replace(again, repairs=conservative.repairs)
        return disjunctive

    def _best(self, conservative: bool, neighbour: Attempt | None) -> Candidate:
        optimiser, attempts = self.optimiser, []
        starts = islice(self._attempts(conservative, neighbour), optimiser.scenario.solver.starts)
        for attempt in starts:
            attempts.append(attempt)
            if optimiser.out_of_time:
                break
        self.spread = [a.solution.objective if a.converged else None for a in attempts]
        converged = sorted((a for a in attempts if a.converged), key=lambda a: a.solution.objective)
        if not converged:
            self.memory.pop(conservative, None)
            return verify(optimiser, attempts[0], conservative)
        self.memory[conservative] = converged[0]
        candidates: list[Candidate] = []
        for attempt in converged[:_MOST_REPAIRED]:
            if any(c.verified and c.objective <= attempt.solution.objective for c in candidates):
                break
            candidates.append(verified_or_repaired(optimiser, attempt, conservative))
        return min(candidates, key=_rank)

    def _attempts(self, conservative: bool, neighbour: Attempt | None) -> Iterator[Attempt]:
        optimiser = self.optimiser
        yield self._first_attempt(conservative, neighbour)
        if not conservative:
            # Wide smoothing hides the shallow local optima that each node's lift-off makes.
            optimiser.stage = "Start 2"
            start = neighbour.trajectory if neighbour and neighbour.converged else self.first
            wide = with_smoothing(optimiser.instance(False), WIDE_SMOOTHING)
            blurred = optimiser.from_nearby(wide, _undecided(start), NEAR)
            instance = optimiser.scaled_for(optimiser.instance(False), blurred.solution.objective)
            yield optimiser.from_nearby(instance, blurred.trajectory, VERY_NEAR)
        yield from self._random_attempts(conservative)

    def _random_attempts(self, conservative: bool) -> Iterator[Attempt]:
        """Scout several starts for each one wanted, and refine the best that differ."""
        optimiser, scouts = self.optimiser, []
        optimiser.stage = "Scouting starts"
        wanted = optimiser.scenario.solver.starts - 1
        for start in islice(random_starts(optimiser.course), _SCOUTS_EACH * wanted):
            if optimiser.out_of_time:
                return
            scouts.append((optimiser.scouted(conservative, start), start))
        scouts.sort(key=lambda pair: (not pair[0].converged, pair[0].solution.objective))
        objectives = np.array([scout.solution.objective for scout, _ in scouts])
        repeats = np.append(False, np.isclose(objectives[1:], objectives[:-1], rtol=2e-3, atol=0))
        optimiser.stage = "Refining a start"
        for index in np.argsort(repeats, kind="stable"):
            yield optimiser.refined(conservative, *scouts[index])

    def _first_attempt(self, conservative: bool, neighbour: Attempt | None) -> Attempt:
        optimiser = self.optimiser
        optimiser.stage = f"Solving the {'conservative' if conservative else 'disjunctive'} form"
        for attempt in self._routes(conservative, neighbour):
            if attempt.converged or optimiser.out_of_time:
                return attempt
            on_own_grid = len(attempt.trajectory["x"]) == optimiser.scenario.N
            if optimiser.is_customised and on_own_grid and attempt.solution.status == "infeasible":
                return attempt  # relaxing our constraints says nothing about the user's
        return optimiser.rescue(conservative, self.first)

    def _routes(self, conservative: bool, neighbour: Attempt | None) -> Iterator[Attempt]:
        """From the nearest start to the farthest."""
        optimiser = self.optimiser
        if last := self.memory.get(conservative):
            yield optimiser.again(conservative, last)
        if neighbour and neighbour.converged:
            yield optimiser.released(neighbour, _undecided(neighbour.trajectory))
        yield optimiser.from_afar(conservative, self.first)
