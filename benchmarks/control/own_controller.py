"""The user's own controller: its speed, and the worst steering found without derivatives."""

from __future__ import annotations

import sys
import time
from collections.abc import Mapping
from itertools import product
from statistics import median

import rollover
from benchmarks.common import report, shown, table

GAINS = {"lateral_accel": -600.0, "roll_rate": -3000.0}
LAW = {"gains": GAINS, "sample_time": 0.01}
LEAST_PACE = 20


class Linear:
    """`LAW` in Python."""

    sample_time = 0.01

    def reset(self) -> None:
        pass

    def step(self, time: float, signals: Mapping[str, float]) -> dict[str, float]:
        force = sum(gain * signals[name] for name, gain in GAINS.items())
        return {"force_left": force, "force_right": -force}


def pace(scenario: rollover.Scenario, controller: object) -> float:
    """The simulated time over the wall time of a whole call of `simulate`."""
    paces = []
    for _ in range(7):
        began = time.perf_counter()
        result = rollover.simulate(scenario, controller)
        paces.append(result.time[-1] / (time.perf_counter() - began))
    return median(paces)


def main() -> None:
    paces, searches = [], []
    for model, steering in product(("unilateral", "unsprung"), ("fishhook", "nhtsa_fishhook")):
        keys = {"vehicle": "vw_vanagon", "model": model, "steering": steering, "duration": "auto"}
        scenario = rollover.load_scenario(keys | {"speed": "60 km/h", "actuator": "modest"})
        paces.append((model, steering, pace(scenario, Linear()), pace(scenario, LAW)))
    for model, force in product(("unilateral", "unsprung"), ("2 kN", "5 kN")):
        keys = {"model": model, "actuator": {"base": "modest", "max_force": force}}
        row: list[object] = [model, force]
        for controller in (Linear(), LAW):
            found = rollover.tipup(keys, controller, worst_case=True)
            row += [shown(found), found.summary["timings_s"]["search"]]
        searches.append(row)
    report(
        "own_controller",
        table(("model", "steering", "in Python, times real time", "as a law"), paces),
        table(("model", "limit", "in Python, km/h", "s", "as a law, km/h", "s"), searches),
    )
    sys.exit(any(row[2] < LEAST_PACE for row in paces))


if __name__ == "__main__":
    main()
