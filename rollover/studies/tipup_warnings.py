"""The reasons why a vehicle may tip at a lower speed than a search reports."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from rollover.inputs.units import KMH
from rollover.results.summary import TipUpTrial
from rollover.safety.horizon import WHOLE_MANEUVER, cut_short_warnings, has_time_to_settle
from rollover.studies.speed_search import RESOLUTION
from rollover.studies.tipup_trials import Trials, holds
from rollover.warning_codes import Code, CodedWarning

_SHORT_RUN = 3.0


def horizon_warnings(trials: Trials, held: list[TipUpTrial], low: float) -> list[str]:
    """Reasons why longer runs may tip at a lower speed. The fastest that held is run on."""
    speed = held[-1]["speed_mps"] if held else low
    fastest = trials.judged(speed)
    setup, lower = fastest.setup, "so the tip-up speed may be lower"
    if warnings := cut_short_warnings(setup):
        return [*warnings]
    remedy = "Lengthen the duration." if has_time_to_settle(setup) else WHOLE_MANEUVER
    if lifted := [row["speed_mps"] for row in held if row["ends_lifted"]]:
        return [
            f"At {lifted[0] / KMH:.1f} km/h the run ends with one side lifted, {lower}. {remedy}"
        ]
    if held and fastest.outlook and fastest.outlook.event:
        return [f"At {speed / KMH:.1f} km/h the vehicle is lost after the end, {lower}. {remedy}"]
    if setup.duration < _SHORT_RUN and not has_time_to_settle(setup):
        return [f"The run lasts only {setup.duration:g} s, {lower}. {remedy}"]
    return []


def plausibility_warnings(
    lost: float | None, low: float, held: list[TipUpTrial], ladder: list[TipUpTrial]
) -> list[CodedWarning]:
    """`lost` is the lowest speed that tips or spins."""
    warnings = []
    if lost == low:
        warnings += Code.SEARCH_RANGE.warnings(
            "It fails at the lowest speed searched, so the true speed is lower; lower --from."
        )
    if broken := [
        row["speed_mps"] for row in held if row["status"] != "safe" and not row.get("ended_by")
    ]:
        warnings += Code.BREAKS_A_LIMIT.warnings(
            f"At {broken[0] / KMH:.1f} km/h the vehicle stays up, but already breaks a limit of "
            "the scenario; 'rollover simulate' at that speed says which."
        )
    other = [row for row in ladder if not holds(row)]
    if other and (speed := other[0]["speed_mps"]) < (lost or np.inf) - RESOLUTION and lost != low:
        event = "tips" if other[0]["tips"] else "spins"
        warnings += Code.SEARCH_RANGE.warnings(
            f"Outside the range searched, it already {event} at {speed / KMH:.1f} km/h."
        )
    return warnings


def oscillation_warnings(speeds: Iterable[float], top: float, step: float) -> list[CodedWarning]:
    """`speeds` are those of the runs that oscillate, and `top` is where the search ended."""
    if (slowest := min(speeds, default=np.inf)) > top:
        return []
    can_be_finer = step > RESOLUTION + 1e-9
    return Code.OSCILLATION.warnings(
        f"At {slowest / KMH:.1f} km/h the law's forces oscillate, so the vehicle may tip at single "
        "speeds between those that were tried. Lower the gains, the delay or the sensors' noise."
        + (" The finest scan for such speeds is --step 0.5km/h." if can_be_finer else "")
    )
