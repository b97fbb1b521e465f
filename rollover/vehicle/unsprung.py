"""A sprung body on four wheels that can leave the road. docs/unsprung.md derives it.

Each wheel is a point mass that slides along the body's vertical axis. `x`, `y` and `z` locate the
centre of gravity of the whole vehicle, which separates translation from all other motion.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca

from rollover.datatypes import Expression
from rollover.vehicle.longitudinal import driven_corners
from rollover.vehicle.model import (
    TIP_UP_LIFT,
    Inputs,
    Model,
    Motion,
    Signals,
    common_signals,
    heading_velocity,
    per_wheel,
    positive_part,
    suspension_forces,
    tire_force,
    translation_rates,
)
from rollover.vehicle.parameters import GRAVITY, SIDES, Corner, Vehicle
from rollover.vehicle.signals import (
    BODY_STATES,
    COMMON_OUTPUTS,
    SPRING_LOADS,
    STROKE_RATES,
    at_each_side,
    at_each_wheel,
    declare,
)

_STROKE_STATES = declare(*at_each_wheel("stroke", "m", "suspension extension", scale=0.1))
_STROKES, _STROKE_RATES = tuple(_STROKE_STATES), tuple(STROKE_RATES)
_WIDER = 10  # stops and the choice of wheel are far stiffer kinks than lift-off itself


class SprungBody(NamedTuple):
    """The body at rest: its place from the centre of gravity, and inertias about its own."""

    mass: Expression
    x: Expression
    height: Expression
    roll_inertia: Expression
    yaw_inertia: Expression


class _Mass(NamedTuple):
    """A point mass on body axes, from the centre of gravity."""

    mass: Expression
    x: Expression
    y: Expression
    height: Expression
    height_rate: Expression


def sprung_body(vehicle: Vehicle) -> SprungBody:
    """What is left of the vehicle when the wheels are taken away."""
    wheels = [(corner.axle.unsprung_mass, corner.x, corner.y) for corner in vehicle.corners]
    hub = vehicle.wheel_radius - vehicle.cg_height
    mass = vehicle.mass - sum(m for m, _, _ in wheels)
    x = -sum(m * x for m, x, _ in wheels) / mass
    height = -hub * (vehicle.mass - mass) / mass
    roll = vehicle.roll_inertia - sum(m * (y**2 + hub**2) for m, _, y in wheels) - mass * height**2
    yaw = vehicle.yaw_inertia - sum(m * (x**2 + y**2) for m, x, y in wheels) - mass * x**2
    return SprungBody(mass, x, height, roll, yaw)


def _masses(vehicle: Vehicle, state: Signals, body: SprungBody) -> list[_Mass]:
    """The four wheels, then the body."""
    corners = vehicle.corners

    def body_rise(names: Sequence[str]) -> Expression:
        moved = zip(corners, names, strict=True)
        return sum(corner.axle.unsprung_mass * state[name] for corner, name in moved) / vehicle.mass

    rise, rise_rate = body_rise(_STROKES), body_rise(_STROKE_RATES)
    hub = vehicle.wheel_radius - vehicle.cg_height + rise
    wheels = [
        _Mass(c.axle.unsprung_mass, c.x, c.y, hub - state[stroke], rise_rate - state[rate])
        for c, stroke, rate in zip(corners, _STROKES, _STROKE_RATES, strict=True)
    ]
    return [*wheels, _Mass(body.mass, body.x, 0, body.height + rise, rise_rate)]


def _strut_forces(
    vehicle: Vehicle, corners: Sequence[Corner], state: Signals, inputs: Inputs
) -> list[Expression]:
    """The force that pushes body and wheel apart at each corner."""
    strokes, rates = [state[name] for name in _STROKES], [state[name] for name in _STROKE_RATES]
    added = suspension_forces(vehicle, strokes, rates, inputs)
    stiffness, width = vehicle.stop_stiffness, _WIDER * inputs.smoothing
    return [
        corner.static_load
        - corner.axle.unsprung_mass * GRAVITY
        + force
        + positive_part(stiffness * (-stroke - vehicle.bump_stop), width)
        - positive_part(stiffness * (stroke - vehicle.rebound_stop), width)
        for corner, stroke, force in zip(corners, strokes, added, strict=True)
    ]


def _angular_accelerations(
    state: Signals,
    body: SprungBody,
    masses: Sequence[_Mass],
    axial: Sequence[Expression],
    roll_moment: Expression,
    yaw_moment: Expression,
) -> tuple[Expression, Expression]:
    """Balance angular momentum about the centre of gravity, in roll and in yaw."""
    cos, sin = ca.cos(state["roll"]), ca.sin(state["roll"])
    roll_rate, yaw_rate = state["roll_rate"], state["yaw_rate"]
    roll_inertia, yaw_inertia, product = body.roll_inertia, body.yaw_inertia, 0
    for (mass, x, y, height, height_rate), along in zip(masses, axial, strict=True):
        left = y * cos - height * sin
        left_rate = -(y * sin + height * cos) * roll_rate - height_rate * sin
        across = -(y * roll_rate + 2 * height_rate) * roll_rate - cos * yaw_rate**2 * left
        roll_inertia += mass * height**2
        yaw_inertia += mass * ((x * cos) ** 2 + left**2)
        product += mass * x * height * cos
        roll_moment -= mass * (y * along - height * across)
        yaw_moment -= mass * x * (across * cos - along * sin)
        yaw_moment -= mass * left * yaw_rate * (2 * left_rate + yaw_rate * x)
    determinant = roll_inertia * yaw_inertia - product**2
    return (
        (yaw_inertia * roll_moment + product * yaw_moment) / determinant,
        (product * roll_moment + roll_inertia * yaw_moment) / determinant,
    )


def _twice_smooth_max(first: Expression, second: Expression, width: Expression) -> Expression:
    """`2 max(first, second)`. Smoothing only ever lowers it, which is the safe side."""
    return first + second + ca.sqrt((first - second) ** 2 + width**2) - width


def _dynamics(vehicle: Vehicle, state: Signals, inputs: Inputs) -> Motion:
    cos, sin = ca.cos(state["roll"]), ca.sin(state["roll"])
    z, roll_rate, yaw_rate = state["z"], state["roll_rate"], state["yaw_rate"]
    body = sprung_body(vehicle)
    masses = _masses(vehicle, state, body)
    corners = driven_corners(vehicle, inputs.drive)
    struts = _strut_forces(vehicle, corners, state, inputs)
    forward, left = heading_velocity(state)

    arms, springs, loads, tires, pushes = [], [], [], [], []
    roll_moment = yaw_moment = 0
    for corner, wheel, strut in zip(corners, masses, struts, strict=False):
        foot = wheel.height - vehicle.wheel_radius
        arm = wheel.y * cos - foot * sin
        spring = corner.static_load - vehicle.tire_stiffness * (z + wheel.y * sin + foot * cos)
        load = positive_part(spring, inputs.smoothing)
        sliding = left + yaw_rate * wheel.x + z * roll_rate - wheel.height_rate * sin
        tire = tire_force(vehicle, corner, load, (forward - yaw_rate * arm, sliding), inputs.steer)
        roll_moment += arm * load + z * tire.left
        yaw_moment += wheel.x * tire.left - arm * tire.forward
        arms.append(arm)
        springs.append(spring)
        loads.append(load)
        tires.append(tire)
        pushes.append(load * cos - tire.left * sin - strut)
    pushes.append(sum(struts))

    # Each mass's acceleration along the struts, relative to the centre of gravity.
    common = sum(pushes) / vehicle.mass
    axial = [push / point.mass - common for push, point in zip(pushes, masses, strict=True)]
    roll_accel, yaw_accel = _angular_accelerations(
        state, body, masses, axial, roll_moment, yaw_moment
    )
    rising = [
        along
        - y * roll_accel
        + height * roll_rate**2
        + sin * (yaw_accel * x - yaw_rate**2 * (y * cos - height * sin))
        for (_, x, y, height, _), along in zip(masses, axial, strict=True)
    ]
    rates = translation_rates(vehicle, state, tires, loads)
    rates |= {"roll_rate": roll_accel, "yaw_rate": yaw_accel}
    rates |= per_wheel("stroke", [state[name] for name in _STROKE_RATES])
    rates |= per_wheel("stroke_rate", [rising[-1] - wheel for wheel in rising[:-1]])

    width = _WIDER * inputs.smoothing
    side_loads = (
        _twice_smooth_max(springs[0], springs[2], width),
        _twice_smooth_max(springs[1], springs[3], width),
    )
    righting_arms = (-vehicle.at_cg(*arms[1::2]), vehicle.at_cg(*arms[0::2]))
    signals = common_signals(vehicle, state, tires, loads, side_loads, righting_arms)
    # Balanced on two wheels, the vehicle is an inverted pendulum, and no open-loop force replays.
    # So the optimiser keeps the same small distance from this branch's limit as from the other's.
    for side in SIDES:
        signals[f"tipping_{side}"] += width / vehicle.weight
    lifts = [ca.fmax(-spring / vehicle.tire_stiffness, 0) for spring in springs]
    signals |= per_wheel("spring_load", springs) | per_wheel("lift", lifts)
    signals |= {"lift_left": ca.fmin(*lifts[0::2]), "lift_right": ca.fmin(*lifts[1::2])}
    return Motion(rates, signals)


def unloading_at_tip_up(vehicle: Vehicle) -> float:
    """Once a side has lifted, its `unloading` measures the height."""
    return 2 * vehicle.tire_stiffness * TIP_UP_LIFT / vehicle.weight


def _validate(vehicle: Vehicle) -> tuple[str, str] | None:
    if 2 * (vehicle.front.unsprung_mass + vehicle.rear.unsprung_mass) > vehicle.mass / 2:
        return "unsprung_mass", "the wheels outweigh the body; give the mass of one corner"
    body = sprung_body(vehicle)
    for key in ("roll_inertia", "yaw_inertia"):
        if getattr(body, key) <= 0:
            wheels = getattr(vehicle, key) - getattr(body, key)
            return key, f"the wheels alone add {wheels:.0f} kg m^2; give the whole vehicle's value"
    return None


UNSPRUNG = Model(
    "unsprung",
    BODY_STATES | _STROKE_STATES | STROKE_RATES,
    _dynamics,
    COMMON_OUTPUTS
    | SPRING_LOADS
    | declare(
        *at_each_wheel("lift", "m", "height off the road"),
        *at_each_side("lift", "m", "height of the lower wheel off the road"),
    ),
    _STROKES,
    lift_signals=("lift_left", "lift_right"),
    needs=("unsprung_mass", "wheel_radius", "tire_stiffness"),
    validate=_validate,
)
