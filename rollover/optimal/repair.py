"""Replays a solution, and repairs one that fails its replay without changing the grid."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf

import numpy as np

from rollover.control.actuators import allocate
from rollover.control.laws import gain_unit
from rollover.datatypes import Array
from rollover.inputs.control_spec import Controller
from rollover.inputs.scenario import ConstraintMode
from rollover.ocp.problem import Bounds, Instance
from rollover.ocp.transcription import Trajectory
from rollover.optimal import formulation
from rollover.optimal.attempt import Attempt, with_bounds, with_smoothing
from rollover.optimal.formulation import Structure
from rollover.optimal.local_solve import VERY_NEAR, Optimiser
from rollover.safety.checks import Check, Verification, constraint_checks, drift_checks
from rollover.simulation.run_setup import RunSetup
from rollover.simulation.simulator import Commands, Run
from rollover.vehicle.parameters import SIDES, WHEELS

_ROUNDS, _USUAL_ROUNDS = 15, 6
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
    stands_in: bool = False  # a conservative optimum, where no disjunctive one passed

    @property
    def converged(self) -> bool:
        return self.attempt is not None and self.attempt.converged

    @property
    def verified(self) -> bool:
        return self.converged and self.verification.passed


def control_of(setup: RunSetup, trajectory: Trajectory) -> Controller | Commands:
    """A feedback solution is replayed as a law in closed loop, and any other as fixed forces."""
    scenario, limit = setup.scenario, setup.simulator.vehicle.max_force
    if scenario.control.feedback:
        gains = {}
        for name in scenario.control.feedback:
            gain = trajectory.values.get(f"gain_{name}", [0])[0] * gain_unit(name, limit)
            gains[name] = float(np.clip(gain, *scenario.control.gain_bounds(name))) + 0.0
        return Controller.model_construct(max_force=limit, gains=gains)
    commands = [trajectory[f"command_{place}"] * limit for place in Structure.of(scenario).places]
    return Commands(setup.nodes, allocate(scenario.vehicle_model.channels, commands))


def verify(optimiser: Optimiser, attempt: Attempt, mode: ConstraintMode) -> Candidate:
    """Replay an attempt, and check the constraints of `mode` and the drift."""
    setup, scenario = optimiser.setup, optimiser.scenario
    with optimiser.stopwatch.timing("replay"):
        trajectory = attempt.trajectory.resampled(optimiser.nodes)
        exact = with_smoothing(optimiser.instance(mode), 0)
        signals = formulation.transcribe(scenario, optimiser.nodes).evaluate(exact, trajectory)
        claimed, control = Run(setup.nodes, signals), control_of(setup, trajectory)
        replay = setup.run(control)
        checks = constraint_checks(scenario, replay, mode == "conservative") + drift_checks(
            claimed, replay
        )
    objective = attempt.solution.objective
    return Candidate(claimed, control, Verification(replay, checks), objective, attempt)


def verified_or_repaired(optimiser: Optimiser, attempt: Attempt, mode: ConstraintMode) -> Candidate:
    """The first repair that passes its replay, or else the one that comes closest."""
    best = candidate = verify(optimiser, attempt, mode)
    last_gain = 0
    for done in range(_ROUNDS):
        # Near an instability the correction converges slowly, and gains only every other round.
        has_stalled = done >= max(_USUAL_ROUNDS, last_gain + 2)
        if not attempt.converged or candidate.verified or has_stalled or optimiser.out_of_time:
            break
        optimiser.activity = "Repairing"
        instance, repairs = _repaired(optimiser, attempt, candidate)
        attempt = optimiser.solve(instance, attempt.trajectory, VERY_NEAR)
        if attempt.converged:
            repairs = tuple(dict.fromkeys(candidate.repairs + repairs))
            candidate = replace(verify(optimiser, attempt, mode), repairs=repairs)
            best = min(best, candidate, key=_distance_from_passing)
            last_gain = done + 1 if best is candidate else last_gain
    return best


def _distance_from_passing(candidate: Candidate) -> float:
    failed = candidate.verification.failed
    worst = failed[0].severity if failed else 0.0
    return inf if candidate.verification.replay.stop else worst


def _repaired(
    optimiser: Optimiser, attempt: Attempt, candidate: Candidate
) -> tuple[Instance, tuple[str, ...]]:
    scenario, instance = optimiser.scenario, attempt.instance
    replay, nodes = candidate.verification.replay, optimiser.setup.nodes
    repairs = ["defect correction"]
    margins = _margins(optimiser, instance, candidate.verification.failed)
    if margins:
        instance = with_bounds(instance, margins)
        repairs.append("margins between nodes")

    # Each step's residual is set to the replay's. That cancels the error of the discretisation and
    # of the smoothing, as long as the next solution stays close to this one.
    channels = scenario.vehicle_model.channels
    exact = {name: replay.at(nodes, name) for name in scenario.vehicle_model.states}
    exact |= {f"lagged_{c.place}": replay.at(nodes, c.name) / scenario.max_force for c in channels}
    moved = Trajectory(attempt.trajectory.values | exact)
    if isinstance(law := candidate.control, Controller):
        command = sum(gain * replay.at(nodes, name) for name, gain in law.constant_gains.items())
        moved.values[f"command_{channels[0].place}"] = np.clip(command / scenario.max_force, -1, 1)
    defects = formulation.transcribe(scenario, len(nodes)).measure(instance, moved)[1]
    # Where the replay has run far off, its defects say nothing about the solution.
    diverged = (np.abs(exact["roll"] - candidate.claimed["roll"]) > 0.1) | (nodes > replay.time[-1])
    before = np.zeros_like(defects) if instance.defects is None else instance.defects
    defects = np.where(np.logical_or.accumulate(diverged)[1:], before, defects)
    return replace(instance, defects=defects), tuple(repairs)


def _inter_node_overshoot(check: Check, nodes: Array) -> Array:
    """For each node, how far the excess in a step beside it rises above that at the step's ends."""
    at_nodes = np.maximum(np.interp(nodes, check.time, check.excess), 0)
    rise = check.excess - np.interp(check.time, nodes, at_nodes)
    steps = np.clip(np.searchsorted(nodes, check.time) - 1, 0, len(nodes) - 2)
    overshoot = np.zeros(len(nodes))
    for side in (0, 1):
        np.maximum.at(overshoot, steps + side, np.where(rise > check.tolerance / 2, rise, 0))
    return overshoot * _MARGIN_GROWTH


def _margins(optimiser: Optimiser, instance: Instance, failed: list[Check]) -> Bounds:
    """Tighter bounds on the nodes around each violation that falls between them."""
    scenario, bounds = optimiser.scenario, Bounds()
    rows = {f"anti_roll_{side}": ([f"anti_roll_{side}"], 0.0, 1.0) for side in SIDES}
    rows["lift_height"] = ([f"lift_{wheel}" for wheel in WHEELS], 0.0, 1.0)
    strokes = [f"travel_{name}" for name in scenario.vehicle_model.strokes]
    rows["travel"] = (strokes, 1.0, scenario.vehicle.travel)
    for check in failed:
        if (
            check.name in rows
            and (overshoot := _inter_node_overshoot(check, optimiser.setup.nodes)).any()
        ):
            names, declared, unit = rows[check.name]
            overshoot[0] = 0  # the initial state cannot move
            for name in names:
                upper = (
                    np.asarray(instance.bounds.get(name, (-inf, declared))[1]) - overshoot / unit
                )
                upper = np.maximum(upper, 0.1) if check.name == "travel" else upper
                bounds[name] = (-upper if check.name == "travel" else -inf, upper)
    return bounds
