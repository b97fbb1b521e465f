"""How long the studies take on the laden van, once the program has started and its cache is warm.

`--against COMMIT` also times the tip-up searches in that commit's code, in turn with ours. Each
time is the least of several, since other work on the machine only ever adds to it.
"""

from __future__ import annotations

import argparse
import json
import tempfile
import time
from collections.abc import Callable
from functools import partial

import numpy as np

import rollover
from benchmarks.common import ROOT, geometric_mean, report, shown, source_at, table, timed

VAN = {"vehicle": {"base": "vw_vanagon", "payload": "ncap"}, "model": "unsprung"}
VAN |= {"steering": "nhtsa_fishhook", "duration": "auto"}
LAWS = {
    "weak": {"gains": {"lateral_accel": -300, "roll_rate": -5000}},
    "strong": {"gains": {"lateral_accel": -900, "roll_rate": -20000}},
}
ACTUATORS = ("modest", "high-end")  # sampled every 10 ms and every 2 ms
_ROUNDS = 5
# It uses only what every release has. The first search fills the caches.
_SEARCH = """
import json, sys, time, rollover
times = []
for _ in range(4):
    began = time.perf_counter()
    summary = rollover.tipup(*json.loads(sys.argv[1])).summary
    times.append(time.perf_counter() - began)
print(json.dumps([min(times[1:]), len(summary["scan"]) + len(summary["ladder"])]))
"""


def searches(homes: dict[str, str]) -> str:
    rows, ratios = [], []
    for actuator in ACTUATORS:
        for name, law in LAWS.items():
            job = json.dumps([VAN | {"actuator": actuator}, law])
            rounds = [  # interleaved, against drift of the machine
                [json.loads(timed("-c", _SEARCH, job, PYTHONPATH=h).output) for h in homes.values()]
                for _ in range(_ROUNDS)
            ]
            ours, *others = np.min(rounds, axis=0)
            cells = [f"{seconds:.2f} s, {runs:.0f} runs" for seconds, runs in (ours, *others)]
            ratios += [(s / ours[0], s / runs / (ours[0] / ours[1])) for s, runs in others]
            cells += [f"{ratio:.1f}" for ratio in ratios[-1]] if others else []
            rows.append((actuator, name, shown(rollover.tipup(*json.loads(job))), *cells))
    if ratios:
        means = (f"{geometric_mean(column):.1f}" for column in zip(*ratios, strict=True))
        rows.append(("geometric mean", *[""] * 4, *means))
    more = ("times faster", "for each run") if ratios else ()
    return table(("actuator", "law", "km/h", *homes, *more), rows)


def other_studies() -> str:
    modest, braked = VAN | {"actuator": "modest"}, VAN | {"brakes": "standard"}
    studies: dict[str, Callable[[], rollover.Result]] = {
        "tipup, passive": partial(rollover.tipup, modest),
        "tipup --uncertainty, passive": partial(rollover.tipup, modest, uncertainty=True),
        "size force, strong law": partial(
            rollover.size, modest | {"speed": "70 km/h"}, "force", LAWS["strong"]
        ),
        "assess ncap, stability control": partial(
            rollover.assess, braked, "ncap", "stability_control"
        ),
        "assess fmvss126, stability control": partial(
            rollover.assess, braked, "fmvss126", "stability_control"
        ),
    }
    rows = []
    for name, study in studies.items():
        times = []
        for _ in range(4):
            began = time.perf_counter()
            status = study().status
            times.append(time.perf_counter() - began)
        rows.append((name, status, f"{min(times[1:]):.1f}"))
    return table(("study", "status", "s"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="COMMIT")
    commit = parser.parse_args().against
    with tempfile.TemporaryDirectory() as scratch:
        homes = {"ours": str(ROOT)} | ({commit: str(source_at(commit, scratch))} if commit else {})
        report("studies", searches(homes), other_studies())


if __name__ == "__main__":
    main()
