"""Turns a solve's outcome into a result that says plainly what holds and what does not."""

from __future__ import annotations

from typing import Any

import numpy as np

from rollover import feedback, measures
from rollover.baseline import FIXED_DWELL, Baseline, describe_law
from rollover.course import Course
from rollover.horizon import past_horizon
from rollover.inputs.control_spec import Controller
from rollover.inputs.objective_spec import TERMS
from rollover.optimiser import MAX_FATROP_NODES, Optimiser
from rollover.outcome import Outcome
from rollover.repair import Candidate
from rollover.result import Result, summary_head, table_of
from rollover.simulation import Run
from rollover.vehicle.models import MODELS
from rollover.verification import Verification, constraint_checks, describe_stop

_LONG_HORIZON = 3.0  # s
_FAR_FROM_REFERENCE = {False: 1.0, True: 0.3}  # m, by whether the horizon is long
_FORESIGHT = (
    "Free forces know the steering in advance, so they are a bound on what a controller can do, "
    "and no controller themselves. For one, use 'rollover synthesize'."
)


def solve_result(optimiser: Optimiser, baseline: Baseline, outcome: Outcome) -> Result:
    course, scenario, shown = optimiser.course, optimiser.scenario, outcome.shown
    replay, solution = shown.verification.replay, outcome.solution
    found = outcome.status in ("verified", "feasible", "failed_verification")
    good = outcome.status in ("verified", "feasible")
    summary = summary_head("solve", outcome.status, course) | {
        "message": None if good else _failure(optimiser, outcome),
        "objective": shown.objective if found else None,
        "tracking": course.tracking(shown.claimed) if found else None,
        "replayed_tracking": course.tracking(replay),
        "yaw_rate_error_radps": measures.yaw_rate_error(course, replay),
        "weights": dict(zip(TERMS, scenario.objective.weights, strict=True)),
        "gains": {},
        "checks": {check.name: check.summary() for check in shown.verification.checks},
        **measures.run_summary(course, replay),
        "passive": measures.run_summary(course, course.passive),
        "reversal": _reversal(baseline),
        "solver": {
            "name": " then ".join(dict.fromkeys(call["solver"] for call in optimiser.log))
            or "none",
            "status": solution.message if solution else "",
            "iterations": sum(call["iterations"] for call in optimiser.log),
            "repairs": list(shown.repairs),
            "calls": optimiser.log,
        },
        "starts": _starts(outcome.spread),
    }
    warnings = [_no_optimum(optimiser, baseline, outcome)] if outcome.status == "feasible" else []
    warnings += measures.run_warnings(course, replay, tracks=scenario.objective.tracking > 0)
    warnings += measures.coarse_grid_warnings(course) + _solver_warnings(optimiser, outcome)
    notes = [*scenario.remarks.notes, *course.notes]
    if course.reversal is not None:
        (notes if baseline.upright_until == np.inf else warnings).append(_timing(baseline))
    if baseline.fixed_dwell:
        warnings.append(
            "No law that was tried holds the first turn, so roll rate cannot time the reversal. "
            f"The steering reverses after a fixed dwell of {FIXED_DWELL:g} s."
        )
    if outcome.status != "infeasible":
        warnings += _tracking_warnings(course, replay)
    is_law = found and bool(scenario.control.feedback)
    controller = shown.control if is_law and isinstance(shown.control, Controller) else None
    if found:
        model, physical = scenario.equations, replay
        if model.physical_twin:
            model = MODELS[model.physical_twin]
            physical = course.run(shown.control, model)
            warnings += _compare_with_twin(course, physical, summary)
        summary["past_horizon"], falling = past_horizon(course, model, physical, controller)
        warnings += falling
        notes += [] if controller else [_FORESIGHT]
    if controller:
        summary["gains"] = dict(controller.gains)
        summary["terms"] = feedback.terms(controller, replay)
        summary["gains_without_effect"] = list(optimiser.idle_gains)
        warnings += feedback.digital_warnings(course, controller)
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
    summary |= {"warnings": warnings, "notes": notes, "timings_s": optimiser.stopwatch.seconds}
    signals = table_of(course, shown.claimed, replay.signals)
    return Result(course.resolved, summary, signals, table_of(course, course.passive), controller)


