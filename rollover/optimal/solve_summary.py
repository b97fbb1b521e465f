"""Turns a solve's outcome into a result that says plainly what holds and what does not."""

from __future__ import annotations

import numpy as np

from rollover.inputs.control_spec import Controller
from rollover.inputs.objective_spec import TERMS
from rollover.optimal.baseline import FIXED_DWELL, Baseline, describe_law
from rollover.optimal.gains import digital_warnings, force_terms
from rollover.optimal.local_solve import MAX_FATROP_NODES, Optimiser
from rollover.optimal.outcome import SolveOutcome
from rollover.optimal.past_horizon import past_horizon
from rollover.optimal.repair import Candidate
from rollover.results.columns import table_of
from rollover.results.result import Result
from rollover.results.summary import Reversal, Starts, Summary, summary_head
from rollover.safety import measures
from rollover.safety.checks import Verification, constraint_checks, describe_stop
from rollover.safety.input_warnings import coarse_grid_warnings, run_warnings
from rollover.simulation.run_setup import RunSetup
from rollover.simulation.simulator import Run
from rollover.vehicle.models import MODELS

_LONG_HORIZON = 3.0  # s
_FAR_FROM_REFERENCE = {False: 1.0, True: 0.3}  # m, by whether the horizon is long
_FORESIGHT = (
    "Free forces know the steering in advance, so they are a bound on what a controller can do, "
    "and no controller themselves. For one, use 'rollover synthesize'."
)


def solve_result(optimiser: Optimiser, baseline: Baseline, outcome: SolveOutcome) -> Result:
    setup, scenario, shown = optimiser.setup, optimiser.scenario, outcome.shown
    replay, solution = shown.verification.replay, outcome.solution
    found = outcome.status in ("verified", "feasible", "failed_verification")
    good = outcome.status in ("verified", "feasible")
    summary: Summary = {
        **summary_head("solve", outcome.status, setup),
        "message": None if good else _failure(optimiser, outcome),
        "objective": shown.objective if found else None,
        "tracking": setup.tracking(shown.claimed) if found else None,
        "replayed_tracking": setup.tracking(replay),
        "yaw_rate_error_radps": measures.yaw_rate_error(setup, replay),
        "weights": dict(zip(TERMS, scenario.objective.weights, strict=True)),
        "gains": {},
        "checks": shown.verification.records,
        **measures.run_summary(setup, replay),
        "passive": measures.run_summary(setup, setup.passive),
        "reversal": _reversal(baseline),
        "solver": {
            "name": " then ".join(dict.fromkeys(call["solver"] for call in optimiser.log))
            or "none",
            "status": solution.message if solution else "",
            "iterations": sum(call["iterations"] for call in optimiser.log),
            "repairs": list(shown.repairs),
            "calls": optimiser.log,
        },
        "starts": _starts(outcome.objectives),
        "warnings": [],
        "notes": [],
        "timings_s": optimiser.stopwatch.seconds,
    }
    warnings = [_no_optimum(optimiser, baseline, outcome)] if outcome.status == "feasible" else []
    warnings += run_warnings(setup, replay, tracks=scenario.objective.tracking > 0)
    warnings += coarse_grid_warnings(setup) + _solver_warnings(optimiser, outcome)
    notes = [*scenario.remarks.notes, *setup.notes]
    if setup.reversal is not None:
        (notes if baseline.upright_until == np.inf else warnings).append(_timing(baseline))
    if baseline.fixed_dwell:
        warnings.append(
            "No law that was tried holds the first turn, so roll rate cannot time the reversal. "
            f"The steering reverses after a fixed dwell of {FIXED_DWELL:g} s."
        )
    if outcome.status != "infeasible":
        warnings += _tracking_warnings(setup, replay)
    is_law = found and bool(scenario.control.feedback)
    controller = shown.control if is_law and isinstance(shown.control, Controller) else None
    if found:
        model, physical = scenario.vehicle_model, replay
        if model.no_pull_model:
            model = MODELS[model.no_pull_model]
            physical = setup.run(shown.control, model)
            warnings += _compare_without_pull(setup, physical, summary)
        summary["past_horizon"], falling = past_horizon(setup, model, physical, controller)
        warnings += falling
        notes += [] if controller else [_FORESIGHT]
    if controller:
        summary["gains"] = controller.constant_gains
        summary["terms"] = force_terms(controller, replay)
        summary["gains_without_effect"] = list(optimiser.idle_gains)
        warnings += digital_warnings(setup, controller)
        warnings += [
            f"The gain on {name} has no effect, since that signal stays at rest. It is set to zero."
            for name in optimiser.idle_gains
        ]
    if scenario.actuator.delay or scenario.actuator.sample_time:
        notes.append(
            "A solve includes the actuator's lag and rate limit, not its delay or sampling."
        )
    if optimiser.is_customised:
        notes.append(
            "What was added to the Opti holds on the nodes. The replay does not check it, and "
            "scenario.yaml does not record it."
        )
    summary["warnings"], summary["notes"] = warnings, notes
    signals = table_of(setup, shown.claimed, replay.signals)
    return Result(setup.resolved, summary, signals, table_of(setup, setup.passive), controller)


def _starts(objectives: list[float | None]) -> Starts:
    reached = [objective for objective in objectives if objective is not None]
    ratio = max(reached) / min(reached) - 1 if reached and min(reached) > 0 else 0.0
    return {"objectives": objectives, "spread": ratio}


