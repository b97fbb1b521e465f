"""The paper's roll stabilisation problem, written for the general optimal-control layer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from math import inf
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from rollover.course import Course
from rollover.inputs.control_spec import SENSORS
from rollover.inputs.objective_spec import TERMS, ObjectiveSpec
from rollover.inputs.scenario import Scenario
from rollover.inputs.units import DEGREE
from rollover.ocp.disjunction import any_of, weight_name
from rollover.ocp.node import Node
from rollover.ocp.problem import Array, Instance, OptimalControlProblem
from rollover.ocp.schemes import Scheme, alpha_method, backward_euler
from rollover.ocp.transcription import Transcription
from rollover.plant import blank_vehicle, model_signals
from rollover.vehicle.driver import Cornering, cornering, recent_steer
from rollover.vehicle.model import Inputs, Model, Signals
from rollover.vehicle.parameters import SIDES, WHEELS, Vehicle, flatten, with_values
from rollover.vehicle.tire import Tire

# The feasibility problem's slacks, which are otherwise fixed at zero. One is how far the safety
# constraints are exceeded. The other is a roll moment from outside, in units of the weight on half
# the track: it keeps a hopeless vehicle upright, where the equations are still well behaved.
EXCESS, OUTSIDE_MOMENT = "excess", "outside_moment"
PLANAR_STATES = ("x", "y", "yaw", "x_rate", "y_rate", "yaw_rate")
_STROKE_RATE_UNIT = 1.0  # m/s
# What is left of the objective in the feasibility problem, which would otherwise be singular.
_TIE_BREAKERS = ObjectiveSpec.model_construct(tracking=0.0, effort=1e-4, smoothness=1e-5)
_MOST_SIDESLIP = 56 * DEGREE  # short of a spin, which would stop the replay
_LEAST_END_LOAD = 0.01  # of the weight, on each wheel

Disjunction = Callable[[OptimalControlProblem, str, list[Any]], object]


@dataclass(frozen=True)
class Structure:
    """What shapes the equations. All else is a number, so one built problem serves many cases."""

    model: Model
    tire: type[Tire]
    independent: bool
    feedback: tuple[str, ...]
    lag: bool
    lift_cap: bool
    end_condition: bool

    @classmethod
    def of(cls, scenario: Scenario) -> Structure:
        return cls(
            scenario.equations,
            type(scenario.vehicle.tire.build()),
            scenario.control.forces == "independent",
            scenario.control.feedback or (),
            scenario.actuator.pole > 0,
            scenario.max_lift is not None,
            scenario.end_condition.enabled,
        )

    @property
    def sides(self) -> tuple[str, ...]:
        """Those with a force of their own."""
        return SIDES if self.independent else SIDES[:1]


def gain_unit(signal: str, max_force: float) -> float:
    """The gain that the solver sees as 1: it saturates the force at a typical reading."""
    return max_force / SENSORS[signal].typical


def formulate(structure: Structure, disjunction: Disjunction = any_of) -> OptimalControlProblem:
    """Forces are in units of their limit, and loads in units of the weight."""
    ocp, model = OptimalControlProblem(), structure.model
    blank = blank_vehicle(structure.tire)
    vehicle = with_values(blank, iter(ca.vertsplit(ocp.constant("vehicle", len(flatten(blank))))))
    state = {name: ocp.state(name, scale=scale) for name, scale in model.states.items()}
    commands = [ocp.control(f"command_{side}", -1, 1, rate_weight=0) for side in structure.sides]
    forces, roughness = _actuators(ocp, structure, commands)
    left, right = forces if structure.independent else (forces[0], -forces[0])

    steer, smoothing = ocp.profile("steer"), ocp.constant("smoothing")
    inputs = Inputs(left * vehicle.max_force, right * vehicle.max_force, steer, smoothing)
    rates, signals = model_signals(model, vehicle, state, inputs)
    excess, moment = ocp.algebraic(EXCESS, 0, 0), ocp.algebraic(OUTSIDE_MOMENT, 0, 0)
    rates["roll_rate"] += moment * vehicle.weight * vehicle.track / 2 / vehicle.roll_inertia
    for name, symbol in state.items():
        ocp.set_rate(symbol, rates[name])
    signals |= {"x_ref": ocp.profile("x_ref"), "y_ref": ocp.profile("y_ref"), "t": ocp.time}
    for name, expression in signals.items():
        ocp.output(name, expression)

    if structure.feedback:
        law = sum(
            ocp.parameter(f"gain_{name}") * signals[name] / SENSORS[name].typical
            for name in structure.feedback
        )
        ocp.subject_to("law", commands[0] - law, 0, 0)
    _safety(ocp, structure, vehicle, signals, excess, disjunction)
    terms = _cost_terms(ocp, signals, left, right) | {"smoothness": roughness}
    cost = ca.dot(ocp.constant("weights", len(TERMS)), ca.vcat([terms[name] for name in TERMS]))
    ocp.minimize(cost + ocp.constant("slack_weight") * (excess * (1 + excess) + moment**2))
    return ocp


def _cost_terms(ocp: OptimalControlProblem, signals: Signals, left: Any, right: Any) -> Signals:
    turning = Cornering(*ca.vertsplit(ocp.constant("cornering", len(Cornering._fields))))
    target = turning.yaw_rate(signals["speed"], ocp.profile("recent_steer"))
    ocp.output("yaw_rate_target", target)
    powers = [
        force * signals[f"stroke_rate_{wheel}"] / _STROKE_RATE_UNIT
        for force, wheel in zip((left, right) * 2, WHEELS, strict=True)
    ]
    return {
        "tracking": sum((signals[axis] - signals[f"{axis}_ref"]) ** 2 for axis in "xy"),
        "yaw_rate": (signals["yaw_rate"] - target) ** 2,
        "roll": signals["roll"] ** 2,
        "power": sum(power**2 for power in powers),
        "effort": left**2 + right**2,
    }


def _actuators(
    ocp: OptimalControlProblem, structure: Structure, commands: list[ca.SX]
) -> tuple[list[ca.SX], Any]:
    """The forces, and the sum of their squared rates where they are states."""
    if not structure.lag:
        return commands, 0
    pole, forces, roughness = ocp.constant("pole"), [], 0
    for side, command in zip(structure.sides, commands, strict=True):
        forces.append(ocp.state(f"lagged_{side}", initial=0))
        ocp.set_rate(forces[-1], pole * (command - forces[-1]))
        ocp.subject_to(f"rate_{side}", command - forces[-1])
        roughness += (pole * (command - forces[-1])) ** 2 * 2 / len(commands)
    return forces, roughness


def _safety(
    ocp: OptimalControlProblem,
    structure: Structure,
    vehicle: Vehicle,
    signals: Signals,
    excess: ca.SX,
    disjunction: Disjunction,
) -> None:
    for name in structure.model.strokes:
        ocp.subject_to(f"travel_{name}", signals[name] / vehicle.travel / (1 + excess), -1, 1)
    ocp.subject_to("sideslip", signals["sideslip"] / _MOST_SIDESLIP / (1 + excess), -1, 1)
    for side in SIDES:
        branches = [signals[f"{branch}_{side}"] - excess for branch in ("unloading", "tipping")]
        disjunction(ocp, f"anti_roll_{side}", branches)
    loads = {wheel: signals[f"spring_load_{wheel}"] for wheel in WHEELS}
    if structure.lift_cap:
        for wheel, load in loads.items():
            ocp.subject_to(
                f"lift_{wheel}", -load / vehicle.tire_stiffness - excess * vehicle.travel
            )
    if structure.end_condition:
        for wheel, load in loads.items():
            share = load / vehicle.weight + excess
            ocp.subject_to(f"end_load_{wheel}", share, _LEAST_END_LOAD, where="end")
        ocp.subject_to("end_roll_rate", signals["roll_rate"] / (1 + 100 * excess), where="end")


@lru_cache(maxsize=16)
def _node(structure: Structure) -> Node:
    return Node(formulate(structure))


@lru_cache(maxsize=8)
def _transcription(structure: Structure, nodes: int, scheme: Scheme) -> Transcription:
    return Transcription(_node(structure), nodes, scheme)


def shape(scenario: Scenario) -> tuple[Structure, Scheme]:
    """On one grid, scenarios of one shape differ only in numbers."""
    solver = scenario.solver
    scheme = alpha_method(solver.rho) if solver.scheme == "alpha" else backward_euler()
    return Structure.of(scenario), scheme


def transcribe(scenario: Scenario, nodes: int) -> Transcription:
    """The built problem for this shape of scenario, on any grid. It is built once a process."""
    structure, scheme = shape(scenario)
    return _transcription(structure, nodes, scheme)


def usual_scale(weights: ObjectiveSpec) -> float:
    """A factor that suits an objective of these weights, before anything is known of its size."""
    leading = max(weights.tracking, weights.yaw_rate, weights.roll)
    size = max(leading, 10 * weights.effort, 10 * weights.power, 100 * weights.smoothness)
    return 1e3 / (size or 1.0)


def instance(course: Course, time: Array, conservative: bool, elastic: bool = False) -> Instance:
    """The numbers of a scenario on a grid. The conservative form is λ fixed at 1.

    An `elastic` instance is the feasibility problem: it minimises the slacks, not the objective.
    """
    scenario, vehicle = course.scenario, course.simulator.vehicle
    structure, actuator = Structure.of(scenario), scenario.actuator
    weights = _TIE_BREAKERS if elastic else scenario.objective
    values: dict[str, ArrayLike] = {
        "vehicle": flatten(vehicle),
        "weights": weights.weights,
        "slack_weight": float(elastic),
        "smoothing": scenario.solver.smoothing,
        "pole": actuator.pole,
        "steer": course.steering(time),
        "recent_steer": recent_steer(course.steering, time),
        "cornering": cornering(vehicle),
    }
    values |= {f"{name}_ref": course.reference.at(time, name) for name in PLANAR_STATES}
    end_rate = scenario.end_condition.roll_rate
    bounds: dict[str, tuple[ArrayLike, ArrayLike]] = {"end_roll_rate": (-end_rate, end_rate)}
    bounds |= {f"lift_{wheel}": (-inf, scenario.max_lift or 0) for wheel in WHEELS}
    for name in structure.feedback:
        low, high = np.array(scenario.control.gain_bounds(name)) / gain_unit(
            name, vehicle.max_force
        )
        bounds[f"gain_{name}"] = (low, high)
    if conservative:
        bounds |= {weight_name(f"anti_roll_{side}"): (1, 1) for side in SIDES}
    if actuator.rate_limit:
        lead = actuator.rate_limit / actuator.pole / vehicle.max_force
        bounds |= {f"rate_{side}": (-lead, lead) for side in structure.sides}
    per_command = 0 if structure.lag else weights.smoothness * 2 / len(structure.sides)
    rate_weights = {f"command_{side}": per_command for side in structure.sides}
    if elastic:
        bounds |= {EXCESS: (0, inf), OUTSIDE_MOMENT: (-inf, inf)}
    scale = 1e4 if elastic else usual_scale(weights)
    return Instance(course.duration, values, bounds, course.start, rate_weights, None, scale)
