"""A passive or closed-loop run of a scenario, with its verdict."""

from __future__ import annotations

from typing import Any

from rollover import measures
from rollover.course import Course
from rollover.inputs.control_spec import Controller
from rollover.inputs.loading import Source, as_controller, as_scenario
from rollover.inputs.scenario import Scenario
from rollover.result import Result, summary_head, table_of
from rollover.stopwatch import Stopwatch
from rollover.verification import Verification, constraint_checks, describe_stop


def verdict(outcome: Verification) -> tuple[str, str | None]:
    """The status of a run, and the reason unless it is safe. Coasting to a halt is no fault."""
    run = outcome.replay
    faults = [describe_stop(run)] if run.stop in ("rollover", "spin") else []
    faults += [check.describe() for check in outcome.failed]
    status = "rolled_over" if run.stop == "rollover" else "violated" if faults else "safe"
    reason = "; ".join(faults)
    return status, f"{reason[0].upper()}{reason[1:]}." if faults else None


def simulate(scenario: Scenario | Source, controller: Controller | Source | None = None) -> Result:
    """Run a scenario, with a controller or passively. It stops at a rollover or a spin."""
    scenario, law, stopwatch = as_scenario(scenario), as_controller(controller), Stopwatch()
    course = Course(scenario, law)
    with stopwatch.timing("simulate"):
        run = course.run(law)
        # The passive vehicle gets the same steering, so that the two can be compared.
        passive = course.passive if law else None
    outcome = Verification(run, constraint_checks(scenario, run))
    status, message = verdict(outcome)
    tip = run.tip_up_time(scenario.equations)
    summary: dict[str, Any] = summary_head("simulate", status, course) | {
        "message": message,
        "tracking": course.tracking(run),
        "tip_up_time_s": tip,
        "checks": {check.name: check.summary() for check in outcome.checks},
        **measures.run_summary(course, run),
        "passive": passive and measures.run_summary(course, passive),
        "warnings": measures.run_warnings(course, run),
        "notes": [*scenario.remarks.notes, *course.notes],
        "timings_s": stopwatch.seconds,
    }
    if summary["max_road_pull_N"] >= measures.LEAST_PULL:
        summary["warnings"].append(
            f"The road pulls one side down with up to {summary['max_road_pull_N']:.0f} N, which no "
            f"road can. Use 'model: {scenario.equations.physical_twin}' for a verdict to rely on."
        )
    return Result(
        course.resolved,
        summary,
        table_of(course, run),
        table_of(course, passive) if passive else None,
        law,
    )