def _reversal(baseline: Baseline) -> Reversal | None:
    if baseline.setup.reversal is None:
        return None
    return {
        "time_s": baseline.setup.reversal,
        "gains": baseline.law.constant_gains,
        "upright": baseline.upright_until == np.inf,
    }


def _timing(baseline: Baseline) -> str:
    timed = f"The reversal is timed on a run under {describe_law(baseline.law)}"
    if baseline.upright_until == np.inf:
        return f"{timed}, which stays upright."
    return (
        f"{timed}, which holds the vehicle only until {baseline.upright_until:.2f} s; no law that "
        "was tried holds it longer. Give steering.dwell in seconds to choose the moment."
    )


def _tracking_warnings(setup: RunSetup, replay: Run) -> list[str]:
    miss = np.hypot(*(replay[axis] - setup.reference.at(replay.time, axis) for axis in "xy")).max()
    if (
        not setup.scenario.objective.tracking
        or miss <= _FAR_FROM_REFERENCE[setup.duration > _LONG_HORIZON]
    ):
        return []
    return [
        f"Position tracking is a poor fit for this horizon: the vehicle gets {miss:.1f} m from the "
        "reference path, and that error outweighs all else. Use 'objective: handling', or 'effort'."
    ]


def _solver_warnings(optimiser: Optimiser, outcome: SolveOutcome) -> list[str]:
    warnings, settings = [], optimiser.scenario.solver
    if settings.name == "fatrop" and (optimiser.program or optimiser.nodes > MAX_FATROP_NODES):
        warnings.append(
            f"IPOPT was used: Fatrop takes neither a user's Opti nor N above {MAX_FATROP_NODES}."
        )
    if outcome.shown.stands_in and outcome.status == "verified":
        warnings.append(
            "No disjunctive optimum passed its replay, so this is the conservative one. Allowing "
            "lift may still lower the objective; try solver.starts, or another N."
        )
    if optimiser.was_cut_short and outcome.status == "verified":
        warnings.append(
            f"The time limit of {optimiser.scenario.time_limit:g} s cut the search short, so there "
            "may be a better optimum. Raise solver.time_limit."
        )
    return warnings


def _no_optimum(optimiser: Optimiser, baseline: Baseline, outcome: SolveOutcome) -> str:
    origin = "the best of the solver's iterates that passes its replay"
    if outcome.shown.control is baseline.law:
        origin = f"a run under {describe_law(baseline.law)}"
    return (
        f"No optimum was reached. This result holds the constraints, and is {origin}. "
        f"{_why_no_optimum(optimiser, outcome)}"
    )


def _why_no_optimum(optimiser: Optimiser, outcome: SolveOutcome) -> str:
    if optimiser.was_cut_short:
        return "The solver reached its time limit. Raise solver.time_limit."
    if outcome.optimum:
        faults = _faults(outcome.optimum.verification)
        return f"In the optimum's replay, {faults}. Raise N, or ease the maneuver."
    if outcome.last and outcome.last.is_elastic:
        return "The constraints hold only within the replay's tolerances. Ease them a little."
    stop = outcome.last.solution.message if outcome.last else "no attempt"
    return f"The solver stopped ({stop}). Try solver.starts, or another N."


def _faults(verification: Verification) -> str:
    faults = [describe_stop(verification.replay)] if verification.replay.stop else []
    return "; ".join(faults + [check.describe() for check in verification.failed])


def _failure(optimiser: Optimiser, outcome: SolveOutcome) -> str:
    """What failed, when, and what to change."""
    if outcome.status != "infeasible":
        return _why_no_optimum(optimiser, outcome)
    if outcome.shown.verification.passed or not (outcome.last and outcome.last.is_elastic):
        return "No forces were found that also meet the constraints added to the Opti. Relax them."
    return f"No forces were found that meet the constraints. {_least_violation(outcome.shown)}"


def _least_violation(shown: Candidate) -> str:
    run, broken = shown.verification.replay, shown.verification.failed
    if not broken:
        return f"At best, {describe_stop(run)}. To fix it, lower the speed or the steering."
    if not run.stop:
        return f"At best, {broken[0].describe()}. To fix it, {broken[0].remedy}."
    first = min(broken, key=lambda check: check.onset)
    return (
        f"At best, {first.label} fails from {first.onset:.3f} s, and {describe_stop(run)}. "
        f"To fix it, {first.remedy}."
    )


def _compare_without_pull(setup: RunSetup, run: Run, summary: Summary) -> list[str]:
    """Add the replay on a road that cannot pull to the summary."""
    no_pull = setup.scenario.vehicle_model.no_pull_model
    tracking, pull = setup.tracking(run), summary["max_road_pull_N"]
    summary["unilateral_replay"] = {
        "tracking": tracking,
        "constraints_hold": Verification(run, constraint_checks(setup.scenario, run)).passed,
        **measures.run_summary(setup, run),
    }
    if pull < measures.LEAST_PULL:
        return []
    outcome = describe_stop(run) if run.stop else f"tracking is {tracking:.3g}"
    return [
        f"The road pulls one side down with up to {pull:.0f} N, which no road can. Replayed on the "
        f"{no_pull} model, {outcome}; the solution claims tracking {summary['tracking']:.3g}."
    ]
