"""One controller for a set of maneuvers: fit, try on unseen cases, add the failures, repeat."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from rollover.datatypes import Array, Progress
from rollover.exclusive import exclusive
from rollover.inputs.overrides import Overrides, Source
from rollover.inputs.scenario import Scenario
from rollover.inputs.synthesis_spec import SynthesisPlan, load_plan
from rollover.parallel.pools import open_pool
from rollover.results.judgement import judged
from rollover.results.result import Result
from rollover.results.summary import Tally
from rollover.safety.horizon import WHOLE_MANEUVER
from rollover.simulation.run_setup import RunSetup
from rollover.studies.closed_loop import simulate
from rollover.studies.synthesis.cases import (
    SynthesisCase,
    SynthesisTrial,
    TrialOutcome,
    listed_cases,
    random_cases,
)
from rollover.studies.synthesis.minimax import GainFitter

_ADDED_EACH_ROUND = 3
_ROUND_SHARE = 2 / 3  # of the time left
_FIT_SHARE = 0.85  # of the time limit; the rest is for the closing checks

Tried = list[tuple[SynthesisCase, TrialOutcome]]


@exclusive
def synthesize(
    source: Scenario | Source,
    *,
    overrides: Overrides | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Fit one controller, a table of gains over speed, to a set of whole maneuvers.

    Parameters
    ----------
    source : Scenario, path or mapping
        Its `synthesis` section has the set of cases.
    overrides : mapping, optional
        Dotted keys to change in it.
    jobs : int, optional
        The number of local processes; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler to use in their place.
    progress : callable, optional
        Called with a few words at each step of the fit.

    Returns
    -------
    Result
        Its status is `verified`, `failed_verification` or `infeasible`. `controller` is the law,
        and the signals are those of its worst case.

    Raises
    ------
    InputError
        If the file cannot be used as given, or no scheduler answers.
    SimulationError
        If a case cannot be simulated.

    Examples
    --------
    >>> import rollover
    >>> small_set = {"speeds": ["80 km/h"], "signals": ["yaw_rate"], "unseen": 1}
    >>> keys = {"steering": "fishhook", "duration": "2 s", "synthesis": small_set}
    >>> result = rollover.synthesize(keys, jobs=1)
    >>> result.status, list(result.controller.gains)
    ('verified', ['yaw_rate'])
    """
    began, plan = time.monotonic(), load_plan(source, overrides)
    spec, report = plan.spec, progress or (lambda text: None)
    for variant in plan.variants:  # what simulation finds wrong with the input, it finds now
        setup = RunSetup(variant.scenario)
        _ = setup.start, setup.steering
        setup.require_solvable()
    generator, listed = np.random.default_rng(spec.seed), listed_cases(plan)
    # Without a sensor bias or a given start, the mirrored run is the mirror image.
    scenario = plan.variants[0].scenario
    asymmetric = scenario.sensors.bias or scenario.initial_state.model_fields_set - {"base"}
    fitting, added = (
        [case for case in listed if asymmetric or not case.mirrored],
        list[SynthesisCase](),
    )

    with open_pool(jobs, scheduler) as pool:
        fitter = GainFitter(plan, pool, report)
        report("Choosing a start")
        table, to_retry = fitter.first_table(fitting), list[SynthesisCase]()
        for round_number in range(1, spec.rounds + 1):
            left = began + _FIT_SHARE * spec.time_limit - time.monotonic()
            last = round_number == spec.rounds or left < 0.1 * spec.time_limit
            deadline = time.monotonic() + (left if last else left * _ROUND_SHARE)
            table = fitter.fit(table, fitting + added, deadline, f"Round {round_number}")
            if round_number == 1 and fitter.loses_control(table, fitting):
                table, last = (
                    fitter.fit_largest_subset(fitting, began + _FIT_SHARE * spec.time_limit),
                    True,
                )
            report(f"Round {round_number}: trying {spec.unseen} unseen cases")
            unseen = _try(fitter, table, random_cases(plan, spec.unseen, generator))
            retried = _try(fitter, table, to_retry)
            failed = sorted(
                (pair for pair in unseen + retried if not pair[1].passed), key=lambda p: p[1].margin
            )
            if last or not failed:
                break
            added += [case for case, _ in failed[:_ADDED_EACH_ROUND]]
            # A case that has failed once is tried with every later law.
            to_retry += [case for case, outcome in unseen if not outcome.passed]
            to_retry = [case for case in to_retry if case not in added]
        both_ways = [replace(case, mirrored=side) for case in added for side in (False, True)]
        fitted = _try(fitter, table, listed + both_ways)

    sets = {"fitted": fitted, "unseen": unseen} | ({"retried": retried} if retried else {})
    result = _report(plan, fitter, table, sets)
    seconds = time.monotonic() - began
    result.summary |= {"rounds": round_number, "timings_s": {"synthesis": seconds}}
    if fitter.cut_short:
        result.summary["notes"].append(
            "The time limit ended a fit early, so a second run may give slightly different gains."
        )
    return result


