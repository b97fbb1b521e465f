"""The lowest entry speeds at which some steering tips the vehicle, or breaks one of its limits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from rollover.datatypes import Progress
from rollover.inputs.controller import AnyController
from rollover.inputs.scenario import Scenario
from rollover.inputs.units import KMH
from rollover.simulation.run_setup import RunSetup
from rollover.studies.speed_search import RESOLUTION, lowest_tipping_speed
from rollover.studies.worst_case import searched_for
from rollover.studies.worst_steering import Finding, SteeringSearch

WIDE_STEP = 10 * KMH
_ROUNDING = 1e-9  # m/s


@dataclass
class WorstSpeeds:
    """Every steering that was found, by entry speed. Each answer is read from all of them."""

    scenario: Scenario
    law: AnyController | None
    limits: list[str]
    low: float
    high: float
    progress: Progress | None = None
    found: dict[float, list[Finding]] = field(default_factory=dict)

    def search(self, step: float) -> None:
        # Wide steps overshoot to a steering that tips hard. A fine scan misses tip-ups without it.
        self._scan(max(step, WIDE_STEP))
        if step < WIDE_STEP - _ROUNDING:
            self._scan(step)

    @property
    def tip_up(self) -> float | None:
        return self._lowest(lambda finding: finding.tips, self.high)

    def limit_speed(self, limit: str) -> float | None:
        """It is sought only up to the tip-up speed."""
        return self._lowest(
            lambda finding: limit in finding.broken_limits, self.tip_up or self.high
        )

    def worst_at(self, speed: float) -> Finding:
        return max(self.found[speed], key=lambda finding: finding.severity)

    def shown_at(self, speed: float) -> Finding:
        """For the scan's row, which must not read `safe` if another steering broke a limit."""
        return max(self.found[speed], key=lambda f: (f.tips, len(f.broken_limits), f.unloading))

    def _lowest(self, fails: Callable[[Finding], bool], top: float) -> float | None:
        failing = (speed for speed, findings in self.found.items() if any(map(fails, findings)))
        return min((speed for speed in failing if speed <= top), default=None)

    def _scan(self, step: float) -> None:
        lowest_tipping_speed(self._tips, self.low, self.tip_up or self.high, step)
        while True:
            # The steering that tips is a better start than any weave, so it is tried further down.
            while (tip_up := self.tip_up) and tip_up > self.low:
                if not self._tips(max(tip_up - RESOLUTION, self.low)):
                    break
            for limit in self.limits:
                top = self.limit_speed(limit) or self.tip_up or self.high
                lowest_tipping_speed(partial(self._breaks, limit), self.low, top, step)
            if self.tip_up == tip_up:  # or else the search for a limit found a lower one
                return

    def _tips(self, speed: float) -> bool:
        return any(finding.tips for finding in self._search_at(speed, again=True))

    def _breaks(self, limit: str, speed: float) -> bool:
        return any(limit in finding.broken_limits for finding in self._search_at(speed))

    def _search_at(self, speed: float, again: bool = False) -> list[Finding]:
        """What `worst_case` finds there, and what the steerings of other speeds lead to."""
        speed = next((tried for tried in self.found if abs(tried - speed) < _ROUNDING), speed)
        if speed in self.found and (not again or self.worst_at(speed).tips):
            return self.found[speed]
        if self.progress:
            self.progress(f"Searching at {speed / KMH:.1f} km/h")
        known = [RunSetup(self.worst_at(tried).scenario).steering for tried in self.found]
        search = SteeringSearch(self.scenario.at_speed(speed), self.law)
        if speed not in self.found:
            self.found[speed] = search.run(limited=searched_for(self.scenario))
        if known and not self.worst_at(speed).tips:
            self.found[speed] += search.carry_over(known)
        return self.found[speed]
