"""The lowest entry speed at which a fishhook is lost, in Chrono and in our model."""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np

import rollover
from benchmarks.chrono import cases
from benchmarks.chrono.bridge import Chrono
from benchmarks.chrono.cases import HIGHEST, LOAD_HEIGHT, LOWEST, SCAN_STEP, STEERING_RATIO
from benchmarks.chrono.data_sheet import Sheet
from rollover.inputs.units import KMH
from rollover.studies.speed_search import lowest_tipping_speed


class Outcome(NamedTuple):
    """`event` is `tips`, `spins` or `holds`, and the amplitude is that of the hand wheel."""

    amplitude_deg: float
    event: str
    speed_kmh: float | None

    @classmethod
    def of(cls, amplitude: float, event: str, speed: float | None) -> Outcome:
        return cls(round(float(np.degrees(amplitude)), 1), event, speed and round(speed / KMH, 1))

    def __str__(self) -> str:
        if self.speed_kmh is None:
            return f"holds to {HIGHEST / KMH:.0f}"
        return f"{self.event} at {self.speed_kmh:.1f}"


def chrono_setup(chrono: Chrono, subject: cases.Subject, load: int, step: float) -> dict[str, Any]:
    """The model with its load, and its steering as calibrated at that ride height."""
    model = subject.for_chrono(step)
    if load:
        road, up = np.array(chrono.ask("alignment", model=model)["plumb_line"])
        model["load"] = {"mass": load, "place": (road + LOAD_HEIGHT * up).round(4).tolist()}
    steering = chrono.ask("alignment", model=model)["steering"]
    return {"model": model, "steering": steering, "ratio": STEERING_RATIO}


def in_chrono(chrono: Chrono, setup: dict[str, Any], sign: int) -> Outcome:
    amplitude = 6.5 * chrono.ask("slowly_increasing_steer", **setup)["angle"]

    @cache
    def event(speed: float) -> str:
        return chrono.ask("fishhook", amplitude=sign * amplitude, speed=speed, **setup)["outcome"]

    speed = lowest_tipping_speed(lambda speed: event(speed) != "holds", LOWEST, HIGHEST, SCAN_STEP)
    return Outcome.of(amplitude, event(speed or HIGHEST), speed)


def scenario(sheet: Sheet, load: int, **changes: Any) -> rollover.Scenario:
    payload = {"payload": [{"mass": load, "height": LOAD_HEIGHT}]} if load else {}
    keys = {"model": "unsprung", "steering": "nhtsa_fishhook", "duration": "auto"}
    return rollover.load_scenario({"vehicle": sheet | payload} | keys | changes)


def in_ours(sheet: Sheet, load: int) -> Outcome:
    """Our vehicle is symmetric, so this holds for both directions. It finds its own A."""
    result = rollover.tipup(scenario(sheet, load), low=LOWEST, high=HIGHEST, step=SCAN_STEP)
    tip_up, spin = (result.summary[f"{key}_speed_mps"] for key in ("tipup", "spin"))
    event = "spins" if spin else "tips" if tip_up else "holds"
    return Outcome.of(STEERING_RATIO * np.abs(result.signals["steer"]).max(), event, spin or tip_up)
