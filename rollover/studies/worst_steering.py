"""Optimal control with the steering as the control: unload one side as far as can be done."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from rollover.control.policy import OwnController
from rollover.datatypes import Array, Progress
from rollover.errors import InputError
from rollover.inputs import units
from rollover.inputs.controller import AnyController
from rollover.inputs.fields import AUTO
from rollover.inputs.scenario import Scenario
from rollover.inputs.steering_spec import MAX_ROAD_WHEEL_ANGLE, Points
from rollover.inputs.units import DEGREE
from rollover.inputs.worst_case_spec import WorstCaseSpec
from rollover.ocp.integration import ROUGH_TOLERANCE
from rollover.ocp.interrupts import deferred_interrupt
from rollover.safety.verdict import judge
from rollover.simulation.rollout import Rollout
from rollover.simulation.run_setup import RunSetup
from rollover.simulation.simulator import Run
from rollover.vehicle.maneuvers import Steering
from rollover.vehicle.model import unloading_at_tip_up
from rollover.vehicle.parameters import SIDES

_KNOT_STEP = 0.1  # s
_SCREENED_EACH = 30  # seeded weaves for each start
_FREQUENCIES = (0.15, 2.0)  # Hz
_SHARPNESS = 20.0  # of the soft maximum, for an unloading in units of the weight
_MOST_ITERATIONS = 40
_CLIMBING_RUNS = 100
_CHANGE_TIME, _TIME_SHIFT = 0.8, 0.2  # s
_RESIZING, _BUMP = 0.4, 0.5
_WELL_PAST = 2.0  # times the unloading of a tip-up; a search need go no further


class Finding(NamedTuple):
    """A steering, with what the simulator makes of it. `unloading` peaks at `moment`."""

    scenario: Scenario
    tips: bool
    unloading: float
    moment: float
    broken_limits: tuple[str, ...]

    @property
    def breaks_a_limit(self) -> bool:
        return bool(self.broken_limits)

    @property
    def severity(self) -> tuple[bool, float]:
        return self.tips, self.unloading

    @classmethod
    def of(cls, scenario: Scenario, run: Run) -> Finding:
        unloading = np.max([run[f"unloading_{side}"] for side in SIDES], axis=0)
        tip = run.tip_up_time(scenario.vehicle_model)
        moment = float(run.time[unloading.argmax()]) if tip is None else tip
        broken = tuple(judge(scenario, run).broken_limits)
        return cls(scenario, tip is not None, float(unloading.max()), moment, broken)


def steering_limits(scenario: Scenario) -> tuple[float, float]:
    """Of the angle and the rate, at the road wheels."""
    spec, ratio = scenario.worst_case or WorstCaseSpec(), scenario.vehicle.steering_ratio
    source = scenario.remarks.source
    if ratio is None and spec.needs_ratio:
        raise InputError(
            f"{source}: vehicle.steering_ratio: the limits of worst_case are at the hand wheel; "
            "add the vehicle's ratio, or give both limits with 'at: road_wheel'"
        )
    angle, rate = spec.road_limits(ratio or 1)
    if angle > MAX_ROAD_WHEEL_ANGLE:
        raise InputError(
            f"{source}: worst_case.max_angle: {units.ANGLE.show(angle)} at the road wheels is past "
            f"the limit of {units.ANGLE.show(MAX_ROAD_WHEEL_ANGLE)}; check it, and 'at'"
        )
    return angle, rate


def _over_time(scenario: Scenario, law: AnyController | None) -> Scenario:
    """A path is only a start of the search, so the angles of one drive take its place."""
    if not scenario.is_driven:
        return scenario
    driven = RunSetup(scenario, law).steering
    time = np.arange(0, driven.time[-1] + _KNOT_STEP, _KNOT_STEP)
    steering = Points(
        profile="points", time=tuple(time), angle=tuple(driven(time)), unit="rad", logged=False
    )
    start = scenario.initial_state.model_copy(update={"base": "straight"})
    return scenario.model_copy(update={"steering": steering, "initial_state": start})


class SteeringSearch:
    """Single shooting from the worst of many weaves. The simulator has the last word.

    SLSQP improves a start. The user's own controller has no derivatives, so there a seeded random
    search does.
    """

    def __init__(self, scenario: Scenario, law: AnyController | None) -> None:
        scenario = _over_time(scenario, law)
        self.scenario, self.law, self.spec = scenario, law, scenario.worst_case or WorstCaseSpec()
        self.angle, rate = steering_limits(scenario)
        self.knots = np.linspace(
            0, self.spec.duration, ceil(self.spec.duration / _KNOT_STEP - 1e-6) + 1
        )
        self.most_change, self.setup = rate * self.knots[1], RunSetup(scenario, law)
        self.first = 0.0
        if scenario.initial_state.base == "steady_turn":
            self.first = float(self.setup.steering(0))
            if abs(self.first) > self.angle:
                raise InputError(
                    f"{scenario.remarks.source}: worst_case.max_angle: the run starts in a turn "
                    "past this limit; raise it"
                )
        self.rollout = (
            None if isinstance(law, OwnController) else Rollout(self.setup, law, self.knots)
        )
        has_lift = bool(scenario.vehicle_model.lift_signals)
        self.enough = (
            _WELL_PAST * unloading_at_tip_up(self.setup.simulator.vehicle) if has_lift else inf
        )

    def run(
        self,
        known: Sequence[Steering] = (),
        progress: Progress | None = None,
        until_tip: bool = True,
        limited: Collection[str] = (),
    ) -> list[Finding]:
        """What each start led to, the worst first. Each `limited` signal adds its worst weave."""
        report = progress or (lambda text: None)
        report("Screening weaves")
        given = [steering(self.knots) for steering in (self.setup.steering, *known)]
        starts = [self._within_limits(row) for row in (*given, *self._weaves())]
        screened = sorted(((self._peaks(a), a) for a in starts), key=lambda s: -s[0]["unloading"])
        starts = [angles for _, angles in screened]
        others = [max(screened, key=lambda pair: pair[0][name])[1] for name in limited]
        findings = [self.confirm(angles) for angles in (*others, starts[0])]
        for number, start in enumerate(starts[: self.spec.starts], start=1):
            if findings[-1].tips and (until_tip or number > 3):
                break
            report(f"Optimising start {number} of {self.spec.starts}")
            findings.append(self._improved(start))
        return sorted(findings, key=lambda finding: finding.severity, reverse=True)

    def carry_over(self, known: Sequence[Steering]) -> list[Finding]:
        """The worst of some steerings that were found elsewhere, and what it leads to here."""
        starts = [self._within_limits(steering(self.knots)) for steering in known]
        start = max(starts, key=lambda angles: self._peaks(angles)["unloading"])
        as_it_is = self.confirm(start)
        return [as_it_is] if as_it_is.tips else [as_it_is, self._improved(start)]

    def _improved(self, start: Array) -> Finding:
        better = self._optimised(self.rollout, start) if self.rollout else self._climbed(start)
        return self.confirm(better)

    def confirm(self, angles: Array) -> Finding:
        # Rounded inwards, so that the file's digits keep within the limits.
        degrees = np.append(angles[0] / DEGREE, np.round(angles[1:] / DEGREE * (1 - 1e-5), 6))
        steering = Points(
            profile="points",
            time=tuple(self.knots.round(9)),
            angle=tuple(degrees),
            unit="deg",
            logged=False,
        )
        found = self.scenario.model_copy(update={"steering": steering, "duration": AUTO, "N": AUTO})
        return Finding.of(found, RunSetup(found, self.law).run(self.law))

    def _weaves(self) -> Iterator[Array]:
        """From sines to square waves, some of which change their frequency or stop reversing."""
        generator = np.random.default_rng(self.spec.seed)
        for _ in range(_SCREENED_EACH * self.spec.starts):
            frequency = np.exp(generator.uniform(*np.log(_FREQUENCIES)))
            drift = (
                generator.choice([0, generator.uniform(-0.4, 0.4)]) * self.knots / self.knots[-1]
            )
            phase = 2 * np.pi * frequency * (1 + drift) * self.knots
            phase = np.minimum(phase, generator.choice([inf, inf, 1.5 * np.pi, 2.5 * np.pi]))
            shape = np.clip(generator.choice([1, 2, 20]) * np.sin(phase), -1, 1)
            yield (
                generator.choice([-1, 1])
                * min(generator.uniform(0.05, 1.2), 1)
                * self.angle
                * shape
            )

    def _within_limits(self, wanted: Array) -> Array:
        angles = [self.first]
        for target in np.clip(wanted[1:], -self.angle, self.angle).tolist():
            angles.append(
                min(max(target, angles[-1] - self.most_change), angles[-1] + self.most_change)
            )
        return np.array(angles)

    def _peaks(self, angles: Array) -> dict[str, float]:
        """Of the unloading, roll and sideslip, in a run that is rougher than the simulator's."""
        if self.rollout:
            with deferred_interrupt():
                trace = self.rollout.run(angles)
            return trace.peaks | {"unloading": float(trace.unloading.max())}
        steering = replace(self.setup.steering, time=self.knots, angle=angles)
        simulator = replace(self.setup.simulator, tolerance=ROUGH_TOLERANCE)
        run = simulator.run(self.setup.start, steering, self.knots, self.law)
        unloading = max(float(run[f"unloading_{side}"].max()) for side in SIDES)
        return {"unloading": unloading} | {name: run.peak(name) for name in ("roll", "sideslip")}

    def _climbed(self, start: Array) -> Array:
        """Keeps each random change that helps: to the timing, the size, or one stretch."""
        generator, knots = np.random.default_rng(self.spec.seed), self.knots
        best, peak = start, self._peaks(start)["unloading"]
        for _ in range(_CLIMBING_RUNS):
            if peak >= self.enough:
                break
            moment, size = generator.uniform(0, knots[-1]), generator.normal()
            after = np.clip((knots - moment) / _CHANGE_TIME + 0.5, 0, 1)
            changes = (
                np.interp(knots + _TIME_SHIFT * size * after, knots, best),
                best * np.exp(_RESIZING * size * after),
                best + _BUMP * size * self.angle * 4 * after * (1 - after),
            )
            tried = self._within_limits(changes[generator.integers(len(changes))])
            if (reached := self._peaks(tried)["unloading"]) > peak:
                best, peak = tried, reached
        return best

    def _optimised(self, rollout: Rollout, start: Array) -> Array:
        """The best iterate, since the last may have stepped over a kink."""
        from scipy import optimize, special  # slow to import, and a plain tip-up search needs none

        best = (-inf, start)

        def objective(scaled: Array) -> tuple[float, Array]:
            nonlocal best
            angles = np.append(self.first, scaled * self.angle)
            with deferred_interrupt():
                trace = rollout.run(angles)
                peak = special.logsumexp(_SHARPNESS * trace.unloading) / _SHARPNESS
                slopes = rollout.gradient(trace, special.softmax(_SHARPNESS * trace.unloading))
            best = max(best, (trace.unloading.max(), angles), key=lambda pair: pair[0])
            # Past a sure tip-up the objective is flat, which ends the search.
            return -min(peak, self.enough), -slopes[1:] * self.angle * (peak < self.enough)

        changes, room = np.diff(np.eye(len(start)), axis=0), self.most_change / self.angle
        offset = changes[:, 0] * self.first / self.angle
        optimize.minimize(
            objective,
            start[1:] / self.angle,
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(-1, 1),
            constraints=optimize.LinearConstraint(changes[:, 1:], -room - offset, room - offset),
            options={"maxiter": _MOST_ITERATIONS, "ftol": 1e-4},
        )
        return self._within_limits(best[1])
