"""Tip-up speeds in NHTSA's fishhook and under the worst steering found, with MuJoCo as referee.

Each synthesis is kept in `results/benchmarks/headline`, and is used again until it is deleted.
"""

from __future__ import annotations

import argparse
from importlib import import_module
from itertools import product
from typing import Any

import numpy as np

import rollover
from benchmarks import referee
from benchmarks.common import OUT, ROOT, report, table
from rollover.inputs.units import DEGREE, KMH, MPH
from rollover.parallel.pools import open_pool
from rollover.studies.tipup import LADDER_MPH

VEHICLES = {
    "parida2013": "parida2013",
    "vw_vanagon": "vw_vanagon",
    "laden_explorer": {"base": "ford_explorer", "payload": "ncap_passengers"},
}
SOURCES = {"high-end": "synthesis.yaml", "modest": "synthesis_modest.yaml"}
FIXED_TIMING = {"profile": "nhtsa_fishhook", "dwell": 0.25}
_OTHER_SEED = 1309  # not one that the synthesis searched with


def scenario_of(vehicle: str, actuator: str) -> rollover.Scenario:
    changes = {"vehicle": VEHICLES[vehicle], "worst_case.seed": _OTHER_SEED}
    return rollover.load_scenario(ROOT / "scenarios" / SOURCES[actuator], changes)


def synthesis(vehicle: str, actuator: str, label: str = "", **changes: Any) -> rollover.Result:
    folder = OUT / "headline" / f"{vehicle}_{actuator}{label}"
    if not folder.exists():
        source, changes = (
            ROOT / "scenarios" / SOURCES[actuator],
            {"vehicle": VEHICLES[vehicle]} | changes,
        )
        rollover.synthesize(source, overrides=changes).save(folder, plots=False)
    return rollover.load_result(folder)


def shown(search: rollover.Result) -> str:
    speed, spin = search.summary["tipup_speed_mps"], search.summary["spin_speed_mps"]
    low, high = search.summary["searched_mps"]
    if spin:
        return f"spins at {spin / KMH:.1f}"
    return (
        f"{speed / KMH:.1f}{' or less' * (speed == low)}" if speed else f"none to {high / KMH:.0f}"
    )


def confirmed(
    scenario: rollover.Scenario, law: rollover.Controller | None, speed: float | None
) -> str:
    """MuJoCo must agree on each rung of the ladder below our speed, and within 2 km/h of it."""
    limit = speed - 2 * KMH if speed else 130 * KMH
    rungs = [*(mph * MPH for mph in LADDER_MPH), 100 * KMH, 115 * KMH]
    for entry in [*(rung for rung in rungs if rung < limit), limit]:
        if referee.tips(scenario, law, entry):
            return f"**tips at {entry / KMH:.1f}**"
    if speed and not any(referee.tips(scenario, law, speed + more * KMH) for more in (0, 2)):
        return "**stays down**"
    return "agrees"


def tip_up_speeds(job: tuple[str, str, rollover.Controller | None]) -> tuple[str, ...]:
    vehicle, actuator, law = job
    scenario = scenario_of(vehicle, actuator)
    fishhook = rollover.tipup(scenario, law)
    fixed = rollover.tipup(scenario.with_values(steering=FIXED_TIMING), law)
    worst = rollover.tipup(scenario, law, low=20 * KMH, high=100 * KMH, worst_case=True)
    found = worst.summary["tipup_speed_mps"]
    ours, theirs = (
        found is not None,
        [
            referee.tips(worst.scenario, law, worst.scenario.speed + more * KMH)
            for more in ((0, 1, 2) if found else (0,))
        ],
    )
    return (
        vehicle,
        actuator if law else "passive",
        shown(fishhook),
        confirmed(scenario, law, fishhook.summary["tipup_speed_mps"]),
        shown(fixed),
        shown(worst),
        "agrees" if any(theirs) == ours else f"**{'stays down' if ours else 'tips'}**",
    )


def qualities(vehicle: str, actuator: str, result: rollover.Result) -> tuple[Any, ...]:
    summary, loop = result.summary, result.summary["straight_running"]
    return (
        vehicle,
        actuator,
        result.status,
        f"{summary['calm']['extra_lean_rad'] / DEGREE:.2f}",
        f"{loop['noise_share']:.1%}",
        f"{loop['gain_margin'] or np.inf:.1f}",
        f"{1e3 * (loop['delay_margin_s'] or np.inf):.0f}",
        f"{summary['peak_power_W'] / 1e3:.1f}, {summary['mean_power_W'] / 1e3:.2f}",
        ", ".join(summary["dropped_signals"]) or "none",
        round(summary["timings_s"]["synthesis"]),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vehicles", nargs="*", default=list(VEHICLES))
    vehicles = parser.parse_args().vehicles
    results = {pair: synthesis(*pair) for pair in product(vehicles, SOURCES)}
    jobs = []
    for vehicle in vehicles:
        jobs.append((vehicle, "high-end", None))
        jobs += [(vehicle, actuator, results[vehicle, actuator].controller) for actuator in SOURCES]
    with open_pool(None, None) as pool:
        speeds = pool.map(import_module("benchmarks.headline").tip_up_speeds, jobs, 900)
    header = (
        "vehicle",
        "actuator",
        "fishhook",
        "MuJoCo",
        "fixed dwell",
        "worst steering",
        "MuJoCo",
    )
    details = (
        "status",
        "added lean, °",
        "noise",
        "gain margin",
        "delay margin, ms",
        "peak, mean kW",
        "dropped",
        "s",
    )
    report(
        "headline",
        table(header, speeds),
        table(
            (*header[:2], *details), [qualities(*pair, result) for pair, result in results.items()]
        ),
    )


if __name__ == "__main__":
    main()
