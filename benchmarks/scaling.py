"""Growth with the grid, the cost of more gains and of the unsprung model, and batch throughput."""

from __future__ import annotations

import json
import tempfile
import time
from typing import Any

import numpy as np

import rollover
from benchmarks.common import ROOT, STANDARD, assignments, report, standard, table, timed

SWEEP = {
    "speed": [f"{v} km/h" for v in range(62, 90, 4)],
    "steering.amplitude": [f"{a} deg" for a in range(4, 10)],
}


def process(
    scratch: str, command: str, source: Any = STANDARD, *more: str, **changes: Any
) -> tuple[Any, Any]:
    """The median of three runs, after one that warms the cache."""
    options = [*assignments(changes), *more, "--no-plots", "--json", "--out", f"{scratch}/out"]
    runs = [timed("-m", "rollover", command, source, *options) for _ in range(4)]
    run = sorted(runs[1:])[1]
    return run, json.loads(run.output)


def per_iteration(summary: dict[str, Any], nodes: int) -> float:
    calls = [call for call in summary["solver"]["calls"] if call["N"] == nodes]
    return 1e3 * sum(call["seconds"] for call in calls) / sum(call["iterations"] for call in calls)


def growth(scratch: str) -> str:
    rows = []
    for nodes in (151, 1501):
        run, summary = process(scratch, "solve", N=nodes)
        rows.append(
            (nodes, summary["status"], run.seconds, run.megabytes, per_iteration(summary, nodes))
        )
    ratios = np.divide(rows[1][2:], rows[0][2:])
    return table(
        ("N", "status", "s", "peak MB", "ms an iteration"), [*rows, ("ratio", "", *ratios)]
    )


def gains(scratch: str) -> str:
    rows = []
    for name in ("one_gain", "five_gains"):
        run, summary = process(
            scratch, "solve", ROOT / "scenarios" / "paper" / f"{name}_conservative.yaml"
        )
        rows.append((name, summary["status"], run.seconds, per_iteration(summary, 151)))
    return table(("problem", "status", "s", "ms an iteration"), rows)


def unsprung(scratch: str) -> str:
    (plain, _), (solve, solved) = (
        process(scratch, "solve", model=m) for m in ("unilateral", "unsprung")
    )
    whole, law = (
        ROOT / "scenarios" / "nhtsa_fishhook.yaml",
        ROOT / "scenarios/paper/gain_disjunctive.yaml",
    )
    rows = [
        (
            "solve, unsprung",
            solved["status"],
            solve.seconds,
            f"{solve.seconds / plain.seconds:.1f} unilateral solves",
        )
    ]
    for name, more in (("passive", ()), ("with the paper's gain", ("--controller", str(law)))):
        run, summary = process(scratch, "tipup", whole, *more)
        ratio = f"{run.seconds / solve.seconds:.1f} unsprung solves"
        rows.append((f"tip-up search, {name}", summary["status"], run.seconds, ratio))
    return table(("run", "status", "s", "ratio"), rows)


def throughput(scratch: str) -> str:
    seconds: dict[int, list[float]] = {1: [], 2: []}
    for repeat, jobs in enumerate((1, 2, 2, 1, 1, 2)):  # interleaved, against drift of the machine
        began = time.perf_counter()
        source = standard().to_data() | {"sweep": SWEEP}
        result = rollover.batch(source, f"{scratch}/batch{repeat}", jobs=jobs, plots=False)
        seconds[jobs].append(time.perf_counter() - began)
    one, two = (float(np.median(seconds[jobs])) for jobs in (1, 2))
    return (
        f"A batch of {len(result.rows)} cases: {one:.1f} s on one "
        f"process, {two:.1f} s on two, {one / two:.2f} times."
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        report("scaling", *(part(scratch) for part in (growth, gains, unsprung, throughput)))


if __name__ == "__main__":
    main()
