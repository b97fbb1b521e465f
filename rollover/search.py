"""Chooses among local optima: the conservative solution first, then each start."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from rollover.ocp.disjunction import weight_name
from rollover.ocp.transcription import Trajectory
from rollover.optimiser import NEAR, VERY_NEAR, Attempt, Optimiser
from rollover.repair import Candidate, verified_or_repaired, verify
from rollover.starts import random_starts
from rollover.vehicle.parameters import SIDES

_WEIGHTS = [weight_name(f"anti_roll_{side}") for side in SIDES]
_MOST_REPAIRED = 3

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
            # The opposite extreme of the conservative form: the moment branch alone.
            optimiser.stage = "Start 2"
            extreme = optimiser.from_afar(False, self.first, dict.fromkeys(_WEIGHTS, (0, 0)))
            yield self._released(extreme, NEAR)
        for number, start in enumerate(random_starts(optimiser.course), start=3 - conservative):
            optimiser.stage = f"Start {number}"
            yield optimiser.from_afar(conservative, start)

    def _first_attempt(self, conservative: bool, neighbour: Attempt | None) -> Attempt:
        optimiser = self.optimiser
        optimiser.stage = f"Solving the {'conservative' if conservative else 'disjunctive'} form"
        for attempt in self._routes(conservative, neighbour):
            if attempt.converged or optimiser.out_of_time:
                return attempt
        return optimiser.rescue(conservative, self.first)

    def _routes(self, conservative: bool, neighbour: Attempt | None) -> Iterator[Attempt]:
        """From the nearest start to the farthest."""
        optimiser = self.optimiser
        if last := self.memory.get(conservative):
            instance = optimiser.scaled_for(
                optimiser.instance(conservative), last.solution.objective
            )
            yield optimiser.solve(instance, last.trajectory, VERY_NEAR)
        if neighbour and neighbour.converged:
            yield self._released(neighbour, NEAR)
        yield optimiser.from_afar(conservative, self.first)

    def _released(self, held: Attempt, barrier: float) -> Attempt:
        """Solve the disjunctive form from a solution in which λ was held."""
        optimiser = self.optimiser
        instance = optimiser.scaled_for(optimiser.instance(False), held.solution.objective)
        return optimiser.from_nearby(instance, _undecided(held.trajectory), barrier)
