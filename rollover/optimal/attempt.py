"""One call of the solver: what went in, and what came out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rollover.ocp.declaration import Bounds, Instance
from rollover.ocp.solvers import Solution
from rollover.ocp.transcription import Trajectory
from rollover.optimal.formulation import EXCESS, OUTSIDE_MOMENT, PLANAR_STATES

_NO_SLACK, _CLEAR_SLACK = 2e-3, 0.05


@dataclass(frozen=True)
class Attempt:
    """A solution with the numbers that it was solved for."""

    solution: Solution
    instance: Instance

    @property
    def converged(self) -> bool:
        return self.solution.status == "converged"

    @property
    def trajectory(self) -> Trajectory:
        return self.solution.trajectory

    @property
    def is_elastic(self) -> bool:
        """Whether it is of the feasibility problem."""
        return EXCESS in self.instance.bounds

    @property
    def is_optimum(self) -> bool:
        return self.converged and not self.is_elastic

    @property
    def smoothing(self) -> float:
        return float(np.asarray(self.instance.values["smoothing"]))

    @property
    def slack(self) -> float:
        """The largest slack that the feasibility problem needed."""
        return max(float(np.abs(self.trajectory[name]).max()) for name in (EXCESS, OUTSIDE_MOMENT))

    @property
    def needs_slack(self) -> bool:
        return self.is_elastic and self.converged and self.slack > _NO_SLACK

    @property
    def is_clearly_infeasible(self) -> bool:
        """Less slack than this may be an effect of the coarse grid or of the tie-breakers."""
        return self.needs_slack and self.slack > _CLEAR_SLACK

    def moved_to(self, instance: Instance) -> Trajectory:
        """As a start for a neighbouring case: moved along with the reference path."""
        nodes = np.size(instance.values["steer"])
        start = self.trajectory.resampled(nodes)
        before = {name: np.asarray(self.instance.values[f"{name}_ref"]) for name in PLANAR_STATES}
        values = dict(start.values)
        for name, path in Trajectory(before).resampled(nodes).values.items():
            values[name] = values[name] + np.subtract(instance.values[f"{name}_ref"], path)
        return replace(start, values=values)

    def unfinished(self) -> Attempt:
        """Marked as not converged, for a continuation that stopped before its last stage."""
        return replace(self, solution=replace(self.solution, status="not_converged"))


def with_smoothing(instance: Instance, width: float) -> Instance:
    return replace(instance, values=instance.values | {"smoothing": width})


def with_bounds(instance: Instance, bounds: Bounds) -> Instance:
    return replace(instance, bounds=instance.bounds | bounds)
