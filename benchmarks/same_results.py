"""Shows that a change to the code changes no result: `record` before it, and `compare` after."""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import rollover
from benchmarks.common import OUT, PAPERS_LAW, ROOT, standard, table

RECORD = OUT / "same_results.json"
SCENARIOS = ROOT / "scenarios"
TABLE_LAW = {"speeds": [15, 22], "gains": {"roll_rate": -4000, "lateral_accel": [-400, -700]}}
_CLOCKS = ("timings_s", "seconds", "solve_time_s")


def _scenario(name: str, **changes: Any) -> rollover.Scenario:
    return rollover.load_scenario(SCENARIOS / name, changes)


def _through_the_opti() -> rollover.Result:
    problem = rollover.build(standard(N=61))
    problem.opti.subject_to(problem.signal("roll") <= 0.1)
    problem.solve()
    return problem.update(speed="78 km/h").solve()


def _exported() -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder:
        names = rollover.export(TABLE_LAW, "c", folder)["files"]
        return {name: Path(folder, name).read_text() for name in names}


def _batch() -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        keys = {"steering": "fishhook", "N": 41, "sweep": {"speed": [18, 22]}}
        return rollover.batch(keys, folder, plots=False).rows


def _fit() -> rollover.Result:
    keys = {
        "vehicle": str(SCENARIOS / "own_vehicle/van.yaml"),
        "steering": {"profile": "file", "path": str(SCENARIOS / "own_vehicle/test_drive.csv")},
        "speed": {"column": "Speed"},
        "fit": {"measured": {"yaw_rate": "Yaw rate"}, "parameters": ["yaw_inertia"]},
    }
    return rollover.fit(keys)


_CORNER_LAW = TABLE_LAW | {"front_share": [0.3, 0.6], "dead_band": 500}
_NOISY = {"actuator": "modest", "sensors": {"noise": {"roll_rate": "1 deg/s"}}}
_SMALL_SET = {"speeds": [22], "signals": ["roll_rate", "lateral_accel"], "unseen": 2}
RUNS: dict[str, Callable[[], Any]] = {
    "the standard case": lambda: rollover.solve(standard()),
    "published, independent, two starts": lambda: rollover.solve(
        standard(model="published", control="independent", N=76, solver={"starts": 2})
    ),
    "Fatrop with a rate limit": lambda: rollover.solve(
        standard(solver="fatrop", N=61, actuator={"rate_limit": 3e4})
    ),
    "five gains": lambda: rollover.solve(_scenario("feedback.yaml")),
    "a whole fishhook": lambda: rollover.solve(_scenario("whole_fishhook.yaml")),
    "a hopeless fishhook": lambda: rollover.solve(
        _scenario("whole_fishhook.yaml", **{"vehicle.max_force": 500})
    ),
    "a user's constraint, solved warm": _through_the_opti,
    "a filtered log from a steady turn": lambda: rollover.simulate(
        _scenario("own_vehicle/run.yaml", **{"steering.low_pass": 3})
    ),
    "a digital law with noise": lambda: rollover.simulate(
        _scenario("nhtsa_fishhook.yaml", **_NOISY), TABLE_LAW
    ),
    "a law for each corner": lambda: rollover.simulate(
        _scenario("nhtsa_fishhook.yaml", actuator="high-end"), _CORNER_LAW
    ),
    "a gain and a front share": lambda: rollover.solve(
        standard(N=41, actuator="high-end", control={"forces": "corners", "feedback": "yaw_rate"})
    ),
    "limits on lift and on the end": lambda: rollover.solve(
        standard(model="unsprung", N=61, max_lift=0.02, end_condition=True, duration=2)
    ),
    "the worst steering": lambda: rollover.worst_case(
        {"speed": "60 km/h", "actuator": "modest", "worst_case": {"starts": 1}}, _CORNER_LAW
    ),
    "a fit": _fit,
    "tip-up speed": lambda: rollover.tipup(standard(duration=4), PAPERS_LAW),
    "synthesis": lambda: rollover.synthesize(
        {"steering": "fishhook", "duration": 2, "actuator": "high-end", "synthesis": _SMALL_SET}
    ),
    "a batch": _batch,
    "exported C": _exported,
}


def _plain(outcome: Any) -> Any:
    """A result as the text and numbers of its folder."""
    if not isinstance(outcome, rollover.Result):
        return outcome
    with tempfile.TemporaryDirectory() as folder:
        outcome.save(folder, plots=False)
        tables = {
            path.name: np.genfromtxt(path, delimiter=",", names=True)
            for path in Path(folder).glob("*.csv")
        }
    columns = {
        file: {name: np.nan_to_num(rows[name]).tolist() for name in rows.dtype.names or ()}
        for file, rows in tables.items()
    }
    return {"summary": outcome.summary, "scenario": outcome.scenario.to_data()} | columns


def _differences(old: Any, new: Any, place: str = "") -> Iterator[tuple[float, str]]:
    """The size of each difference, relative to the value or to 1. A new key is no difference."""
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() <= new.keys():
        for key in old.keys() - _CLOCKS:
            yield from _differences(old[key], new[key], f"{place}/{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for pair in zip(old, new, strict=True):
            yield from _differences(*pair, place)
    elif isinstance(old, float) and isinstance(new, float):
        yield abs(new - old) / max(abs(old), 1), place
    elif old != new:
        yield np.inf, place


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("record", "compare"))
    action = parser.parse_args().action
    now = json.loads(json.dumps({name: _plain(run()) for name, run in RUNS.items()}))
    if action == "record":
        OUT.mkdir(parents=True, exist_ok=True)
        RECORD.write_text(json.dumps(now))
        return
    before = json.loads(RECORD.read_text())
    worst = {name: max(_differences(before[name], now[name]), default=(0.0, "")) for name in now}
    rows = [(name, size, place if size else "") for name, (size, place) in worst.items()]
    print(table(("run", "largest difference", "in"), rows))
    sys.exit(bool(max(worst.values())[0] > 1e-6))


if __name__ == "__main__":
    main()
