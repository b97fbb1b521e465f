"""The outcome of a run, in memory."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path

from rollover.datatypes import Array, SignalTable
from rollover.errors import InputError
from rollover.inputs.control_spec import Controller
from rollover.inputs.scenario import Scenario
from rollover.results.columns import known_signal
from rollover.results.files import save_result
from rollover.results.summary import GOOD_STATUSES, Summary


@dataclass
class Result:
    """`summary` is what `summary.json` holds. `passive` is the same run with no control."""

    scenario: Scenario
    summary: Summary
    signals: SignalTable = field(repr=False)
    passive: SignalTable | None = field(default=None, repr=False)
    controller: Controller | None = None

    def __repr__(self) -> str:
        return f"Result(status={self.status!r}, objective={self.objective!r})"

    @property
    def status(self) -> str:
        return self.summary["status"]

    @property
    def ok(self) -> bool:
        """Whether the command would exit with 0."""
        return self.status in GOOD_STATUSES

    @property
    def objective(self) -> float | None:
        return self.summary.get("objective")

    @property
    def tracking(self) -> float | None:
        return self.summary.get("tracking")

    @property
    def gains(self) -> dict[str, float]:
        return dict(self.summary.get("gains") or {})

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    @property
    def time(self) -> Array:
        return self.signal("t")

    def signal(self, name: str) -> Array:
        """One value for each grid point, in SI."""
        return self.signals[known_signal(name, self.signals, self.scenario.vehicle_model)].copy()

    def dominant_scenario(self) -> Scenario:
        """The scenario with only the feedback signals that dominate this result's force."""
        names = [name for name, term in self.summary.get("terms", {}).items() if term["dominant"]]
        if not names:
            raise InputError(
                "this result has no dominant term; solve with 'control: {feedback: ...}'"
            )
        bounds = self.scenario.control.to_data().get("bounds", {})
        kept = {name: bounds[name] for name in names if name in bounds}
        return self.scenario.with_values(control={"feedback": names, "bounds": kept or None})

    def save(
        self,
        folder: str | os.PathLike[str],
        plots: bool = True,
        mat: bool = False,
        gif: bool = False,
    ) -> Path:
        """Write the result folder. An earlier result there is replaced only once all is written."""
        return save_result(self, Path(folder), plots=plots, mat=mat, gif=gif)
