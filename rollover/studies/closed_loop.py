"""A passive or closed-loop run of a scenario, with its verdict."""

from __future__ import annotations

from rollover.inputs.control_spec import Controller
from rollover.inputs.loading import as_controller, as_scenario
from rollover.inputs.overrides import Source
from rollover.inputs.scenario import Scenario
from rollover.results.columns import table_of
from rollover.results.result import Result
from rollover.results.stopwatch import Stopwatch
from rollover.results.summary import Summary, summary_head
from rollover.safety import measures
from rollover.safety.checks import Verification, constraint_checks, describe_stop
from rollover.safety.input_warnings import run_warnings
from rollover.simulation.run_setup import RunSetup


def verdict(outcome: Verification) -> tuple[str, str | None]:
    """The status of a run, and the reason unless it is safe. Coasting to a halt is no fault."""
    run = outcome.replay
    faults = [describe_stop(run)] if run.stop in ("rollover", "spin") else []
    faults += [check.describe() for check in outcome.failed]
    status = "rolled_over" if run.stop == "rollover" else "violated" if faults else "safe"
    reason = "; ".join(faults)
    return status, f"{reason[0].upper()}{reason[1:]}." if faults else None


def simulate(scenario: Scenario | Source, controller: Controller | Source | None = None) -> Result:
    """Run a scenario passively or under a controller, and check its constraints.

    The run includes the actuator's delay and sampling, and the sensors' errors. It stops at a
    rollover, a spin or a standstill.

    Parameters
    ----------
    scenario : Scenario, path or mapping
        The vehicle, the maneuver and the constraints.
    controller : Controller, path or mapping, optional
        The feedback law. Without one the vehicle is passive.

    Returns
    -------
    Result
        Its status is `safe`, `violated` or `rolled_over`.

    Raises
    ------
    InputError
        If the scenario or the controller cannot be used as given.
    SimulationError
        If the equations of motion cannot be integrated.

    Examples
    --------
    >>> import rollover
    >>> scenario = {"steering": "fishhook", "duration": "auto"}
    >>> rollover.simulate(scenario).status
    'rolled_over'
    >>> rollover.simulate(scenario, {"gains": {"yaw_rate": -12000, "roll_rate": -3000}}).status
    'safe'
    """
    scenario, law, stopwatch = as_scenario(scenario), as_controller(controller), Stopwatch()
    setup = RunSetup(scenario, law)
    with stopwatch.timing("simulate"):
        run = setup.run(law)
        # The passive vehicle gets the same steering, so that the two can be compared.
        passive = setup.passive if law else None
    outcome = Verification(run, constraint_checks(scenario, run))
    status, message = verdict(outcome)
    tip = run.tip_up_time(scenario.vehicle_model)
    summary: Summary = {
        **summary_head("simulate", status, setup),
        "message": message,
        "tracking": setup.tracking(run),
        "tip_up_time_s": tip,
        "checks": outcome.records,
        **measures.run_summary(setup, run),
        "passive": measures.run_summary(setup, passive) if passive else None,
        "warnings": run_warnings(setup, run),
        "notes": [*scenario.remarks.notes, *setup.notes],
        "timings_s": stopwatch.seconds,
    }
    if summary["max_road_pull_N"] >= measures.LEAST_PULL:
        summary["warnings"].append(
            f"The road pulls one side down with up to {summary['max_road_pull_N']:.0f} N, which no "
            f"road can. Use 'model: {scenario.vehicle_model.no_pull_model}' for a verdict to "
            "rely on."
        )
    return Result(
        setup.resolved,
        summary,
        table_of(setup, run),
        table_of(setup, passive) if passive else None,
        law,
    )
