"""The lowest entry speed at which a vehicle tips up."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from rollover.datatypes import Progress
from rollover.errors import InputError
from rollover.inputs.control_spec import Controller
from rollover.inputs.fields import AUTO
from rollover.inputs.loading import as_controller, as_scenario
from rollover.inputs.overrides import Source
from rollover.inputs.scenario import Scenario
from rollover.inputs.units import KMH, MPH, SPEED
from rollover.moved import forward_old_names
from rollover.results.result import Result
from rollover.results.summary import TipUpTrial
from rollover.simulation.run_setup import RunSetup
from rollover.studies.closed_loop import simulate
from rollover.vehicle.parameters import SIDES

LADDER_MPH = (35, 40, 45, 47.5, 50)
LOWEST, HIGHEST, SCAN_STEP = 30 * KMH, 130 * KMH, 2.5 * KMH
RESOLUTION = 0.5 * KMH
_INTERVAL = 0.01  # s between looks at the lift, which changes slowly at its peak
_SHORT_RUN = 3.0


def trial(scenario: Scenario, controller: Controller | None, speed: float) -> TipUpTrial:
    """One run at one entry speed."""
    setup = RunSetup(scenario.model_copy(update={"speed": speed}), controller)
    grid = np.linspace(0, setup.duration, round(setup.duration / _INTERVAL) + 1)
    run = setup.simulator.run(setup.start, setup.steering, grid, controller)
    model = scenario.vehicle_model
    moment = run.tip_up_time(model)
    turns = run["steer"][np.abs(run["steer"]) > 0.1 * run.peak("steer")]
    in_air = any(run[f"unloading_{side}"][-1] > 0 for side in SIDES)
    return {
        "speed_mps": speed,
        "first_turn": "right" if turns.size and turns[0] < 0 else "left",
        "tips": moment is not None,
        "tip_up_time_s": moment,
        "peak_roll_rad": run.peak("roll"),
        "two_wheel_lift_m": run.peak(*model.lift_signals) if model.lift_signals else None,
        "stopped": run.stop,
        "ends_lifted": bool(in_air and moment is None and not run.stop),
    }


def lowest_tipping_speed(
    tips: Callable[[float], bool], low: float, high: float, step: float
) -> float | None:
    """Safety is not monotonic in speed, so scan upwards first and bisect only the first change."""
    safe = None
    for speed in [*np.arange(low, high - 1e-9, step).tolist(), high]:
        if tips(speed):
            while safe is not None and speed - safe > RESOLUTION:
                middle = (safe + speed) / 2
                safe, speed = (safe, middle) if tips(middle) else (middle, speed)
            return float(speed)
        safe = speed
    return None


def tipup(
    scenario: Scenario | Source,
    controller: Controller | Source | None = None,
    *,
    low: float = LOWEST,
    high: float = HIGHEST,
    step: float = SCAN_STEP,
    progress: Progress | None = None,
) -> Result:
    """Find the lowest entry speed at which the vehicle tips up.

    It also runs NHTSA's ladder of speeds in both directions.

    Parameters
    ----------
    scenario : Scenario, path or mapping
        The vehicle and the maneuver. Its speed is not used.
    controller : Controller, path or mapping, optional
        The feedback law. Without one the vehicle is passive.
    low, high : float
        The range to search, in m/s.
    step : float
        The step of the scan, in m/s. The first change is then bisected to 0.5 km/h.
    progress : callable, optional
        Called with a few words before each run.

    Returns
    -------
    Result
        Its status is `found` or `none_in_range`, and its summary has `tipup_speed_mps`. The
        signals are those of the run at that speed, or else at `high`.

    Raises
    ------
    InputError
        If the range is bad, or the model lets the road hold the vehicle down.
    SimulationError
        If the equations of motion cannot be integrated.

    Examples
    --------
    >>> import rollover
    >>> result = rollover.tipup({"steering": "fishhook", "duration": "auto"}, low=14)
    >>> round(3.6 * result.summary["tipup_speed_mps"])
    56
    """
    began, scenario, law = time.perf_counter(), as_scenario(scenario), as_controller(controller)
    _check(scenario, low, high, step)

    def run(variant: Scenario, speed: float) -> TipUpTrial:
        if progress:
            progress(f"Trying {speed / KMH:.1f} km/h")
        return trial(variant, law, speed)

    mirrored = scenario.model_copy(update={"steering": scenario.steering.mirrored()})
    ladder = [run(side, mph * MPH) for mph in LADDER_MPH for side in (scenario, mirrored)]
    scan: list[TipUpTrial] = []

    def tips(speed: float) -> bool:
        scan.append(run(scenario, speed))
        return bool(scan[-1]["tips"])

    # A rung that tips bounds the search, even where the scan would step over it.
    rungs = [row["speed_mps"] for row in ladder[::2] if row["tips"] and row["speed_mps"] >= low]
    found = lowest_tipping_speed(tips, low, min([high, *rungs]), step)
    result = simulate(scenario.model_copy(update={"speed": found or high}), law)
    result.summary["warnings"] += _plausibility_warnings(scenario, found, low, scan, ladder)
    result.summary |= {
        "command": "tipup",
        "status": "none_in_range" if found is None else "found",
        "message": None,
        "tipup_speed_mps": found,
        "searched_mps": [low, high],
        "static_stability_factor": scenario.vehicle.build().static_stability_factor,
        "ladder": ladder,
        "scan": sorted(scan, key=lambda row: row["speed_mps"]),
        "timings_s": {"search": time.perf_counter() - began},
    }
    return result


def _check(scenario: Scenario, low: float, high: float, step: float) -> None:
    if no_pull := scenario.vehicle_model.no_pull_model:
        raise InputError(
            f"{scenario.remarks.source}: model: the {scenario.model} model lets the road hold the "
            f"vehicle down, so it has no tip-up speed; use {no_pull} or unsprung"
        )
    if not (10 * KMH - 1e-9 <= low < high <= 400 * KMH + 1e-9 and step >= RESOLUTION - 1e-9):
        raise InputError(
            f"cannot search from {SPEED.show(low)} to {SPEED.show(high)} in steps of "
            f"{SPEED.show(step)}; give rising speeds from 10 to 400 km/h, 0.5 km/h or more apart"
        )


def _plausibility_warnings(
    scenario: Scenario,
    found: float | None,
    low: float,
    scan: list[TipUpTrial],
    ladder: list[TipUpTrial],
) -> list[str]:
    warnings, below = [], [row for row in scan if not row["tips"]]
    if found == low:
        warnings.append(
            "It tips at the lowest speed searched, so the true speed is lower; lower --from."
        )
    if lifted := [row["speed_mps"] for row in below if row["ends_lifted"]]:
        warnings.append(
            f"At {min(lifted) / KMH:.1f} km/h the run ends with one side lifted, so a longer "
            "duration may give a lower tip-up speed."
        )
    elif scenario.duration != AUTO and scenario.duration < _SHORT_RUN:
        warnings.append(
            f"The run lasts {scenario.duration:g} s, and a vehicle "
            "may tip later. Raise the duration."
        )
    if spins := [row["speed_mps"] for row in below if row["stopped"] == "spin"]:
        warnings.append(
            f"From {min(spins) / KMH:.1f} km/h, runs end in a spin, counted as no tip-up."
        )
    other = [row["speed_mps"] for row in ladder[1::2] if row["tips"]]
    if other and min(other) < (found or np.inf) - RESOLUTION:
        warnings.append(f"Steered the other way, it already tips at {min(other) / KMH:.1f} km/h.")
    return warnings


forward_old_names(__name__)
