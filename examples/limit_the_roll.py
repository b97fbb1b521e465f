"""Add a constraint of your own to the Opti, and see what it costs."""

import numpy as np

import rollover

problem = rollover.build({"steering": "fishhook", "N": 61})
free = problem.solve()

limit = np.radians(5)
problem.opti.subject_to(problem.opti.bounded(-limit, problem.signal("roll"), limit))
limited = problem.solve()

for name, result in (("free", free), ("limited", limited)):
    peak = np.degrees(np.abs(result.signal("roll")).max())
    print(f"{name}: {result.status}, peak roll {peak:.1f} deg, objective {result.objective:.4f}")
