"""Turns the chosen solution into a result that says plainly what holds and what does not."""

from __future__ import annotations

from typing import Any

from rollover import feedback, measures
from rollover.course import Course
from rollover.inputs.control_spec import Controller
from rollover.ocp.solvers import FEASIBILITY_TOLERANCE
from rollover.optimiser import MAX_FATROP_NODES, Optimiser
from rollover.repair import Candidate, modelled_simulator
from rollover.result import Result, summary_head, table_of
from rollover.starts import first_start
from rollover.vehicle.models import MODELS
from rollover.verification import Verification, constraint_checks, describe_stop


def solve_result(optimiser: Optimiser, best: Candidate, spread: list[float | None]) -> Result:
    course, scenario = optimiser.course, optimiser.scenario
    solution, replay = best.attempt.solution, best.verification.replay
    converged = best.attempt.converged
    status = (
        "verified" if best.verified else "failed_verification" if converged else solution.status
    )
    summary = summary_head("solve", status, scenario) | {
        "message": _failure(optimiser, best) if not best.verified else None,
        "objective": solution.objective if converged else None,
        "tracking": course.tracking(best.claimed) if converged else None,
        "replayed_tracking": course.tracking(replay),
        "gains": {},
        "checks": {check.name: check.summary() for check in best.verification.checks},
        **measures.run_summary(course, replay),
        "passive": measures.run_summary(course, course.passive),
        "solver": {
            "name": " then ".join(dict.fromkeys(call["solver"] for call in optimiser.log)),
            "status": solution.message,
            "iterations": sum(call["iterations"] for call in optimiser.log),
            "repairs": list(best.repairs),
            "calls": optimiser.log,
        },
        "starts": _starts(spread),
    }
    warnings = measures.run_warnings(course, replay) + measures.coarse_grid_warnings(course)
    warnings += _solver_warnings(optimiser, spread)
    notes = [*scenario.remarks.notes, *course.notes]
    controller = best.control if converged and isinstance(best.control, Controller) else None
    if converged and scenario.equations.physical_twin:
        warnings += _replay_on_twin(course, best, summary)
    if controller:
        summary["gains"] = dict(controller.gains)
        summary["terms"] = feedback.terms(controller, replay)
        summary["gains_without_effect"] = list(optimiser.idle_gains)
        summary["past_horizon"], tipping = feedback.run_on(course, controller)
        warnings += tipping + feedback.digital_warnings(course, controller)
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
    signals = table_of(course, best.claimed, replay.signals)
    return Result(scenario, summary, signals, table_of(course, course.passive), controller)


def _starts(spread: list[float | None]) -> dict[str, Any]:
    reached = [objective for objective in spread if objective is not None]
    ratio = max(reached) / min(reached) - 1 if reached and min(reached) > 0 else 0.0
    return {"objectives": spread, "spread": ratio}


def _solver_warnings(optimiser: Optimiser, spread: list[float | None]) -> list[str]:
    warnings, settings = [], optimiser.scenario.solver
    if all(call["solver"] != settings.name for call in optimiser.log):
        warnings.append(
            f"IPOPT was used: Fatrop takes neither a user's Opti nor N above {MAX_FATROP_NODES}."
        )
    if optimiser.out_of_time:
        warnings.append(
            f"The time limit of {optimiser.scenario.time_limit:g} s cut the search short, in start "
            f"{len(spread)} of {settings.starts}. Raise solver.time_limit."
        )
    return warnings


def _failure(optimiser: Optimiser, best: Candidate) -> str:
    """What failed, when, and what to change."""
    scenario, solution = optimiser.scenario, best.attempt.solution
    if best.attempt.converged:
        replay = best.verification.replay
        faults = [describe_stop(replay)] if replay.stop else []
        faults += [check.describe() for check in best.verification.failed]
        return f"In the replay, {'; '.join(faults)}. Raise N, or ease the maneuver."
    if solution.status != "infeasible":
        late = optimiser.out_of_time
        opening = (
            "The solver reached its time limit."
            if late
            else f"The solver stopped ({solution.message})."
        )
        opening += " Raise solver.time_limit." if late else " Try solver.starts, or another N."
    elif solution.violation > FEASIBILITY_TOLERANCE and optimiser.is_customised:
        return "No forces were found that also meet the constraints added to the Opti. Relax them."
    else:
        opening = "No forces were found that meet the constraints."
    if solution.violation <= FEASIBILITY_TOLERANCE and solution.status == "infeasible":
        checks = constraint_checks(scenario, best.claimed)  # those of the relaxed optimum
        worst = max(checks, key=lambda check: check.severity)
        return f"{opening} At best, {worst.describe()}. To mend it, {worst.remedy}."
    # The solver's last point need not obey the equations of motion, so describe a real run.
    run = first_start(optimiser.course)[1]
    broken = Verification(run, constraint_checks(scenario, run)).failed
    if not broken or not (run.stop or solution.status == "infeasible"):
        return opening
    first = min(broken, key=lambda check: check.onset)
    stop = f", and {describe_stop(run)}" if run.stop else ""
    return (
        f"{opening} Under the starting guess, {first.label} fails from {first.onset:.3f} s{stop}. "
        f"To mend it, {first.remedy}."
    )


def _replay_on_twin(course: Course, best: Candidate, summary: dict[str, Any]) -> list[str]:
    """Replay on a road that cannot pull, and add the outcome to the summary."""
    twin = MODELS[str(course.scenario.equations.physical_twin)]
    simulator = modelled_simulator(course).on_model(twin)
    run = simulator.run(course.start, course.steering, course.grid, best.control)
    checks = constraint_checks(course.scenario, run)
    tracking, pull = course.tracking(run), summary["max_road_pull_N"]
    summary[f"{twin.name}_replay"] = {
        "tracking": tracking,
        "constraints_hold": Verification(run, checks).passed,
        **measures.run_summary(course, run),
    }
    if pull < measures.LEAST_PULL:
        return []
    outcome = describe_stop(run) if run.stop else f"tracking is {tracking:.3g}"
    return [
        f"The road pulls one side down with up to {pull:.0f} N, which no road can. Replayed on the "
        f"{twin.name} model, {outcome}; the solution claims tracking {summary['tracking']:.3g}."
    ]
