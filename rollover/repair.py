"""Replays a solution, and mends one that fails its replay without changing the grid."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np

from rollover import formulation
from rollover.course import Course
from rollover.inputs.control_spec import Controller
from rollover.ocp.problem import Array, Instance
from rollover.ocp.transcription import Trajectory
from rollover.optimiser import VERY_NEAR, Attempt, Optimiser, with_bounds, with_smoothing
from rollover.simulation import Commands, Run
from rollover.vehicle.parameters import SIDES, WHEELS
from rollover.verification import Check, Verification, constraint_checks, drift_checks

_ROUNDS = 6
_MARGIN_GROWTH = 1.2


@dataclass(frozen=True)
class Candidate:
    """Forces or gains with their replay. `claimed` is the trajectory that a result would show.

    That is the optimiser's own for an `attempt`, and otherwise the replay itself.
    """

    claimed: Run
    control: Controller | Commands
    verification: Verification
    objective: float
    attempt: Attempt | None = None
    repairs: tuple[str, ...] = ()

    @property
    def converged(self) -> bool:
        return self.attempt is not None and self.attempt.converged

    @property
    def verified(self) -> bool:
        return self.converged and self.verification.passed


def control_of(course: Course, trajectory: Trajectory) -> Controller | Commands:
    """A feedback solution is replayed as a law in closed loop, and any other as fixed forces."""
    scenario, limit = course.scenario, course.simulator.vehicle.max_force
    if scenario.control.feedback:
        gains = {}
        for name in scenario.control.feedback:
            gain = trajectory.values.get(f"gain_{name}", [0])[0] * formulation.gain_unit(
                name, limit
            )
            gains[name] = float(np.clip(gain, *scenario.control.gain_bounds(name))) + 0.0
        return Controller.model_construct(max_force=limit, gains=gains)
    left = trajectory["command_left"] * limit
    independent = scenario.control.forces == "independent"
    return Commands(
        course.nodes, left, trajectory["command_right"] * limit if independent else -left
    )


def verify(optimiser: Optimiser, attempt: Attempt, conservative: bool) -> Candidate:
    course, scenario = optimiser.course, optimiser.scenario
    with optimiser.stopwatch.timing("replay"):
        trajectory = attempt.trajectory.resampled(optimiser.nodes)
        exact = with_smoothing(optimiser.instance(conservative), 0)
        signals = formulation.transcribe(scenario, optimiser.nodes).evaluate(exact, trajectory)
        claimed, control = Run(course.nodes, signals), control_of(course, trajectory)
        replay = course.run(control)
        checks = constraint_checks(scenario, replay, conservative) + drift_checks(claimed, replay)
    objective = attempt.solution.objective
    return Candidate(claimed, control, Verification(replay, checks), objective, attempt)


def verified_or_repaired(optimiser: Optimiser, attempt: Attempt, conservative: bool) -> Candidate:
    """The first repair that passes its replay, or else the one that comes closest."""
    best = candidate = verify(optimiser, attempt, conservative)
    for _ in range(_ROUNDS):
        if not attempt.converged or candidate.verified or optimiser.out_of_time:
            break
        optimiser.stage = "Repairing"
        instance, repairs = _repaired(optimiser, attempt, candidate)
        attempt = optimiser.solve(instance, attempt.trajectory, VERY_NEAR)
        if attempt.converged:
            repairs = tuple(dict.fromkeys(candidate.repairs + repairs))
            candidate = replace(verify(optimiser, attempt, conservative), repairs=repairs)
            best = min(best, candidate, key=_distance_from_passing)
    return best


def _distance_from_passing(candidate: Candidate) -> float:
    failed = candidate.verification.failed
    worst = failed[0].severity if failed else 0.0
    return inf if candidate.verification.replay.stop else worst


def _repaired(
    optimiser: Optimiser, attempt: Attempt, candidate: Candidate
) -> tuple[Instance, tuple[str, ...]]:
    scenario, instance = optimiser.scenario, attempt.instance
    replay, nodes = candidate.verification.replay, optimiser.course.nodes
    repairs = ["defect correction"]
    margins = _margins(optimiser, instance, candidate.verification.failed)
    if margins:
        instance = with_bounds(instance, margins)
        repairs.append("margins between nodes")

    # Ask each step to leave over what the exact motion leaves over. This cancels the scheme's
    # error and the smoothing's, as long as the next solution stays close to this one.
    exact = {name: replay.at(nodes, name) for name in scenario.equations.states}
    exact |= {f"lagged_{s}": replay.at(nodes, f"force_{s}") / scenario.max_force for s in SIDES}
    moved = Trajectory(attempt.trajectory.values | exact)
    if isinstance(law := candidate.control, Controller):
        command = sum(np.multiply(gain, replay.at(nodes, name)) for name, gain in law.gains.items())
        moved.values["command_left"] = np.clip(command / scenario.max_force, -1, 1)
    defects = formulation.transcribe(scenario, len(nodes)).measure(instance, moved)[1]
    # Where the replay has run far off, its defects say nothing about the solution.
    astray = (np.abs(exact["roll"] - candidate.claimed["roll"]) > 0.1) | (nodes > replay.time[-1])
    before = np.zeros_like(defects) if instance.defects is None else instance.defects
    defects = np.where(np.logical_or.accumulate(astray)[1:], before, defects)
    return replace(instance, defects=defects), tuple(repairs)


def _bulges(check: Check, nodes: Array) -> Array:
    """For each node, how far the excess in a step beside it rises above that at the step's ends."""
    at_nodes = np.maximum(np.interp(nodes, check.time, check.excess), 0)
    rise = check.excess - np.interp(check.time, nodes, at_nodes)
    steps = np.clip(np.searchsorted(nodes, check.time) - 1, 0, len(nodes) - 2)
    bulges = np.zeros(len(nodes))
    for side in (0, 1):
        np.maximum.at(bulges, steps + side, np.where(rise > check.tolerance / 2, rise, 0))
    return bulges * _MARGIN_GROWTH


def _margins(optimiser: Optimiser, instance: Instance, failed: list[Check]) -> dict[str, Any]:
    """Tighter bounds on the nodes around each violation that falls between them."""
    scenario, bounds = optimiser.scenario, {}
    rows = {f"anti_roll_{side}": ([f"anti_roll_{side}"], 0.0, 1.0) for side in SIDES}
    rows["lift_height"] = ([f"lift_{wheel}" for wheel in WHEELS], 0.0, 1.0)
    strokes = [f"travel_{name}" for name in scenario.equations.strokes]
    rows["travel"] = (strokes, 1.0, scenario.vehicle.travel)
    for check in failed:
        if check.name in rows and (bulges := _bulges(check, optimiser.course.nodes)).any():
            names, declared, unit = rows[check.name]
            bulges[0] = 0  # the initial state cannot move
            for name in names:
                upper = np.asarray(instance.bounds.get(name, (-inf, declared))[1]) - bulges / unit
                upper = np.maximum(upper, 0.1) if check.name == "travel" else upper
                bounds[name] = (-upper if check.name == "travel" else -inf, upper)
    return bounds
