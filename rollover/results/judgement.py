"""The record that a controller file keeps of how its law was judged."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping

from rollover.datatypes import Data
from rollover.inputs import units
from rollover.inputs.control_spec import Controller, Judgement
from rollover.inputs.scenario import Scenario
from rollover.results.summary import GOOD_STATUSES, Summary


def checksum(law: Controller) -> str:
    """Of all that shapes the force, so that a record is not taken for an edited law's."""
    speeds, table = law.table()
    numbers = [*speeds, *table.ravel(), law.max_force or 0, law.sample_time or 0]
    text = " ".join(f"{number + 0.0:.9g}" for number in numbers)
    return "sha256-" + hashlib.sha256(text.encode()).hexdigest()[:12]


def judged(law: Controller, scenario: Scenario, summary: Summary) -> Controller:
    """The law, with the sample time that it ran at and the record of this result."""
    law = law.model_copy(update={"sample_time": scenario.actuator.sample_time or law.sample_time})
    return law.model_copy(update={"judged": judgement(law, scenario, summary)})


def judgement(law: Controller, scenario: Scenario, summary: Summary) -> Judgement:
    """From any result that ran this law, whichever release stored it."""
    status, reason = summary["status"], summary["message"]
    speeds, maneuvers, variation = [scenario.speed], [scenario.steering.profile], None
    if "scan" in summary:
        speeds = [row["speed_mps"] for row in summary["scan"]]
        if (tipping := summary["tipup_speed_mps"]) is not None:
            status, reason = "tips", f"The vehicle tips up at {units.SPEED.show(tipping)}."
    elif "synthesis" in summary:
        speeds = [row["speed_mps"] for row in summary["cases"]]
        maneuvers = [steering["profile"] for steering in summary["synthesis"]["maneuvers"]]
        variation = {k: v for k, v in summary["synthesis"]["variation"].items() if v} or None
    return Judgement.model_construct(
        by=summary["command"],
        status=status,
        law=checksum(law),
        reason=reason,
        vehicle=scenario.vehicle.name,
        model=scenario.model,
        actuator=scenario.actuator.name,
        maneuvers=tuple(dict.fromkeys(maneuvers)),
        lowest_speed=min(speeds),
        highest_speed=max(speeds),
        duration=summary.get("duration_s"),
        variation=variation,
        cases=len(speeds),
        whole_maneuvers=not ends_too_soon(summary),
    )


def ends_too_soon(summary: Mapping[str, Data]) -> bool:
    """Whether a result's steering is cut short, or its vehicle falls after the end."""
    return bool(summary.get("cut_short") or summary.get("past_horizon", {}).get("tips"))


def describe_range(record: Judgement) -> str:
    low, high = record.lowest_speed, record.highest_speed
    speeds = dict.fromkeys(f"{speed / units.KMH:.1f}" for speed in (low, high) if speed is not None)
    parts = [
        f"{record.cases} {'run' if record.cases == 1 else 'runs'}",
        " and ".join(record.maneuvers),
        f"{' to '.join(speeds)} km/h" if speeds else None,
        f"{record.duration:g} s" if record.duration else None,
        *(
            f"{key} within {100 * share:g} percent"
            for key, share in (record.variation or {}).items()
        ),
        *(
            f"{key} {value}"
            for key in ("vehicle", "model", "actuator")
            if (value := getattr(record, key))
        ),
    ]
    return ", ".join(filter(None, parts))


def doubts(law: Controller, record: Judgement) -> list[str]:
    """Why a law is not to be trusted even within the range of its record."""
    found = []
    if record.status not in GOOD_STATUSES:
        found.append(
            f"This law FAILED when it was judged: '{record.by}' ended '{record.status}'. "
            f"{record.reason or ''}".strip()
        )
    if record.law != checksum(law):
        found.append(
            "The gains, force limit or sample time have changed since this law was judged, so its "
            "record does not cover it. Run 'rollover simulate' or 'rollover tipup' with it."
        )
    if not record.whole_maneuvers:
        found.append(
            "This law was judged on runs that end before their maneuver does, or in a fall. Judge "
            "it with 'duration: auto'."
        )
    return found
