"""Roll and tip-up speed on `unsprung`, against the same vehicle in MuJoCo."""

from __future__ import annotations

from functools import partial
from itertools import product

import numpy as np

import rollover
from benchmarks import referee
from benchmarks.common import PAPERS_LAW, ROOT, report, table
from rollover.inputs.units import KMH
from rollover.studies.tipup import lowest_tipping_speed


def main() -> None:
    rows, laws = [], {"passive": None, "the paper's gain": rollover.load_controller(PAPERS_LAW)}
    for vehicle, (name, law) in product(("parida2013", "vw_vanagon"), laws.items()):
        scenario = rollover.load_scenario(
            ROOT / "scenarios/nhtsa_fishhook.yaml", {"vehicle": vehicle}
        )
        difference, lift = referee.roll_difference(scenario, law)
        ours = rollover.tipup(scenario, law).summary["tipup_speed_mps"]
        theirs = lowest_tipping_speed(
            partial(referee.tips, scenario, law), 45 * KMH, 130 * KMH, 2.5 * KMH
        )
        speeds = (f"{speed / KMH:.1f}" if speed else "none" for speed in (ours, theirs))
        rows.append((vehicle, name, f"{np.degrees(difference):.3f}", round(lift * 1e3), *speeds))
    header = (
        "vehicle",
        "control",
        "roll difference, °",
        "up to lift, mm",
        "tip-up, km/h",
        "in MuJoCo",
    )
    report("mujoco_agreement", table(header, rows))


if __name__ == "__main__":
    main()
