"""Fits a table of gains so that the worst margin over a set of cases is as large as it can be."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, product
from math import inf

import numpy as np
from scipy.optimize import linprog

from rollover.control.laws import DEFAULT_SAMPLE_TIME, gain_unit
from rollover.datatypes import Array, Progress
from rollover.errors import SimulationError
from rollover.inputs.control_spec import Controller
from rollover.inputs.synthesis_spec import SynthesisPlan
from rollover.parallel.pools import Pool
from rollover.parallel.worker import Failure
from rollover.safety.verdict import LOSSES_OF_CONTROL
from rollover.simulation.simulator import Simulator
from rollover.simulation.stability import StraightRunning
from rollover.studies.synthesis.cases import SynthesisCase, SynthesisTrial, TrialOutcome, run_trial

_TRIAL_TIMEOUT = 300.0
_LARGEST_GAIN = 5.0  # in the solver's units, where 1 saturates the force at a typical reading
_DIFFERENCE_STEP = 2e-3
_ASCENTS = 3
_FIRST_RADIUS, _LEAST_RADIUS = 0.1, 2e-3
_LEAST_DECAY = 0.2  # 1/s, in straight running
_LEAST_PROGRESS = 5e-4  # in four steps
_WORST_CASES = 4


@dataclass(frozen=True)
class _Point:
    """A scaled table, signals by speeds, with what it does."""

    table: Array
    outcomes: list[TrialOutcome]
    stability: Array
    merit: float

    @property
    def worst(self) -> int:
        return int(np.argmin([outcome.margin for outcome in self.outcomes]))


class GainFitter:
    """Sequential linear programming in a trust region, with slopes from simulation."""

    def __init__(self, plan: SynthesisPlan, pool: Pool, progress: Progress) -> None:
        self.spec, self.pool, self.progress = plan.spec, pool, progress
        scenario, signals = plan.variants[0].scenario, plan.spec.signals
        self.name, self.cut_short = scenario.title, False
        self.limit = min(variant.scenario.max_force for variant in plan.variants)
        self.period = scenario.actuator.sample_time or DEFAULT_SAMPLE_TIME
        self.units = np.array([gain_unit(name, self.limit) for name in signals])[:, None]
        given = np.array([(plan.spec.bounds or {}).get(name, (-inf, 0)) for name in signals])
        scaled = np.where(np.isinf(given), np.sign(given) * _LARGEST_GAIN, given / self.units)
        self.lower, self.upper = scaled[:, :1].clip(max=scaled[:, 1:]), scaled[:, 1:]
        loadings = [Simulator.of(v.scenario) for v in plan.variants if v.maneuver == 1]
        self._straight = [
            [StraightRunning(simulator, speed, self.period) for simulator in loadings]
            for speed in plan.spec.speeds
        ]

    def controller(self, table: Array) -> Controller:
        rows = (table * self.units + 0.0).tolist()
        return Controller.model_construct(
            name=self.name,
            max_force=self.limit,
            sample_time=self.period,
            speeds=self.spec.speeds,
            gains={name: tuple(row) for name, row in zip(self.spec.signals, rows, strict=True)},
        )

    def decay_rates(self, table: Array) -> Array:
        """At each speed of the table, the least over the loadings."""
        gains = self.controller(table).table()[1].T
        pairs = zip(self._straight, gains, strict=True)
        return np.array([min(loop.decay_rate(row) for loop in loops) for loops, row in pairs])

    def run(self, trials: Sequence[SynthesisTrial]) -> list[TrialOutcome]:
        outcomes = self.pool.map(run_trial, trials, _TRIAL_TIMEOUT)
        for index, trial in enumerate(trials):
            if isinstance(outcomes[index], Failure):  # a worker may have been killed; try once more
                (outcomes[index],) = self.pool.map(run_trial, [trial], _TRIAL_TIMEOUT)
            if isinstance(outcomes[index], Failure):
                raise SimulationError(f"{trial.case}: {outcomes[index].reason}")
        return outcomes

    def first_table(self, cases: list[SynthesisCase]) -> Array:
        """The best of a few laws that lean into the turn, each with some roll damping."""
        leaning = [s for s in ("lateral_accel", "steer", "yaw_rate") if s in self.spec.signals]
        laws = [{name: size} for name in leaning or self.spec.signals for size in (0.3, 0.6, 0.9)]
        laws += [dict.fromkeys(leaning, size / len(leaning)) for size in (0.3, 0.6, 0.9) if leaning]
        tables = []
        for law, damping in product(laws, (0.1, 0.3)):
            column = np.array(
                [[-({"roll_rate": damping} | law).get(s, 0)] for s in self.spec.signals]
            )
            tables.append(np.clip(column, self.lower, self.upper) * np.ones(len(self.spec.speeds)))
        top = max(case.speed for case in cases)
        fastest = [case for case in cases if case.speed == top]
        return max(self._points(tables, fastest), key=lambda point: point.merit).table

    def fit(self, table: Array, cases: list[SynthesisCase], deadline: float, label: str) -> Array:
        """The margins jump where a reversal on roll rate does, and a climb can stall at that edge.

        So while a case still fails, the step that was refused is taken, and the climb starts again.
        """
        best = point = self._points([table], cases)[0]
        for _ in range(_ASCENTS):
            reached, point = self._ascend(point, cases, deadline, label)
            best = max(best, reached, key=lambda candidate: candidate.merit)
            if (
                time.monotonic() > deadline
                or best.outcomes[best.worst].margin >= 0
                or point is reached
            ):
                break
        return best.table

    def loses_control(self, table: Array, cases: list[SynthesisCase]) -> bool:
        outcomes = self._points([table], cases)[0].outcomes
        return any(outcome.stopped in LOSSES_OF_CONTROL for outcome in outcomes)

    def fit_largest_subset(self, cases: list[SynthesisCase], deadline: float) -> Array:
        """Where some case must roll over or spin, delaying that is useless, so hold all others.

        The slowest case comes first, and the fit ends at a speed where nothing more is saved.
        """
        ordered, kept = sorted(cases, key=lambda case: case.speed), list[SynthesisCase]()
        table = self.first_table(ordered[:1])
        for _, group in groupby(ordered, key=lambda case: case.speed):
            before = len(kept)
            for case in group:
                tried = self.fit(table, [*kept, case], deadline, f"Holding {len(kept) + 1} cases")
                if not self.loses_control(tried, [*kept, case]):
                    table, kept = tried, [*kept, case]
            if len(kept) == before:
                break
        return table

    def _ascend(
        self, point: _Point, cases: list[SynthesisCase], deadline: float, label: str
    ) -> tuple[_Point, _Point]:
        """The best point reached, and the longest of the steps last refused from it."""
        radius, history, refused = _FIRST_RADIUS, [-inf] * 4, list[_Point]()
        while radius > _LEAST_RADIUS and point.merit - history[-4] > _LEAST_PROGRESS:
            if time.monotonic() > deadline:
                self.cut_short = True
                break
            self.progress(f"{label}: worst margin {point.outcomes[point.worst].margin:.4f}")
            history.append(point.merit)
            model, refused = self._linearised(point, cases, {p.worst for p in refused}), []
            while radius > _LEAST_RADIUS:
                (tried,) = self._points([point.table + self._step(point, model, radius)], cases)
                if tried.merit > point.merit:
                    point, radius = tried, min(1.6 * radius, 4 * _FIRST_RADIUS)
                    break
                refused.append(tried)
                radius /= 2.5
        return point, refused[0] if refused else point

    def _stability(self, table: Array) -> Array:
        """As a margin, which is far from the worst unless straight running is barely stable."""
        return self.decay_rates(table) - _LEAST_DECAY

    def _points(self, tables: list[Array], cases: list[SynthesisCase]) -> list[_Point]:
        laws = map(self.controller, tables)
        outcomes = self.run(
            [SynthesisTrial(case, law, rough=True) for law in laws for case in cases]
        )
        points = []
        for index, table in enumerate(tables):
            own, stability = outcomes[index * len(cases) :][: len(cases)], self._stability(table)
            worst = min(stability.min(), *(outcome.margin for outcome in own))
            effort = float(np.mean([outcome.effort for outcome in own]))
            points.append(_Point(table, own, stability, worst - self.spec.effort * effort))
        return points

    def _linearised(
        self, point: _Point, cases: list[SynthesisCase], blocking_cases: set[int]
    ) -> tuple[Array, Array, Array]:
        """The margins that matter, their slopes, and the slope of the effort.

        `blocking_cases` are the cases that made earlier steps fail.
        """
        order = np.argsort([outcome.margin for outcome in point.outcomes])
        # The worst case near each speed is there too, or that speed's gains would never be tuned.
        nearest = [np.abs(np.subtract(self.spec.speeds, case.speed)).argmin() for case in cases]
        worst_per_speed = {nearest[index]: index for index in order[::-1]}
        chosen = sorted({*order[:_WORST_CASES], *worst_per_speed.values(), *blocking_cases})
        perturbed = point.table + _DIFFERENCE_STEP * np.eye(point.table.size).reshape(
            -1, *point.table.shape
        )
        # A vehicle only slows down, so it never meets the gains of speeds well above its entry.
        pairs = [
            (index, entry)
            for index, entry in product(chosen, range(point.table.size))
            if (-inf, *self.spec.speeds)[entry % len(self.spec.speeds)] < cases[index].speed
        ]
        outcomes = self.run(
            [SynthesisTrial(cases[i], self.controller(perturbed[e]), True) for i, e in pairs]
        )
        slopes = {i: np.zeros((point.outcomes[i].margins.size, point.table.size)) for i in chosen}
        effort = np.zeros(point.table.size)
        for (index, entry), outcome in zip(pairs, outcomes, strict=True):
            slopes[index][:, entry] = (
                outcome.margins - point.outcomes[index].margins
            ) / _DIFFERENCE_STEP
            effort[entry] += (
                (outcome.effort - point.outcomes[index].effort) / _DIFFERENCE_STEP / len(chosen)
            )
        stability = (
            np.array([self._stability(table) - point.stability for table in perturbed]).T
            / _DIFFERENCE_STEP
        )
        margins = np.concatenate([point.stability, *(point.outcomes[i].margins for i in chosen)])
        return margins, np.vstack([stability, *slopes.values()]), effort

    def _step(self, point: _Point, model: tuple[Array, Array, Array], radius: float) -> Array:
        """Maximise the least linearised margin. A small price keeps idle gains still."""
        margins, slopes, effort = model
        up = np.clip(self.upper - point.table, 0, radius).ravel()
        down = np.clip(point.table - self.lower, 0, radius).ravel()
        price = self.spec.effort * effort
        answer = linprog(
            np.concatenate([price + 1e-3, 1e-3 - price, [-1]]),
            A_ub=np.column_stack([-slopes, slopes, np.ones(len(margins))]),
            b_ub=margins,
            bounds=[*((0, room) for room in (*up, *down)), (None, None)],
        )
        if answer.x is None:
            return np.zeros_like(point.table)
        rises, falls = np.split(answer.x[:-1], 2)
        return (rises - falls).reshape(point.table.shape)
