"""The lowest entry speed at which a vehicle tips up."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from rollover.datatypes import Data, Progress
from rollover.errors import InputError
from rollover.exclusive import exclusive
from rollover.inputs.controller import AnyController, sized_for
from rollover.inputs.loading import ControllerSource, as_controller, as_scenario, load_for_search
from rollover.inputs.overrides import Source
from rollover.inputs.path_spec import CourseSpec
from rollover.inputs.scenario import Scenario, under_law
from rollover.inputs.units import KMH, SPEED
from rollover.moved import forward_old_names
from rollover.parallel.pools import open_pool
from rollover.results.kinds import TipUpResult
from rollover.results.summary import TipUpSummary, TipUpTrial
from rollover.simulation.run_setup import NoSteadyTurnError
from rollover.studies.course_speed import bound_speed
from rollover.studies.judged_run import JudgedRun
from rollover.studies.oscillation import oscillates
from rollover.studies.speed_search import LADDER, LADDER_MPH, RESOLUTION
from rollover.studies.tipup_trials import Search, Trials, breaks, holds, trial
from rollover.studies.tipup_warnings import (
    horizon_warnings,
    oscillation_warnings,
    plausibility_warnings,
)
from rollover.studies.uncertainty import SAMPLES, tip_up_spread
from rollover.studies.worst_case import (
    LOCAL_SEARCH,
    require_tipping_model,
    steering_record,
    steering_summary,
)
from rollover.studies.worst_speeds import WIDE_STEP, WorstSpeeds
from rollover.warning_codes import Code

LOWEST, HIGHEST, SCAN_STEP = 30 * KMH, 130 * KMH, 2.5 * KMH
_FEWEST_SAMPLES, _MOST_SAMPLES = 32, 10_000


@exclusive
def tipup(
    scenario: Scenario | Source,
    controller: ControllerSource = None,
    *,
    low: float = LOWEST,
    high: float = HIGHEST,
    step: float | None = None,
    worst_case: bool = False,
    uncertainty: bool = False,
    samples: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    bound: bool = True,
    progress: Progress | None = None,
    on_count: Callable[[int, int], None] | None = None,
) -> TipUpResult:
    """Find the lowest entry speed at which the vehicle tips up.

    It also runs NHTSA's ladder of speeds in both directions. On a path or a course it gives the
    highest speed that the driver clears in place of that, as `cleared` in the summary.

    Parameters
    ----------
    scenario : Scenario, path or mapping
        The vehicle and the maneuver. A speed that it follows is scaled to each entry speed.
    controller : Controller, Policy, path or mapping, optional
        A feedback law, `stability_control`, your own controller, or its file as `mine.py:Mine` or
        `mine.fmu`. Without one the vehicle is passive.
    low, high : float
        The range to search, in m/s.
    step : float, optional
        The step of the scan, in m/s; by default 2.5 km/h, or 10 km/h with `worst_case`. The first
        change is then bisected to 0.5 km/h.
    worst_case : bool
        Search for the worst steering at each speed, as `rollover.worst_case` does, in place of the
        scenario's and of the ladder. A spin that no tip-up comes before does not count then.
    uncertainty : bool
        Also search many vehicles drawn from `vehicle.uncertainty`. The result then has a 90%
        `tipup_interval`, the chance of tipping at NHTSA's speeds, and each value's share of that.
    samples : int, optional
        The number of those vehicles; by default 128.
    jobs : int, optional
        The number of local processes for them; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler to use in their place.
    bound : bool
        On an ISO course, also find the highest speed that optimal steering clears.
    progress : callable, optional
        Called with a few words before each run.
    on_count : callable, optional
        Called with the number of samples done and the number of all.

    Returns
    -------
    TipUpResult
        Its status is `found`, `none_in_range`, or `spins` if the vehicle spins at a speed where it
        does not yet tip. Its summary has `tipup_speed_mps` and `spin_speed_mps`. The signals are
        those of the run at the lower of them, or else at `high`.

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
    >>> round(3.6 * result.tipup_speed)
    56
    """
    began, law = time.perf_counter(), as_controller(controller)
    scenario = load_for_search(scenario) if worst_case else as_scenario(scenario)
    law = sized_for(law, scenario.physical_vehicle())  # once, so that no sample gets its own
    step = (WIDE_STEP if worst_case else SCAN_STEP) if step is None else step
    _check(scenario, low, high, step)
    _check_sampling(
        uncertainty, worst_case, {"samples": samples, "jobs": jobs, "scheduler": scheduler}
    )
    scenario = under_law(scenario, law)
    if worst_case:
        return _under_the_worst_steering(scenario, law, (low, high, step), progress)

    sides = [Trials(side, law, progress) for side in (scenario, scenario.mirrored())]
    rungs = list[float]()
    with suppress(NoSteadyTurnError):  # the rungs were not asked for, so they end there
        for speed in () if scenario.is_driven else LADDER:
            for side in sides:
                side.at(speed)
            rungs.append(speed)
    trials, search = _worse_side(sides[0], sides[1], (low, high, step))
    ladder = [side.at(speed) for speed in rungs for side in sides]
    scenario, (found, spin, limits, scan, cleared) = trials.scenario, search
    failed = (cleared and cleared["fails_at_mps"]) or spin or found
    held = [row for row in scan if holds(row) and row["speed_mps"] < (failed or np.inf)]
    short = Code.CUT_SHORT.warnings(*horizon_warnings(trials, held, low))
    shown = trials.judged(failed or high)
    status = "spins" if spin else "none_in_range" if found is None else "found"
    summary: TipUpSummary = {
        **shown.summary("tipup", status, _spin_message(spin) if spin else None, not short),
        "tipup_speed_mps": found,
        "spin_speed_mps": spin,
        "limit_speeds_mps": limits,
        "searched_mps": [low, high],
        "step_mps": step,
        "static_stability_factor": scenario.vehicle.build().static_stability_factor,
        "ladder": ladder,
        "scan": scan,
        "cut_short": bool(short),
        "caveats": plausibility_warnings(spin or found, low, held, ladder),
        "timings_s": {"search": time.perf_counter() - began},
    }
    if trials is not sides[0]:
        summary["warnings"] += Code.MIRRORED.warnings(
            "It fails at a lower speed when steered the other way, so that is what is reported."
        )
    summary["caveats"] += oscillation_warnings(trials.oscillating, failed or high, step)
    summary["warnings"] += short + summary["caveats"]
    if cleared:
        summary["cleared"] = cleared
        if bound and isinstance(scenario.steering, CourseSpec):
            start, report = cleared["speed_mps"] or low, progress or (lambda _: None)
            best = bound_speed(scenario, law, start, high, report)
            cleared["bound_mps"] = best or cleared["speed_mps"]  # the driver's steering will do
            summary["timings_s"]["search"] = time.perf_counter() - began
    elif missing := LADDER_MPH[len(rungs) :]:
        summary["notes"].append(
            f"NHTSA's speeds from {missing[0]} mph on were not run, since the vehicle has no "
            "steady turn there to start from."
        )
    if uncertainty:
        with open_pool(jobs, scheduler) as pool:
            summary["tipup_interval_mps"], summary["uncertainty"], doubts = tip_up_spread(
                scenario,
                law,
                (low, high, step),
                pool,
                samples or SAMPLES,
                on_count or (lambda *_: None),
            )
        summary["warnings"] += doubts
        summary["timings_s"]["search"] = time.perf_counter() - began
    return shown.result(TipUpResult, summary)


def _worse_side(
    given: Trials, mirrored: Trials, speeds: tuple[float, float, float]
) -> tuple[Trials, Search]:
    """The mirror image is searched too if one of its rungs fails, or breaks a limit, sooner."""
    search = Search.of(given, *speeds, _limits(given.scenario))
    rungs = [row for speed, row in mirrored.rows.items() if speeds[0] <= speed <= speeds[1]]

    def is_sooner(fails: Callable[[TipUpTrial], bool], speed: float | None) -> bool:
        return any(fails(r) and r["speed_mps"] < (speed or np.inf) - RESOLUTION for r in rungs)

    fails_sooner = is_sooner(lambda row: not holds(row), search.lost)
    limits = search.limits
    if not (fails_sooner or any(is_sooner(partial(breaks, n), v) for n, v in limits.items())):
        return given, search
    other = Search.of(mirrored, *speeds, [*limits])
    limits = {n: min(filter(None, (v, other.limits[n])), default=None) for n, v in limits.items()}
    if fails_sooner and other.lost < search.lost:
        return mirrored, other._replace(limits=limits)
    return given, search._replace(limits=limits)


def _under_the_worst_steering(
    scenario: Scenario,
    law: AnyController | None,
    speeds: tuple[float, float, float],
    progress: Progress | None,
) -> TipUpResult:
    began, (low, high, step) = time.perf_counter(), speeds
    search = WorstSpeeds(scenario, law, _limits(scenario), low, high, progress)
    search.search(step)
    lowest, tried = search.tip_up, search.found.keys()
    worst = search.worst_at(lowest or max(tried, key=lambda v: search.worst_at(v).severity))
    shown = JudgedRun.of(worst.scenario, law)
    scan = [trial(search.shown_at(speed).scenario, law, speed) for speed in sorted(tried)]
    summary: TipUpSummary = {
        **steering_summary(shown, "tipup", "found" if lowest else "none_in_range", None),
        "worst_steering": steering_record([worst]),
        "tipup_speed_mps": lowest,
        "spin_speed_mps": None,
        "limit_speeds_mps": {name: search.limit_speed(name) for name in search.limits},
        "searched_mps": [low, high],
        "step_mps": step,
        "static_stability_factor": scenario.vehicle.build().static_stability_factor,
        "ladder": [],
        "scan": scan,
        "caveats": plausibility_warnings(lowest, low, [], []),
        "timings_s": {"search": time.perf_counter() - began},
    }
    if law and oscillates(shown.run):
        summary["caveats"] += oscillation_warnings([worst.scenario.speed], np.inf, step)
    summary["warnings"] += summary["caveats"]
    summary["notes"] += [LOCAL_SEARCH] * (LOCAL_SEARCH not in summary["notes"])
    return shown.result(TipUpResult, summary)


def _limits(scenario: Scenario) -> list[str]:
    return [*scenario.limits.stated, *["power"] * bool(scenario.actuator.max_power)]


def _spin_message(speed: float) -> str:
    return (
        f"The vehicle spins at {speed / KMH:.1f} km/h, so it holds only below that. A run ends at "
        "its spin, so such a run says nothing of tipping."
    )


def _check(scenario: Scenario, low: float, high: float, step: float) -> None:
    require_tipping_model(scenario)
    if not (10 * KMH - 1e-9 <= low < high <= 400 * KMH + 1e-9 and step >= RESOLUTION - 1e-9):
        raise InputError(
            f"cannot search from {SPEED.show(low)} to {SPEED.show(high)} in steps of "
            f"{SPEED.show(step)}; give rising speeds from 10 to 400 km/h, 0.5 km/h or more apart"
        )


def _check_sampling(uncertainty: bool, worst_case: bool, options: dict[str, Data]) -> None:
    if uncertainty and worst_case:
        raise InputError(
            "--uncertainty takes one steering; run 'worst-case' first, and give its scenario.yaml"
        )
    for name, value in options.items():
        if value is not None and not uncertainty:
            raise InputError(
                f"--{name} is for the samples of --uncertainty; add that, or remove it"
            )
    if (count := options["samples"]) is not None and not _FEWEST_SAMPLES <= count <= _MOST_SAMPLES:
        raise InputError(f"--samples {count}: give from {_FEWEST_SAMPLES} to {_MOST_SAMPLES:,}")


forward_old_names(__name__)