def _try(fitter: GainFitter, table: Array, cases: list[SynthesisCase]) -> Tried:
    """With the real actuator and sensors."""
    law = fitter.controller(table)
    return list(zip(cases, fitter.run([SynthesisTrial(case, law) for case in cases]), strict=True))


def _tally(tried: Tried) -> Tally:
    outcomes = [outcome for _, outcome in tried]
    return {
        "cases": len(outcomes),
        "failed": sum(not outcome.passed for outcome in outcomes),
        "tip_ups": sum(outcome.tips for outcome in outcomes),
        "spins": sum(outcome.stopped == "spin" for outcome in outcomes),
        "worst_margin": min(outcome.margin for outcome in outcomes),
    }


def _status(tallies: dict[str, Tally], stable: bool) -> tuple[str, str | None]:
    fitted, others = tallies["fitted"], [t for name, t in tallies.items() if name != "fitted"]
    if fitted["failed"] or not stable:
        fault = f"{fitted['failed']} of {fitted['cases']} fitted cases fail"
        fault += f", {fitted['spins']} of them in a spin" if fitted["spins"] else ""
        fault = fault if stable else "straight running is unstable"
        return "infeasible", (
            f"No law was found that meets the set: {fault}. "
            "Use a stronger or faster actuator, more signals, or milder cases."
        )
    if failed := sum(tally["failed"] for tally in others):
        return "failed_verification", (
            f"The law holds where fitted, but fails {failed} of {sum(t['cases'] for t in others)} "
            "other cases. Raise synthesis.rounds and synthesis.time_limit."
        )
    return "verified", None


def _report(
    plan: SynthesisPlan, fitter: GainFitter, table: Array, sets: dict[str, Tried]
) -> Result:
    law, decay = fitter.controller(table), fitter.decay_rates(table)
    everything = [pair for tried in sets.values() for pair in tried]
    tallies = {name: _tally(tried) for name, tried in sets.items()}
    status, message = _status(tallies, bool(decay.min() > 0))
    worst, _ = min(everything, key=lambda pair: pair[1].margin)
    result = simulate(worst.scenario, law)
    result.scenario = worst.scenario  # an automatic duration differs from maneuver to maneuver
    if short := sum(outcome.ends_too_soon for _, outcome in everything):
        result.summary["warnings"] = [w for w in result.warnings if WHOLE_MANEUVER not in w] + [
            f"{short} of {len(everything)} cases end before their steering does, or before a fall. "
            + WHOLE_MANEUVER
        ]
    result.summary |= {
        "command": "synthesize",
        "status": status,
        "message": message,
        "speeds_mps": list(plan.spec.speeds),
        "gain_table": law.to_data()["gains"],
        "straight_running": {"stable": bool(decay.min() > 0), "decay_rates": decay.tolist()},
        "fitted": tallies["fitted"],
        "unseen": tallies["unseen"],
        "worst_case": str(worst),
        "cases": [
            {"set": name} | case.columns() | outcome.columns()
            for name, tried in sets.items()
            for case, outcome in tried
        ],
        "synthesis": plan.resolved(),
        "cut_short": bool(short),
    }
    if "retried" in tallies:
        result.summary["retried"] = tallies["retried"]
    result.controller = judged(law, result.scenario, result.summary)
    return result
