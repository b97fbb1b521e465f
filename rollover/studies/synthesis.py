"""One controller for a set of maneuvers: fit, try on unseen cases, add the failures, repeat."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rollover.closed_loop import simulate
from rollover.course import Course
from rollover.inputs.loading import Overrides, Source
from rollover.inputs.synthesis_spec import Plan, load_plan
from rollover.ocp.problem import Array
from rollover.result import Result
from rollover.studies.minimax import Fitter
from rollover.studies.pools import open_pool
from rollover.studies.trials import Case, Outcome, Trial, listed_cases, random_cases

_ADDED_EACH_ROUND = 3
_ROUND_SHARE = 2 / 3  # of the time left
_FIT_SHARE = 0.85  # of the time limit; the rest is for the closing checks

Tried = list[tuple[Case, Outcome]]


def synthesize(
    source: Source,
    *,
    overrides: Overrides | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Fit a table of gains over speed. The result's signals are those of its worst case."""
    began, plan = time.monotonic(), load_plan(source, overrides)
    spec, tell = plan.spec, progress or (lambda text: None)
    for variant in plan.variants:  # what simulation finds wrong with the input, it finds now
        course = Course(variant.scenario)
        _ = course.start, course.steering, course.duration
    generator, listed = np.random.default_rng(spec.seed), listed_cases(plan)
    # Without a sensor bias or a given start, the mirrored run is the mirror image.
    scenario = plan.variants[0].scenario
    lopsided = scenario.sensors.bias or scenario.initial_state.model_fields_set - {"base"}
    fitting, added = [case for case in listed if lopsided or not case.mirrored], list[Case]()

    with open_pool(jobs, scheduler) as pool:
        fitter = Fitter(plan, pool, tell)
        tell("Choosing a start")
        table = fitter.first_table(fitting)
        for round_number in range(1, spec.rounds + 1):
            left = began + _FIT_SHARE * spec.time_limit - time.monotonic()
            last = round_number == spec.rounds or left < 0.1 * spec.time_limit
            deadline = time.monotonic() + (left if last else left * _ROUND_SHARE)
            table = fitter.fit(table, fitting + added, deadline, f"Round {round_number}")
            if round_number == 1 and fitter.rolls_over(table, fitting):
                table, last = fitter.salvage(fitting, began + _FIT_SHARE * spec.time_limit), True
            tell(f"Round {round_number}: trying {spec.unseen} unseen cases")
            unseen = _try(fitter, table, random_cases(plan, spec.unseen, generator))
            failed = sorted(
                (pair for pair in unseen if not pair[1].passed), key=lambda p: p[1].margin
            )
            if last or not failed:
                break
            added += [case for case, _ in failed[:_ADDED_EACH_ROUND]]
        both_ways = [replace(case, mirrored=side) for case in added for side in (False, True)]
        fitted = _try(fitter, table, listed + both_ways)

    result = _report(plan, fitter, table, fitted, unseen)
    seconds = time.monotonic() - began
    result.summary |= {"rounds": round_number, "timings_s": {"synthesis": seconds}}
    if fitter.cut_short:
        result.summary["notes"].append(
            "The time limit ended a fit early, so a second run may give slightly different gains."
        )
    return result


def _try(fitter: Fitter, table: Array, cases: list[Case]) -> Tried:
    """With the real actuator and sensors."""
    law = fitter.controller(table)
    return list(zip(cases, fitter.run([Trial(case, law) for case in cases]), strict=True))


def _tally(tried: Tried) -> dict[str, Any]:
    outcomes = [outcome for _, outcome in tried]
    return {
        "cases": len(outcomes),
        "failed": sum(not outcome.passed for outcome in outcomes),
        "tip_ups": sum(outcome.tips for outcome in outcomes),
        "spins": sum(outcome.stopped == "spin" for outcome in outcomes),
        "worst_margin": min(outcome.margin for outcome in outcomes),
    }


def _verdict(tallies: dict[str, dict[str, Any]], stable: bool) -> tuple[str, str | None]:
    fitted, unseen = tallies["fitted"], tallies["unseen"]
    if fitted["failed"] or not stable:
        fault = f"{fitted['failed']} of {fitted['cases']} fitted cases fail"
        fault = fault if stable else "straight running is unstable"
        return "infeasible", (
            f"No law was found that meets the set: {fault}. "
            "Use a stronger or faster actuator, more signals, or milder cases."
        )
    if unseen["failed"]:
        return "failed_verification", (
            f"The law holds where fitted, but fails {unseen['failed']} of {unseen['cases']} "
            "unseen ones. Raise synthesis.rounds and synthesis.time_limit."
        )
    return "verified", None


def _report(plan: Plan, fitter: Fitter, table: Array, fitted: Tried, unseen: Tried) -> Result:
    law, decay = fitter.controller(table), fitter.decay_rates(table)
    sets = {"fitted": fitted, "unseen": unseen}
    tallies = {name: _tally(tried) for name, tried in sets.items()}
    status, message = _verdict(tallies, bool(decay.min() > 0))
    worst, _ = min(fitted + unseen, key=lambda pair: pair[1].margin)
    result = simulate(worst.scenario, law)
    result.scenario = worst.scenario  # an automatic duration differs from maneuver to maneuver
    if spins := sum(tally["spins"] for tally in tallies.values()):
        result.summary["warnings"].append(
            f"{spins} cases end in a spin. They are judged only up to that moment."
        )
    result.summary |= {
        "command": "synthesize",
        "status": status,
        "message": message,
        "speeds_mps": list(plan.spec.speeds),
        "gain_table": law.to_data()["gains"],
        "straight_running": {"stable": bool(decay.min() > 0), "decay_rates": decay.tolist()},
        **tallies,
        "worst_case": str(worst),
        "cases": [
            {"set": name} | case.columns() | outcome.columns()
            for name, tried in sets.items()
            for case, outcome in tried
        ],
        "synthesis": plan.resolved(),
    }
    return result
