"""The runs of a tip-up search: rough ones find each speed, and exact ones confirm it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from rollover.datatypes import Progress
from rollover.inputs.controller import AnyController
from rollover.inputs.scenario import Scenario, under_law
from rollover.inputs.units import KMH
from rollover.results.summary import ClearedSpeed, TipUpTrial
from rollover.safety.verdict import LOSSES_OF_CONTROL, Verdict, judge
from rollover.simulation.run_setup import RunSetup, rough_run
from rollover.studies.course_speed import cleared_speed, what_ends
from rollover.studies.judged_run import JudgedRun
from rollover.studies.oscillation import oscillates
from rollover.studies.speed_search import bisected, lowest_tipping_speed
from rollover.vehicle.model import TIP_UP_LIFT
from rollover.vehicle.parameters import SIDES

_CLOSE_CALL = 0.02  # of the range that a checked value covers in the run
_CLOSE_LIFT = 0.1 * TIP_UP_LIFT
_ONLY_IN_THE_STATUS = {"travel", "lift_height", *(f"anti_roll_{side}" for side in SIDES)}


def trial(scenario: Scenario, controller: AnyController | None, speed: float) -> TipUpTrial:
    """The run that `simulate` gives at one entry speed."""
    return Trials(scenario, controller).confirm(speed)


def holds(row: TipUpTrial) -> bool:
    return not row["tips"] and row["stopped"] not in LOSSES_OF_CONTROL


def breaks(limit: str, row: TipUpTrial) -> bool:
    return limit in row["broken_limits"].split()


def _is_close_call(verdict: Verdict) -> bool:
    """Whether the error of a rough run could change its row."""
    close = {
        check.name
        for check in verdict.checks
        if abs(check.worst - check.tolerance) < _CLOSE_CALL * np.ptp(check.excess)
    }
    if verdict.loses_control or any(check.name not in close for check in verdict.failed):
        close -= _ONLY_IN_THE_STATUS  # which is settled
    return bool(close)


def _has_doubtful_lift(row: TipUpTrial, has_oscillated: bool) -> bool:
    """Whether an exact run could disagree with a rough one on the tip-up."""
    lift = row["two_wheel_lift_m"]
    if row["ends_lifted"]:  # which one moment decides
        return True
    if has_oscillated:
        return lift is None or lift > TIP_UP_LIFT / 2
    return lift is not None and abs(lift - TIP_UP_LIFT) < _CLOSE_LIFT


def _row(speed: float, setup: RunSetup, verdict: Verdict) -> TipUpTrial:
    run, model = verdict.run, setup.scenario.vehicle_model
    moment = run.tip_up_time(model)
    turns = run["steer"][np.abs(run["steer"]) > 0.1 * run.peak("steer")]
    in_air = any(run[f"unloading_{side}"][-1] > 0 for side in SIDES)
    row: TipUpTrial = {
        "speed_mps": speed,
        "first_turn": "right" if turns.size and turns[0] < 0 else "left",
        "status": verdict.status,
        "tips": moment is not None,
        "tip_up_time_s": moment,
        "peak_roll_rad": run.peak("roll"),
        "peak_rollover_index": run.peak("rollover_index"),
        "broken_limits": " ".join(verdict.broken_limits),
        "two_wheel_lift_m": run.peak(*model.lift_signals) if model.lift_signals else None,
        "stopped": run.stop,
        "ends_lifted": bool(in_air and moment is None and not run.stop),
    }
    if setup.route:
        row["ended_by"] = what_ends(setup, verdict)
    return row


@dataclass
class Trials:
    """One scenario's runs, by entry speed. A row is from a rough run unless it is confirmed."""

    scenario: Scenario
    law: AnyController | None
    progress: Progress | None = None
    rows: dict[float, TipUpTrial] = field(default_factory=dict)
    exact: dict[float, JudgedRun] = field(default_factory=dict)
    oscillating: set[float] = field(default_factory=set)

    def at(self, speed: float) -> TipUpTrial:
        if speed not in self.rows:
            self._say("Trying", speed)
            setup, run = rough_run(under_law(self.scenario.at_speed(speed), self.law), self.law)
            verdict = judge(setup.scenario, run)
            row = _row(speed, setup, verdict)
            if self.law and oscillates(run):
                self.oscillating.add(speed)
            is_open = _is_close_call(verdict) or _has_doubtful_lift(row, bool(self.oscillating))
            self.rows[speed] = self.confirm(speed) if is_open else row
        return self.rows[speed]

    def confirm(self, speed: float) -> TipUpTrial:
        judged = self.judged(speed)
        self.rows[speed] = _row(speed, judged.setup, judged.verdict)
        return self.rows[speed]

    def judged(self, speed: float) -> JudgedRun:
        """The run that `simulate` gives."""
        if speed not in self.exact:
            self._say("Confirming", speed)
            self.exact[speed] = JudgedRun.of(self.scenario.at_speed(speed), self.law)
        return self.exact[speed]

    def _say(self, action: str, speed: float) -> None:
        if self.progress:
            self.progress(f"{action} {speed / KMH:.1f} km/h")


