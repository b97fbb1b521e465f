"""The signals that a feedback law may read."""

from __future__ import annotations

from typing import NamedTuple

from rollover.vehicle.signals import BODY_STATES, COMMON_OUTPUTS, STEER, declare

MAX_PLAUSIBLE_SPEED = 150.0  # m/s


class Sensor(NamedTuple):
    """`typical` is the size in a severe maneuver; beyond `plausible` a reading is a fault."""

    unit: str
    typical: float
    plausible: float
    description: str = ""


_MEASURABLE = BODY_STATES | COMMON_OUTPUTS | declare(STEER)
# The first five are the paper's φ1 to φ5.
SENSORS = {
    name: Sensor(_MEASURABLE[name].unit, typical, plausible, _MEASURABLE[name].description)
    for name, typical, plausible in (
        ("roll", 0.1, 1.6),
        ("roll_rate", 0.5, 20),
        ("yaw_rate", 1.0, 20),
        ("heave", 0.1, 2),
        ("heave_rate", 0.5, 20),
        ("lateral_accel", 10.0, 100),
        ("steer", 0.1, 1.6),
    )
}
