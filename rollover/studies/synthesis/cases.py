"""The cases that a controller is fitted to or tried on, and the safety margin of one run."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from rollover.datatypes import Array
from rollover.inputs.control_spec import Controller
from rollover.inputs.scenario import Scenario
from rollover.inputs.synthesis_spec import SynthesisPlan, Variant
from rollover.inputs.units import KMH
from rollover.ocp.integration import TOLERANCE
from rollover.results.summary import Row
from rollover.safety.checks import Check, Verification, constraint_checks
from rollover.simulation.run_setup import RunSetup
from rollover.simulation.simulator import Run
from rollover.vehicle.model import TIP_UP_LIFT

_WINDOWS = 12
_FAST_PERIOD, _ROUGH_TOLERANCE = 0.01, 1e-4
_VARIED, _NOMINAL = ("mass", "cg_height", "friction"), (1.0, 1.0, 1.0)


@dataclass(frozen=True)
class SynthesisCase:
    """`factors` scale the vehicle's mass, height of the centre of gravity and friction."""

    variant: Variant
    speed: float
    mirrored: bool
    factors: tuple[float, ...] = _NOMINAL
    noise_seed: int = 0

    @property
    def scenario(self) -> Scenario:
        base = self.variant.scenario
        scaled = {
            k: getattr(base.vehicle, k) * f for k, f in zip(_VARIED, self.factors, strict=True)
        }
        changes = {
            "speed": self.speed,
            "steering": base.steering.mirrored() if self.mirrored else base.steering,
            "vehicle": base.vehicle.model_copy(update=scaled),
            "sensors": base.sensors.model_copy(
                update={"seed": base.sensors.seed ^ self.noise_seed}
            ),
        }
        return base.model_copy(update=changes)

    def columns(self) -> Row:
        place = {"maneuver": self.variant.maneuver, "loading": self.variant.loading}
        factors = {f"{key}_factor": f for key, f in zip(_VARIED, self.factors, strict=True)}
        return place | {"speed_mps": self.speed, "mirrored": self.mirrored} | factors

    def __str__(self) -> str:
        varied = [f"{key} x{f:.2f}" for key, f in zip(_VARIED, self.factors, strict=True) if f != 1]
        maneuver = f"maneuver {self.variant.maneuver}{' mirrored' * self.mirrored}"
        return ", ".join(
            [maneuver, f"loading {self.variant.loading}", f"{self.speed / KMH:.1f} km/h", *varied]
        )


def listed_cases(plan: SynthesisPlan) -> list[SynthesisCase]:
    """Each variant at each speed of the table, in both directions.

    With variation, also the least stable vehicles in it: tall and grippy, both light and heavy.
    They run midway between the speeds too, where the gains are only interpolated.
    """
    spread, speeds = plan.spec.variation, plan.spec.speeds
    least_stable = [
        (1 + sign * spread.mass, 1 + spread.cg_height, 1 + spread.friction) for sign in (-1, 1)
    ]
    least_stable = [factors for factors in dict.fromkeys(least_stable) if factors != _NOMINAL]
    midway = [(low + high) / 2 for low, high in pairwise(speeds)]
    points = [*product(speeds, [_NOMINAL]), *product([*speeds, *midway], least_stable)]
    return [
        SynthesisCase(variant, speed, mirrored, factors)
        for variant, (speed, factors), mirrored in product(plan.variants, points, (False, True))
    ]


def random_cases(
    plan: SynthesisPlan, count: int, generator: np.random.Generator
) -> list[SynthesisCase]:
    """Between the table's speeds, with the vehicle varied and fresh sensor noise."""
    spreads = np.array([getattr(plan.spec.variation, key) for key in _VARIED])
    return [
        SynthesisCase(
            plan.variants[generator.integers(len(plan.variants))],
            float(generator.uniform(plan.spec.speeds[0], plan.spec.speeds[-1])),
            bool(generator.integers(2)),
            tuple((1 + spreads * generator.uniform(-1, 1, len(spreads))).tolist()),
            int(generator.integers(2**31)),
        )
        for _ in range(count)
    ]


class TrialOutcome(NamedTuple):
    """`margins` has the least margin of each condition in each stretch of the run."""

    margins: Array
    effort: float
    passed: bool
    tips: bool
    stopped: str | None

    @property
    def margin(self) -> float:
        return float(self.margins.min())

    def columns(self) -> Row:
        return {"margin": self.margin} | {k: getattr(self, k) for k in self._fields[1:]}


class SynthesisTrial(NamedTuple):
    """A `rough` trial samples less often, with the same mean latency, and is faster."""

    case: SynthesisCase
    controller: Controller
    rough: bool = False


def _margins(setup: RunSetup, run: Run, checks: list[Check]) -> Array:
    """Lengths count in units of the travel limit, and the anti-roll conditions as they are."""
    scenario = setup.scenario
    lifts = [run[name] - TIP_UP_LIFT for name in scenario.vehicle_model.lift_signals]
    checks = [check for check in checks if check.name != "tip_up"]  # each side has its own margin
    checks += [Check("tip_up", run.time, lift, 0, "m") for lift in lifts]
    margins = np.ones((len(checks), _WINDOWS))
    for row, check in zip(margins, checks, strict=True):
        window = np.minimum(check.time / setup.duration * _WINDOWS, _WINDOWS - 1).astype(int)
        np.minimum.at(
            row, window, -check.excess / (scenario.vehicle.travel if check.unit == "m" else 1)
        )
    if run.stop == "rollover":  # all else is moot, and a later rollover is the better one
        return np.full(margins.size, -20 + 10 * run.time[-1] / setup.duration)
    return np.maximum(margins.ravel(), -10)


def run_trial(trial: SynthesisTrial) -> TrialOutcome:
    scenario, controller = trial.case.scenario, trial.controller
    if trial.rough:
        actuator = scenario.actuator
        period = actuator.sample_time or controller.sample_time or 0
        longer = max(period, min(_FAST_PERIOD, period + 2 * actuator.delay))
        timing = {"sample_time": longer, "delay": max(actuator.delay - (longer - period) / 2, 0)}
        scenario = scenario.model_copy(update={"actuator": actuator.model_copy(update=timing)})
    setup = RunSetup(scenario, controller, _ROUGH_TOLERANCE if trial.rough else TOLERANCE)
    grid = np.array([0, setup.duration]) if trial.rough else setup.grid
    run = setup.simulator.run(setup.start, setup.steering, grid, controller)
    checks = constraint_checks(scenario, run)
    tips = run.tip_up_time(scenario.vehicle_model) is not None
    effort = (
        np.trapezoid(
            (run[scenario.vehicle_model.force_names[0]] / scenario.max_force) ** 2, run.time
        )
        / setup.duration
    )
    passed = not tips and not Verification(run, checks).failed
    return TrialOutcome(
        _margins(setup, run, checks), float(np.sqrt(effort)), passed, tips, run.stop
    )
