"""The steering that brings a vehicle nearest to tipping, as a result."""

from __future__ import annotations

import time

import numpy as np

from rollover.datatypes import Progress
from rollover.errors import InputError
from rollover.exclusive import exclusive
from rollover.inputs.loading import ControllerSource, as_controller, load_for_search
from rollover.inputs.overrides import Source
from rollover.inputs.scenario import Scenario, under_law
from rollover.inputs.speed_spec import FollowedSpeed
from rollover.inputs.units import KMH
from rollover.inputs.worst_case_spec import WorstCaseSpec
from rollover.results.kinds import WorstCaseResult
from rollover.results.summary import RunSummary, WorstCaseSummary, WorstSteering
from rollover.studies.judged_run import JudgedRun
from rollover.studies.worst_steering import Finding, SteeringSearch, steering_limits
from rollover.warning_codes import Code

_NOTICEABLY_FASTER = 1 * KMH
LOCAL_SEARCH = (
    "The search is local, so a steering that it did not find may still tip the vehicle. Raise "
    "worst_case.starts to look further."
)
_POWER_IS_NOT_SOUGHT = (
    "The search does not seek the steering that takes the most power. It checks actuator.max_power "
    "only on the steerings that it found, so another may exceed it, at a much lower speed too."
)


def searched_for(scenario: Scenario) -> list[str]:
    """The limits that need a search of their own. The unloading stands for the rollover index."""
    return [name for name in scenario.limits.stated if name != "rollover_index"]


def require_tipping_model(scenario: Scenario) -> None:
    if no_pull := scenario.vehicle_model.no_pull_model:
        raise InputError(
            f"{scenario.remarks.source}: model: the {scenario.model} model lets the road hold the "
            f"vehicle down, so it has no tip-up speed; use {no_pull} or unsprung"
        )


@exclusive
def worst_case(
    scenario: Scenario | Source,
    controller: ControllerSource = None,
    *,
    progress: Progress | None = None,
) -> WorstCaseResult:
    """Search for the steering, within limits on its angle and rate, that tips the vehicle.

    Parameters
    ----------
    scenario : Scenario, path or mapping
        The vehicle and the speed. Its `worst_case` section has the limits. Its steering is one of
        the starts, and may be left out.
    controller : Controller, Policy, path or mapping, optional
        A feedback law, `stability_control`, your own controller, or its file as `mine.py:Mine` or
        `mine.fmu`. Without one the vehicle is passive.
    progress : callable, optional
        Called with a few words at each start.

    Returns
    -------
    WorstCaseResult
        Its status is `tips`, or `violated` if a steering only passes one of the scenario's limits,
        or else `none_found`, which is no proof, since the search is local.
        `scenario` has the worst steering found, and the signals are what `simulate` gives for it.

    Raises
    ------
    InputError
        If the scenario cannot be used as given, or its model lets the road hold the vehicle down.
    SimulationError
        If the equations of motion cannot be integrated.

    Examples
    --------
    >>> import rollover
    >>> found = rollover.worst_case({"model": "unsprung", "speed": "50 km/h"})
    >>> found.status, rollover.simulate(found.scenario).ok
    ('tips', False)
    """
    began, law = time.perf_counter(), as_controller(controller)
    scenario = under_law(load_for_search(scenario), law)
    require_tipping_model(scenario)
    findings = SteeringSearch(scenario, law).run(progress=progress, limited=searched_for(scenario))
    findings.sort(key=lambda finding: (not finding.tips, not finding.breaks_a_limit))
    shown, status, message = JudgedRun.of(findings[0].scenario, law), "none_found", None
    if findings[0].tips:
        status, message = (
            "tips",
            f"This steering tips the vehicle up at {findings[0].moment:.2f} s.",
        )
    elif findings[0].breaks_a_limit:
        status, message = "violated", shown.verdict.message
    summary: WorstCaseSummary = {
        **steering_summary(shown, "worst-case", status, message),
        "worst_steering": steering_record(findings),
        "timings_s": {"search": time.perf_counter() - began},
    }
    return shown.result(WorstCaseResult, summary)


def _unsearched_speeds(scenario: Scenario) -> list[str]:
    speed, end = scenario.speed, (scenario.worst_case or WorstCaseSpec()).duration
    if not isinstance(speed, FollowedSpeed):
        return []
    searched = np.interp(np.minimum(speed.time, end), speed.time, speed.value).max()
    if max(speed.value) <= searched + _NOTICEABLY_FASTER:
        return []
    return [
        f"The steering was sought for the first {end:g} s, at up to {searched / KMH:.1f} km/h, and "
        f"the speed then rises to {max(speed.value) / KMH:.1f} km/h. Search at that speed, or "
        "raise worst_case.duration."
    ]


def steering_summary(
    shown: JudgedRun, command: str, status: str, message: str | None
) -> RunSummary:
    """Of the run under a steering that a search found, with what that search leaves open."""
    summary = shown.summary(command, status, message)
    if shown.tip_up_time is None:
        if (fault := shown.verdict.message) and fault != message:
            text = f"This steering does not tip the vehicle, but its run is not good. {fault}"
            summary["warnings"] += Code.BREAKS_A_LIMIT.warnings(text)
        summary["warnings"] += Code.SEARCH_RANGE.warnings(*_unsearched_speeds(shown.setup.scenario))
        summary["notes"].append(LOCAL_SEARCH)
    if shown.setup.scenario.actuator.max_power:
        summary["notes"].append(_POWER_IS_NOT_SOUGHT)
    return summary


def steering_record(findings: list[Finding]) -> WorstSteering:
    """`findings` has the worst first."""
    worst, (angle, rate) = findings[0], steering_limits(findings[0].scenario)
    return {
        "speed_mps": float(worst.scenario.speed),
        "max_angle_rad": angle,
        "max_rate_radps": rate,
        "unloading": worst.unloading,
        "time_s": worst.moment,
        "unloading_by_start": [finding.unloading for finding in findings],
    }
