"""What every vehicle model provides, and the physics that they share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi as ca

from rollover.vehicle.parameters import GRAVITY, SIDES, WHEELS, Corner, Vehicle

Signals = dict[str, Any]

# Each state with its typical size.
BODY_STATES = {
    "x": 1.0,
    "y": 1.0,
    "yaw": 0.1,
    "z": 0.1,
    "roll": 0.1,
    "x_rate": 1.0,
    "y_rate": 1.0,
    "yaw_rate": 1.0,
    "z_rate": 1.0,
    "roll_rate": 1.0,
}
TIP_UP_LIFT = 0.0508
_LEAST_LOAD = 1e-9  # N; the tire formulas are 0/0 at zero load


class Inputs(NamedTuple):
    """`smoothing` is the width in N over which lift-off is rounded; 0 is the exact model."""

    force_left: Any
    force_right: Any
    steer: Any
    smoothing: Any

    def force(self, corner: Corner) -> Any:
        return self.force_left if corner.side > 0 else self.force_right


class Motion(NamedTuple):
    """The rate of each state, and the named signals."""

    rates: Signals
    signals: Signals


@dataclass(frozen=True, eq=False)
class Model:
    """`strokes` are the signals that the travel limit applies to.

    `lift_signals` give the height off the road of each side, where the model has one.
    `physical_twin` names the model to replay on, where this one lets the road pull.
    `needs` are the optional vehicle keys that it cannot do without, and `objection` gives the key
    and the reason if a vehicle is impossible in it.
    """

    name: str
    states: dict[str, float]
    equations: Callable[[Vehicle, Signals, Inputs], Motion]
    strokes: tuple[str, ...]
    lift_signals: tuple[str, ...] = ()
    physical_twin: str | None = None
    needs: tuple[str, ...] = ()
    objection: Callable[[Vehicle], tuple[str, str] | None] = lambda vehicle: None

    def straight_running(self, vehicle: Vehicle, speed: float) -> dict[str, float]:
        return dict.fromkeys(self.states, 0.0) | {"z": vehicle.cg_height, "x_rate": speed}

    def tip_up_time(self, time: Any, signals: Signals, rolled_over: bool) -> float | None:
        """When both wheels of a side are `TIP_UP_LIFT` up, or without lift, when it rolls over."""
        moments = [time[signals[name] >= TIP_UP_LIFT][:1] for name in self.lift_signals]
        moments += [time[-1:]] if rolled_over else []
        return min((float(moment[0]) for moment in moments if len(moment)), default=None)


def positive_part(value: Any, width: Any) -> Any:
    """`max(0, value)`, smooth for a width above zero."""
    return (value + ca.sqrt(value**2 + width**2)) / 2


def heading_velocity(state: Signals) -> tuple[Any, Any]:
    """The forward and leftward velocity of the centre of gravity."""
    cos, sin = ca.cos(state["yaw"]), ca.sin(state["yaw"])
    return (
        state["x_rate"] * cos + state["y_rate"] * sin,
        state["y_rate"] * cos - state["x_rate"] * sin,
    )


class TireForce(NamedTuple):
    """Along and across the vehicle's heading."""

    forward: Any
    left: Any
    slip: Any


def tire_force(
    vehicle: Vehicle, corner: Corner, load: Any, velocity: tuple[Any, Any], steer: Any
) -> TireForce:
    """The road's horizontal force on a wheel whose contact patch moves at `velocity`."""
    angle = steer if corner.steered else 0
    slip = ca.atan(velocity[1] / velocity[0]) - angle
    force = vehicle.friction * vehicle.tire.lateral_force(load + _LEAST_LOAD, slip, corner.side)
    return TireForce(-force * ca.sin(angle), force * ca.cos(angle), slip)


def translation_rates(
    vehicle: Vehicle, state: Signals, tires: Sequence[TireForce], loads: Sequence[Any]
) -> Signals:
    """Newton's law for the centre of gravity, and the rates of the body's coordinates."""
    forward = sum(tire.forward for tire in tires) / vehicle.mass
    left = sum(tire.left for tire in tires) / vehicle.mass
    cos, sin = ca.cos(state["yaw"]), ca.sin(state["yaw"])
    return {name: state[f"{name}_rate"] for name in ("x", "y", "yaw", "z", "roll")} | {
        "x_rate": forward * cos - left * sin,
        "y_rate": forward * sin + left * cos,
        "z_rate": sum(loads) / vehicle.mass - GRAVITY,
    }


def suspension_forces(
    vehicle: Vehicle, strokes: Sequence[Any], stroke_rates: Sequence[Any], inputs: Inputs
) -> list[Any]:
    """What actuator, spring, damper and anti-roll bar add at each corner. Stroke is extension."""
    forces = []
    for index, corner in enumerate(vehicle.corners):
        axle, twist = corner.axle, strokes[index] - strokes[index ^ 1]
        forces.append(
            inputs.force(corner)
            - axle.spring_rate * strokes[index]
            - axle.damping * stroke_rates[index]
            - axle.anti_roll_bar / axle.track**2 * twist
        )
    return forces


def per_wheel(name: str, values: Sequence[Any]) -> Signals:
    return {f"{name}_{wheel}": value for wheel, value in zip(WHEELS, values, strict=True)}


def common_signals(
    vehicle: Vehicle,
    state: Signals,
    tires: Sequence[TireForce],
    loads: Sequence[Any],
    side_loads: tuple[Any, Any],
    righting_arms: tuple[Any, Any],
) -> Signals:
    """The signals of every model, with the two branches of each side's anti-roll condition.

    `unloading` is at most zero while the side carries load. `tipping` is at most zero while the
    weight, on its arm about the other side's contact line, outweighs the cornering moment.
    """
    lateral_accel = sum(tire.left for tire in tires) / vehicle.mass
    total = sum(loads)
    transfer = loads[1] + loads[3] - loads[0] - loads[2]
    forward, left = heading_velocity(state)
    signals = {
        "lateral_accel": lateral_accel,
        "rollover_index": transfer / ca.if_else(total == 0, 1, total),
        "heave": state["z"] - vehicle.cg_height,
        "heave_rate": state["z_rate"],
        "speed": ca.hypot(forward, left),
        "sideslip": ca.atan2(left, forward),
        **per_wheel("load", loads),
        **per_wheel("slip", [tire.slip for tire in tires]),
    }
    for side, sign, load, arm in zip(SIDES, (1, -1), side_loads, righting_arms, strict=True):
        signals[f"unloading_{side}"] = -load / vehicle.weight
        signals[f"tipping_{side}"] = sign * lateral_accel / GRAVITY - arm / state["z"]
    return signals
