"""Simple feedback laws, tried by simulation before any optimisation.

One that holds the constraints proves the scenario feasible, times a fishhook that reverses on roll
rate, and is the optimiser's start.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, sqrt

from rollover.course import Course
from rollover.inputs.control_spec import SENSORS, Controller
from rollover.inputs.scenario import Scenario
from rollover.simulation import Run
from rollover.vehicle.parameters import Vehicle
from rollover.verification import Verification, constraint_checks

# In a severe maneuver the tires saturate, and lateral acceleration falls short of speed · yaw rate.
_SATURATION = 0.7
FIXED_DWELL = 0.25  # s, as in NHTSA's fixed-timing fishhook
_SAMPLE_TIME = 0.01  # s; lateral acceleration can only feed a sampled law
# A law that stills the roll at once would time a fishhook with no dwell, which is a milder one.
_USUAL_DWELL = (0.15, 1.0)  # s
# The signal to lean on, the lean in units of what levels the body, and the added damping ratio.
_LAWS = (
    ("yaw_rate", 1.0, 0.0),
    ("lateral_accel", 1.5, 0.7),
    ("yaw_rate", 2.2, 0.7),
    ("lateral_accel", 2.2, 2.0),
    ("lateral_accel", 1.5, 2.0),
    ("lateral_accel", 1.0, 0.7),
    ("yaw_rate", 0.0, 0.0),
)


def levelling_gain(vehicle: Vehicle) -> float:
    """The left force for each m/s² that keeps the body level."""
    return -vehicle.mass * vehicle.cg_height / (2 * vehicle.track)


def simple_laws(vehicle: Vehicle, speed: float) -> list[Controller]:
    """Laws that lean the body into the turn and damp its roll, sized for this vehicle."""
    axles = (vehicle.front, vehicle.rear)
    roll_stiffness = sum(a.spring_rate * a.track**2 / 2 + a.anti_roll_bar for a in axles)
    critical_damping = sqrt(roll_stiffness * vehicle.roll_inertia) / vehicle.track
    laws = []
    for signal, lean, damping in _LAWS:
        on_yaw_rate = signal == "yaw_rate"
        level = levelling_gain(vehicle) * (_SATURATION * speed if on_yaw_rate else 1)
        gains = {signal: lean * level, "roll_rate": -damping * critical_damping}
        laws.append(
            Controller.model_construct(
                gains={name: gain for name, gain in gains.items() if gain},
                sample_time=None if on_yaw_rate else _SAMPLE_TIME,
            )
        )
    return laws


def describe_law(law: Controller) -> str:
    terms = [f"{gain:.0f} N per {SENSORS[name].unit} of {name}" for name, gain in law.gains.items()]
    return f"a simple law ({', '.join(terms)})" if terms else "no force"


@dataclass(frozen=True)
class Baseline:
    """A law with its run. The steering of `course` was timed under that law."""

    law: Controller
    course: Course
    run: Run
    fixed_dwell: bool = False  # in place of the reversal on roll rate that was asked for

    def verification(self, conservative: bool | None = None) -> Verification:
        checks = constraint_checks(self.course.scenario, self.run, conservative)
        return Verification(self.run, checks)

    @property
    def upright_until(self) -> float:
        """When the vehicle tips up or the run stops, if either happens."""
        tip = self.run.tip_up_time(self.course.scenario.equations)
        return tip if tip is not None else float(self.run.time[-1]) if self.run.stop else inf

    @cached_property
    def merit(self) -> tuple[float, bool, bool, bool]:
        """Staying upright, then the constraints, then loaded sides, then a usual dwell."""
        reversal, (least, most) = self.course.reversal, _USUAL_DWELL
        usual = reversal is None or least <= reversal - float(self.course.steering.time[1]) <= most
        return self.upright_until, self.verification().passed, self.verification(True).passed, usual


def best_baseline(scenario: Scenario, deadline: float = inf) -> Baseline:
    """The first law that keeps every side loaded, or else the one that does best.

    A roll rate that comes from tipping over times nothing, so then the fishhook's dwell is fixed.
    """
    tried: list[Baseline] = []
    for law in simple_laws(scenario.physical_vehicle(), scenario.speed):
        same_steering = tried and tried[0].course.reversal is None
        course = tried[0].course if same_steering else Course(scenario, law, continuous=True)
        tried.append(Baseline(law, course, course.run(law)))
        if tried[-1].merit == (inf, True, True, True) or time.monotonic() > deadline:
            break
    if timed := [item for item in tried if item.upright_until > (item.course.reversal or -inf)]:
        return max(timed, key=lambda baseline: baseline.merit)
    steering = scenario.steering.model_copy(update={"dwell": FIXED_DWELL})
    fixed = best_baseline(scenario.model_copy(update={"steering": steering}), deadline)
    return replace(fixed, fixed_dwell=True)
