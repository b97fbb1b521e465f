"""Linear feedback laws: their scaling, their schedule over speed, and a few simple ones."""

from __future__ import annotations

from math import sqrt

import casadi as ca

from rollover.control.actuators import saturate
from rollover.control.sensors import SENSORS
from rollover.datatypes import Expression
from rollover.vehicle.parameters import Vehicle

SCHEDULE_ROWS = len(SENSORS) + 3
DEFAULT_SAMPLE_TIME = 1e-3  # s, for a law that must be sampled and names no rate
# In a severe maneuver the tires saturate, and lateral acceleration falls short of speed · yaw rate.
_SATURATION = 0.7
# The signal to lean on, the lean in units of what levels the body, and the added damping ratio.
_SIMPLE_LAWS = (
    ("yaw_rate", 1.0, 0.0),
    ("lateral_accel", 1.5, 0.7),
    ("yaw_rate", 2.2, 0.7),
    ("lateral_accel", 2.2, 2.0),
    ("lateral_accel", 1.5, 2.0),
    ("lateral_accel", 1.0, 0.7),
    ("yaw_rate", 0.0, 0.0),
)


def gain_unit(signal: str, max_force: float) -> float:
    """The gain that a solver sees as 1: it saturates the force at a typical reading."""
    return max_force / SENSORS[signal].typical


def scheduled_gains(speeds: Expression, table: Expression, speed: Expression) -> Expression:
    """The gains at `speed`: linear between the table's columns, and held beyond them."""
    gains = table[:, 0]
    for index in range(1, speeds.numel()):
        share = (speed - speeds[index - 1]) / (speeds[index] - speeds[index - 1])
        gains += ca.fmin(ca.fmax(share, 0), 1) * (table[:, index] - table[:, index - 1])
    return gains


def scheduled_command(
    schedule: Expression, readings: Expression, speed: Expression
) -> list[Expression]:
    """The command and its front share, for a `Controller.schedule` and a reading of each sensor."""
    *gains, band, share = ca.vertsplit(scheduled_gains(schedule[0, :], schedule[1:, :], speed))
    total = ca.dot(ca.vcat(gains), readings)
    return [total - saturate(total, band), share]


def critical_damping(vehicle: Vehicle) -> float:
    """The left force for each rad/s that damps the roll critically."""
    axles = (vehicle.front, vehicle.rear)
    roll_stiffness = sum(a.spring_rate * a.track**2 / 2 + a.anti_roll_bar for a in axles)
    return sqrt(roll_stiffness * vehicle.roll_inertia) / vehicle.track


def levelling_gain(vehicle: Vehicle) -> float:
    """The left force for each m/s² that keeps the body level."""
    return -vehicle.mass * vehicle.cg_height / (2 * vehicle.track)


def simple_gains(vehicle: Vehicle, speed: float) -> list[dict[str, float]]:
    """Laws that lean the body into the turn and damp its roll, sized for this vehicle."""
    laws = []
    for signal, lean, damping in _SIMPLE_LAWS:
        level = levelling_gain(vehicle) * (_SATURATION * speed if signal == "yaw_rate" else 1)
        gains = {signal: lean * level, "roll_rate": -damping * critical_damping(vehicle)}
        laws.append({name: gain for name, gain in gains.items() if gain})
    return laws