class Search(NamedTuple):
    """The lowest speed that tips, a lower one that spins, and all that were tried."""

    tip_up: float | None
    spin: float | None
    limits: dict[str, float | None]
    scan: list[TipUpTrial]
    cleared: ClearedSpeed | None

    @classmethod
    def of(cls, trials: Trials, low: float, high: float, step: float, limits: list[str]) -> Search:
        """It is repeated until exact runs stand on both sides of each speed that it reports."""
        tried, confirmed = set[float](), set[float]()
        while True:
            search = cls._once(trials, tried, (low, high, step), limits)
            if not (rough := search._deciding_speeds() - confirmed):
                return search
            for speed in sorted(rough):
                trials.confirm(speed)
            confirmed |= rough

    @classmethod
    def _once(
        cls,
        trials: Trials,
        tried: set[float],
        speeds: tuple[float, float, float],
        limits: list[str],
    ) -> Search:
        """It adds to `tried`, which holds the search's own speeds and not NHTSA's rungs."""
        low, high, step = speeds

        def at(speed: float) -> TipUpTrial:
            tried.add(speed)
            return trials.at(speed)

        def lowest(fails: Callable[[TipUpTrial], bool], top: float) -> float | None:
            # Any run that fails bounds the search, even where the scan would step over it.
            top = min([top, *(v for v, row in trials.rows.items() if v >= low and fails(row))])
            failing = lowest_tipping_speed(lambda v: fails(at(v)), low, top, step, np.inf)
            if failing is None or failing == low:
                return failing
            safe = max(speed for speed in tried if speed < failing)
            return bisected(lambda speed: fails(at(speed)), safe, failing)

        found = lowest(lambda row: row["tips"], high)
        lost = lowest(lambda row: not holds(row), found or high)
        spin = None if lost is None or at(lost)["tips"] else lost
        passed = {name: lowest(partial(breaks, name), found or high) for name in limits}
        cleared = cleared_speed(at, low, lost or high, step) if "ended_by" in at(low) else None
        scan = [at(speed) for speed in sorted(tried)]
        return cls(found, spin, passed, scan, cleared)

    def _deciding_speeds(self) -> set[float]:
        """Each speed at which the outcome changes, with the one that was tried just below it."""
        tried = [row["speed_mps"] for row in self.scan]
        changes = [self.tip_up, self.spin, *self.limits.values()]
        changes += [self.cleared["from_mps"], self.cleared["fails_at_mps"]] if self.cleared else []
        places = [tried.index(speed) for speed in changes if speed]
        fastest = [] if self.tip_up or self.spin else tried[-1:]
        fastest += filter(None, [self.cleared["speed_mps"]] if self.cleared else [])
        return {*fastest, *(tried[max(i - below, 0)] for i in places for below in (0, 1))}

    @property
    def lost(self) -> float:
        return self.spin or self.tip_up or np.inf
