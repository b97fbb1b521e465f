"""Against a real car's log and NCAP's record of tip-ups. It needs the public data."""

from __future__ import annotations

import argparse
import csv
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import rollover
from benchmarks import referee
from benchmarks.common import ROOT, report, table, timed
from rollover.inputs.units import DEGREE, MPH
from rollover.studies.tipup import LADDER_MPH, trial

# The first four values come with the data. The rest are assumed, or are where the fit starts.
FERRARI = {"mass": 982, "track": 1.35, "cg_to_front_axle": 1.33, "cg_to_rear_axle": 1.07}
FERRARI |= {"cg_height": 0.45, "spring_rate": 30_000, "damping": 2500}
FERRARI |= {"tire": {"model": "proportional", "peak": 1.2, "stiffness": 20}}
FITTED = [f"tire.{axle}.{key}" for axle in ("front", "rear") for key in ("stiffness", "peak")]
EDGES = (0, 1.05, 1.1, 1.15, 1.2, 1.25, 1.3, 9)


def real_log(data: Path) -> str:
    measured = {"yaw_rate": "yaw_rate_radps", "sideslip": "sideslip_rad"}
    keys = {
        "vehicle": FERRARI,
        "steering": {"profile": "file", "path": str(data / "measured" / "revs_250lm.csv")},
        "speed": {"column": "vx_mps"},
        "fit": {"parameters": [*FITTED, "yaw_inertia"], "measured": measured, "hold_out": 0.5},
    }
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "log.yaml").write_text(yaml.safe_dump(keys))
        command = (
            "-m",
            "rollover",
            "fit",
            f"{scratch}/log.yaml",
            "--json",
            "--out",
            f"{scratch}/o",
        )
        run = timed(*command, ROLLOVER_CACHE=f"{scratch}/cache")
    summary = json.loads(run.output)
    errors = [
        (
            row["signal"],
            row["data"],
            *(f"{row[k] / DEGREE:.2f}" for k in ("rms_measured", "rms_error")),
        )
        for row in summary["errors"]
    ]
    values = [
        (r["key"], r["value"], f"{r['uncertainty']:.2g}", r["determined"])
        for r in summary["parameters"]
    ]
    return "\n\n".join(
        [
            f"It ends {summary['status']} in {run.seconds:.0f} s, with figures and a cold cache.",
            table(("signal", "data", "RMS, degrees", "RMS error"), errors),
            table(("value", "fitted", "uncertainty", "determined"), values),
        ]
    )


def boundary(changes: dict[str, Any]) -> str:
    """The highest unladen static stability factor that tips on NHTSA's ladder, to 0.01."""
    vehicle = {"base": "ford_explorer", "payload": "ncap_passengers"} | changes
    keys = {
        "vehicle": vehicle,
        "model": "unsprung",
        "steering": "nhtsa_fishhook",
        "duration": "auto",
    }
    scenario = rollover.load_scenario(keys)

    def tips(hundredths: int) -> bool:
        height = scenario.vehicle.unladen().track / 2 / (hundredths / 100)
        varied = scenario.with_values({"vehicle.cg_height": height})
        return any(trial(varied, None, mph * MPH)["tips"] for mph in LADDER_MPH)

    coarse = next((value for value in range(170, 75, -5) if tips(value)), None)
    if coarse is None:
        return "below 0.80"
    return f"{next(value for value in range(coarse + 4, 0, -1) if tips(value)) / 100:.2f}"


def boundaries(data: Path) -> str:
    explorer = rollover.load_scenario({"vehicle": "ford_explorer", "steering": "fishhook"}).vehicle

    def springs(factor: float) -> dict[str, Any]:
        keys = ("spring_rate", "anti_roll_bar")
        return {key: [factor * rate for rate in getattr(explorer, key)] for key in keys}

    variants = {
        "as the preset": {},
        "unladen": {"payload": None},
        "friction 0.9": {"friction": 0.9},
        "friction 0.8": {"friction": 0.8},
        "springs and bars 30% softer": springs(0.7),
        "springs and bars 30% stiffer": springs(1.3),
        "the paper's tire, friction 1": {"tire": "parida2013"},
        "the paper's tire, friction 1.3": {"tire": "parida2013", "friction": 1.3},
        "Chrono's SUV tire": {"tire": str(data / "tires" / "suv_Pac02Tire.tir")},
    }
    return table(("laden Explorer", "tips up to"), [(k, boundary(v)) for k, v in variants.items()])


def record(data: Path) -> str:
    """Rows repeat over years and twins, so each make, model, factor and result counts once."""
    with (data / "measured" / "ncap_rollover.csv").open(encoding="utf-8") as file:
        tests = {
            (
                r["MANUFACTURER"],
                r["MODEL"],
                float(r["STATIC_STABI_FACTOR"]),
                r["TIP"].lower() == "tip",
            )
            for r in csv.DictReader(file)
            if r["NHTSA_ESC"] in ("No", "Optional")
        }
    factors, tipped = np.array([test[2:] for test in tests]).T
    bins = np.searchsorted(EDGES, factors) - 1
    rows = [
        (
            f"above {EDGES[index]}, to {EDGES[index + 1]}",
            (bins == index).sum(),
            int(tipped[bins == index].sum()),
        )
        for index in range(len(EDGES) - 1)
    ]
    return table(("static stability factor", "vehicles", "tipped"), rows)


def two_cars() -> str:
    variants = {
        "as published": {},
        "the paper's tire, which loses grip under load": {"tire": "parida2013"},
        "a static stability factor of 1.44": None,
        "bars of 40 kN m/rad on each axle": {"anti_roll_bar": 40_000},
    }
    rows = []
    for label, changes in variants.items():
        rows.append([label])
        for car in ("bmw_320i", "ford_escort"):
            keys = {
                "vehicle": car,
                "model": "unsprung",
                "steering": "sine_with_dwell",
                "duration": 4,
            }
            scenario = rollover.load_scenario(keys)
            low = {"cg_height": scenario.vehicle.build().track / 2 / 1.44}
            scenario = scenario.with_values(
                vehicle={"base": car} | (low if changes is None else changes)
            )
            ours, theirs = (
                trial(scenario, None, scenario.speed),
                referee.tips(scenario, None, scenario.speed),
            )
            outcome = ours["stopped"] or ("tips" if ours["tips"] else "stays down")
            rows[-1].append(f"{outcome}; MuJoCo {'tips' if theirs else 'stays down'}")
    return table(("sine with dwell", "bmw_320i", "ford_escort"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=ROOT.parent / "shared" / "data")
    data = parser.parse_args().data.resolve()
    report("validation", real_log(data), boundaries(data), record(data), two_cars())


if __name__ == "__main__":
    main()
