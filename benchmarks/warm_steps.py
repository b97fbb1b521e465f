"""Times warm re-solves of one case, on whichever release is on the path. Prints JSON."""

from __future__ import annotations

import json
import sys
import time

import numpy as np

import rollover

_STEPS = 12


def main() -> None:
    """Each step changes the speed by 1 km/h, the steer by 0.1 deg or the mass by 20 kg."""
    generator = np.random.default_rng(4)
    problem = rollover.build({"steering": "fishhook"} | json.loads(sys.argv[1]))
    problem.solve()
    walk = {"speed": (80, 1, "km/h"), "steering.amplitude": (7.5, 0.1, "deg")}
    walk |= {"vehicle.mass": (1400, 20, "kg")}
    rows = []
    for index in range(_STEPS):
        key = list(walk)[index % len(walk)]
        value, step, unit = walk[key]
        walk[key] = (value + step * generator.choice([-1, 1]), step, unit)
        began = time.perf_counter()
        result = problem.update({key: f"{walk[key][0]} {unit}"}).solve()
        rows.append((time.perf_counter() - began, result.objective, result.status == "verified"))
    print(json.dumps(rows))


if __name__ == "__main__":
    main()
