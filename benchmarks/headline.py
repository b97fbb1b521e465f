"""Tip-up speed in NHTSA's fishhook: passive, with the paper's gain, and with a synthesized law."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np

import rollover
from benchmarks import referee
from benchmarks.common import OUT, PAPERS_LAW, ROOT, report, table
from rollover.inputs.synthesis_spec import load_plan
from rollover.inputs.units import KMH, MPH
from rollover.parallel.pools import open_pool
from rollover.studies.synthesis.cases import SynthesisTrial, random_cases, run_trial
from rollover.studies.tipup import LADDER_MPH

SOURCE = ROOT / "scenarios" / "synthesis.yaml"
UNSEEN, UNSEEN_SEED = 200, 1309  # not the seed that synthesis draws from


def shown(search: rollover.Result) -> str:
    speed, spin = search.summary["tipup_speed_mps"], search.summary["spin_speed_mps"]
    if spin:
        return f"spins at {spin / KMH:.1f}"
    return f"{speed / KMH:.1f}" if speed else "none to 130"


def confirmed(scenario: rollover.Scenario, law: rollover.Controller, speed: float | None) -> str:
    """MuJoCo must agree on each rung of the ladder below our speed, and within 2 km/h of it."""
    limit = speed - 2 * KMH if speed else 130 * KMH
    safe = [*(mph * MPH for mph in LADDER_MPH if mph * MPH < limit), limit]
    agrees = not any(referee.tips(scenario, law, entry) for entry in safe)
    agrees = agrees and (
        not speed or any(referee.tips(scenario, law, speed + d * KMH) for d in (0, 2))
    )
    return "agrees" if agrees else "**differs**"


def open_loop_bound(scenario: rollover.Scenario) -> str:
    """Whether forces of the same limit, with foresight and no lag, can do it for 2.5 s."""
    ideal = {"max_force": scenario.max_force}
    result = rollover.solve(scenario.with_values(duration=2.5, N=126, actuator=ideal))
    return result.status + (f": {result.summary['message']}" if not result.ok else "")


def measure(vehicle: str, actuator: str) -> tuple[tuple[Any, ...], tuple[Any, ...], str]:
    changes = {"vehicle": vehicle, "actuator": actuator}
    scenario, synthesis = (
        rollover.load_scenario(SOURCE, changes),
        rollover.synthesize(SOURCE, overrides=changes),
    )
    synthesis.save(OUT / "headline" / f"{vehicle}_{actuator}")
    law, summary = synthesis.controller, synthesis.summary
    searches = [rollover.tipup(scenario, each) for each in (None, PAPERS_LAW, law)]
    agreement = confirmed(scenario, law, searches[2].summary["tipup_speed_mps"])
    cases = random_cases(load_plan(SOURCE, changes), UNSEEN, np.random.default_rng(UNSEEN_SEED))
    with open_pool(None, None) as pool:
        outcomes = pool.map(run_trial, [SynthesisTrial(case, law) for case in cases], 300)
    tipped = [case for case, outcome in zip(cases, outcomes, strict=True) if outcome.tips]
    bound = ""
    if tipped and actuator == "high-end":  # which is meant to allow none
        worst = max(tipped, key=lambda case: case.factors[1] * case.factors[2])
        bound = (
            f"- {vehicle}, {actuator}, {worst}: the open-loop optimum "
            f"is {open_loop_bound(worst.scenario)}"
        )
    return (
        (vehicle, actuator, *map(shown, searches), agreement, len(tipped)),
        (
            vehicle,
            actuator,
            synthesis.status,
            f"{summary['fitted']['failed']} of {summary['fitted']['cases']}",
            f"{summary['fitted']['worst_margin']:.3f}",
            sum(not outcome.passed for outcome in outcomes),
            sum(outcome.stopped == "spin" for outcome in outcomes),
            f"{min(summary['straight_running']['decay_rates']):.1f}",
            round(summary["timings_s"]["synthesis"]),
        ),
        bound,
    )


def main() -> None:
    rows = []
    for pair in product(("parida2013", "vw_vanagon"), ("high-end", "modest")):
        rows.append(measure(*pair))
        print(rows[-1], flush=True)
    speeds, details, bounds = zip(*rows, strict=True)
    pair = ("vehicle", "actuator")
    report(
        "headline",
        table(
            (*pair, "passive", "paper's gain", "synthesized", "MuJoCo", "tip-ups in 200 unseen"),
            speeds,
        ),
        table(
            (
                *pair,
                "status",
                "fitted that fail",
                "worst fitted margin",
                "of 200: fail",
                "spin",
                "decay, 1/s",
                "s",
            ),
            details,
        ),
        "\n".join(filter(None, bounds)),
    )


if __name__ == "__main__":
    main()