def _starts(spread: list[float | None]) -> dict[str, Any]:
    reached = [objective for objective in spread if objective is not None]
    ratio = max(reached) / min(reached) - 1 if reached and min(reached) > 0 else 0.0
    return {"objectives": spread, "spread": ratio}


def _reversal(baseline: Baseline) -> dict[str, Any] | None:
    if baseline.course.reversal is None:
        return None
    return {
        "time_s": baseline.course.reversal,
        "gains": dict(baseline.law.gains),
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


def _tracking_warnings(course: Course, replay: Run) -> list[str]:
    miss = np.hypot(*(replay[axis] - course.reference.at(replay.time, axis) for axis in "xy")).max()
    if (
        not course.scenario.objective.tracking
        or miss <= _FAR_FROM_REFERENCE[course.duration > _LONG_HORIZON]
    ):
        return []
    return [
        f"Position tracking is a poor fit for this horizon: the vehicle gets {miss:.1f} m from the "
        "reference path, and that error outweighs all else. Use 'objective: handling', or 'effort'."
    ]


def _solver_warnings(optimiser: Optimiser, outcome: Outcome) -> list[str]:
    warnings, settings = [], optimiser.scenario.solver
    if settings.name == "fatrop" and (optimiser.program or optimiser.nodes > MAX_FATROP_NODES):
        warnings.append(
            f"IPOPT was used: Fatrop takes neither a user's Opti nor N above {MAX_FATROP_NODES}."
        )
    if optimiser.was_cut_short and outcome.status == "verified":
        warnings.append(
            f"The time limit of {optimiser.scenario.time_limit:g} s cut the search short, so there "
            "may be a better optimum. Raise solver.time_limit."
        )
    return warnings


def _no_optimum(optimiser: Optimiser, baseline: Baseline, outcome: Outcome) -> str:
    origin = "the best of the solver's iterates that passes its replay"
    if outcome.shown.control is baseline.law:
        origin = f"a run under {describe_law(baseline.law)}"
    return (
        f"No optimum was reached. This result holds the constraints, and is {origin}. "
        f"{_why_no_optimum(optimiser, outcome)}"
    )


def _why_no_optimum(optimiser: Optimiser, outcome: Outcome) -> str:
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


def _failure(optimiser: Optimiser, outcome: Outcome) -> str:
    """What failed, when, and what to change."""
    if outcome.status != "infeasible":
        return _why_no_optimum(optimiser, outcome)
    if outcome.shown.verification.passed or not (outcome.last and outcome.last.is_elastic):
        return "No forces were found that also meet the constraints added to the Opti. Relax them."
    return f"No forces were found that meet the constraints. {_least_violation(outcome.shown)}"


def _least_violation(shown: Candidate) -> str:
    run, broken = shown.verification.replay, shown.verification.failed
    if not broken:
        return f"At best, {describe_stop(run)}. To mend it, lower the speed or the steering."
    if not run.stop:
        return f"At best, {broken[0].describe()}. To mend it, {broken[0].remedy}."
    first = min(broken, key=lambda check: check.onset)
    return (
        f"At best, {first.label} fails from {first.onset:.3f} s, and {describe_stop(run)}. "
        f"To mend it, {first.remedy}."
    )


def _compare_with_twin(course: Course, run: Run, summary: dict[str, Any]) -> list[str]:
    """Add the replay on a road that cannot pull to the summary."""
    twin = course.scenario.equations.physical_twin
    tracking, pull = course.tracking(run), summary["max_road_pull_N"]
    summary[f"{twin}_replay"] = {
        "tracking": tracking,
        "constraints_hold": Verification(run, constraint_checks(course.scenario, run)).passed,
        **measures.run_summary(course, run),
    }
    if pull < measures.LEAST_PULL:
        return []
    outcome = describe_stop(run) if run.stop else f"tracking is {tracking:.3g}"
    return [
        f"The road pulls one side down with up to {pull:.0f} N, which no road can. Replayed on the "
        f"{twin} model, {outcome}; the solution claims tracking {summary['tracking']:.3g}."
    ]
