"""Writes a sweep, and watches the batch that runs it."""

import contextlib
import csv
import time
from pathlib import Path

SWEEP = "steering: fishhook\nN: 61\nconstraints: conservative\nsweep:\n  speed: [{}]\n"


def sweep(*speeds):
    Path("b.yaml").write_text(SWEEP.format(", ".join(f"{speed} km/h" for speed in speeds)))
    return "b.yaml"


def table(folder="results/b"):
    return list(csv.DictReader(Path(folder, "results.csv").read_text().splitlines()))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


def children(pid):
    """Its workers, once they run. Stopping one between fork and exec would stop its parent too."""
    found = []
    for path in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):  # a thread or a child may end meanwhile
            for child in map(int, path.read_text().split()):
                if b"serve()" in Path(f"/proc/{child}/cmdline").read_bytes():
                    found.append(child)
    return found
