"""The steering that brings a vehicle nearest to tipping, as a result."""

from __future__ import annotations

import time

import numpy as np

from rollover.datatypes import Progress
from rollover.errors import InputError
from rollover.exclusive import exclusive
from rollover.inputs.controller import Controller
from rollover.inputs.loading import as_controller, load_for_search
from rollover.inputs.overrides import Source
from rollover.inputs.scenario import Scenario, under_law, without_measurements
from rollover.inputs.speed_spec import FollowedSpeed
from rollover.inputs.units import KMH
from rollover.inputs.worst_case_spec import WorstCaseSpec
from rollover.results.result import Result
from rollover.studies.closed_loop import simulate
from rollover.studies.worst_steering import Finding, SteeringSearch, steering_limits

_NOTICEABLY_FASTER = 1 * KMH
LOCAL_SEARCH = (
    "The search is local, so a steering that it did not find may still tip the vehicle. Raise "
    "worst_case.starts to look further."
)


def require_tipping_model(scenario: Scenario) -> None:
    if no_pull := scenario.vehicle_model.no_pull_model:
        raise InputError(
            f"{scenario.remarks.source}: model: the {scenario.model} model lets the road hold the "
            f"vehicle down, so it has no tip-up speed; use {no_pull} or unsprung"
        )


@exclusive
def worst_case(
    scenario: Scenario | Source,
    controller: Controller | Source | None = None,
    *,
    progress: Progress | None = None,
) -> Result:
    """Search for the steering, within limits on its angle and rate, that tips the vehicle.

    Parameters
    ----------
    scenario : Scenario, path or mapping
        The vehicle and the speed. Its `worst_case` section has the limits. Its steering is one of
        the starts, and may be left out.
    controller : Controller, path or mapping, optional
        The feedback law. Without one the vehicle is passive.
    progress : callable, optional
        Called with a few words at each start.

    Returns
    -------
    Result
        Its status is `tips`, or `none_found`, which is no proof, since the search is local.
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
    scenario = under_law(without_measurements(load_for_search(scenario)), law)
    require_tipping_model(scenario)
    findings = SteeringSearch(scenario, law).run(progress=progress)
    result = finding_result(findings[0], law)
    result.summary["worst_steering"]["unloading_by_start"] = [f.unloading for f in findings]
    result.summary["timings_s"] = {"search": time.perf_counter() - began}
    return result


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


def finding_result(finding: Finding, law: Controller | None) -> Result:
    result, (angle, rate) = simulate(finding.scenario, law), steering_limits(finding.scenario)
    summary, tip = result.summary, result.summary["tip_up_time_s"]
    if tip is None:
        fault = summary["message"]
        summary["warnings"] += (
            [f"This steering does not tip the vehicle, but its run is not good. {fault}"]
            if fault
            else []
        )
        summary["warnings"] += _unsearched_speeds(finding.scenario)
        summary["notes"].append(LOCAL_SEARCH)
    summary |= {
        "command": "worst-case",
        "status": "none_found" if tip is None else "tips",
        "message": None if tip is None else f"This steering tips the vehicle up at {tip:.2f} s.",
        "worst_steering": {
            "speed_mps": float(finding.scenario.speed),
            "max_angle_rad": angle,
            "max_rate_radps": rate,
            "unloading": finding.unloading,
            "time_s": finding.moment,
            "unloading_by_start": [finding.unloading],
        },
    }
    return result
