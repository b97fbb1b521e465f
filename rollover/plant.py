"""A vehicle model with its actuators and a continuous feedback law, as CasADi functions."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Any

import casadi as ca
import numpy as np

from rollover.inputs.control_spec import SENSORS, ActuatorSpec
from rollover.inputs.units import DEGREE
from rollover.ocp.native import compiled
from rollover.ocp.problem import Array
from rollover.vehicle.model import Inputs, Model, Signals
from rollover.vehicle.parameters import Axle, Vehicle, flatten, with_values
from rollover.vehicle.tire import Tire

FORCES = ("force_left", "force_right")
_NO_RATE_LIMIT = 1e12


@dataclass(frozen=True)
class Stop:
    """A run ends where `|signal|` passes `limit`. The equations fade to rest by `frozen`."""

    name: str
    signal: str
    limit: float
    frozen: float

    def remaining(self, value: Any) -> Any:
        """1 at the limit and 0 where frozen."""
        return (self.frozen - abs(value)) / (self.frozen - self.limit)


STOPS = (
    Stop("rollover", "roll", 60 * DEGREE, 70 * DEGREE),
    Stop("spin", "sideslip", 60 * DEGREE, 70 * DEGREE),
    Stop("standstill", "speed", 1.0, 0.5),
)


def blank_vehicle(tire: type[Tire]) -> Vehicle:
    """A vehicle of zeros with this kind of tire, to be filled with symbols."""

    def zeros(record: Any, **parts: Any) -> Any:
        return record(**{item.name: 0.0 for item in fields(record) if item.compare} | parts)

    return zeros(Vehicle, front=zeros(Axle), rear=zeros(Axle), tire=zeros(tire))


def model_signals(
    model: Model, vehicle: Vehicle, state: Signals, inputs: Inputs
) -> tuple[Signals, Signals]:
    """The state rates, and every signal with the states and inputs among them."""
    rates, signals = model.equations(vehicle, state, inputs)
    given = {"steer": inputs.steer, "force_left": inputs.force_left}
    return rates, state | given | {"force_right": inputs.force_right} | signals


def constants(vehicle: Vehicle, actuator: ActuatorSpec, gains: Array, limit: float) -> Array:
    """The third argument of a plant's functions."""
    lag = [limit, actuator.pole, actuator.rate_limit or _NO_RATE_LIMIT]
    return np.concatenate([flatten(vehicle), lag, gains])


class Plant:
    """Functions of `(state, inputs, constants)` on the exact model.

    The state is the model's and then the two actuator forces. The inputs are the steering angle
    and the two force commands, to which the feedback law adds its own.
    """

    def __init__(self, model: Model, tire: type[Tire]) -> None:
        self.model = model
        blank = blank_vehicle(tire)
        values, gains = ca.SX.sym("vehicle", len(flatten(blank))), ca.SX.sym("gains", len(SENSORS))
        vehicle = with_values(blank, iter(ca.vertsplit(values)))
        limit, pole, rate_limit = ca.vertsplit(lag := ca.SX.sym("actuator", 3))
        steer, *given = ca.vertsplit(inputs := ca.SX.sym("inputs", 3))
        state = {name: ca.SX.sym(name) for name in model.states}
        lagged = ca.SX.sym("lagged", 2)

        # Lateral acceleration depends on the forces, so it may only feed a sampled law.
        direct = state | {"heave": state["z"] - vehicle.cg_height, "heave_rate": state["z_rate"]}
        direct |= {"steer": steer, "lateral_accel": 0}
        law = ca.dot(gains, ca.vcat([direct[name] for name in SENSORS]))
        commands = clip(ca.vertcat(given[0] + law, given[1] - law), limit)
        left, right = ca.vertsplit(ca.if_else(pole > 0, lagged, commands))
        rates, signals = model_signals(model, vehicle, state, Inputs(left, right, steer, 0))

        fade = ca.SX(1)
        for stop in STOPS:
            fade = ca.fmin(fade, ca.fmax(0, stop.remaining(signals[stop.signal])))
        all_rates = ca.vertcat(
            *(rates[name] for name in state), clip(pole * (commands - lagged), rate_limit)
        )
        self.signal_names = list(signals)
        self._function = ca.Function(
            "plant",
            [ca.vertcat(*state.values(), lagged), inputs, ca.vertcat(values, lag, gains)],
            [
                ca.densify(fade * all_rates),
                ca.densify(ca.vcat(list(signals.values()))),
                ca.vcat([signals[name] for name in (*SENSORS, "speed")]),
            ],
        )

    @cached_property
    def _parts(self) -> list[ca.Function]:
        names = ["plant_rates", "plant_signals", "plant_sensors"]

        def split(whole: ca.Function) -> list[ca.Function]:
            arguments = whole.sx_in()
            parts = zip(names, whole.call(arguments), strict=True)
            return [ca.Function(name, arguments, [part], {"cse": True}) for name, part in parts]

        return compiled(self._function, names, split)

    @property
    def rates(self) -> ca.Function:
        return self._parts[0]

    @property
    def sensors(self) -> ca.Function:
        """The readings of `SENSORS`, and then the speed."""
        return self._parts[2]

    def signals(self, states: Array, inputs: Array, numbers: Array) -> dict[str, Array]:
        """Every signal, for a column of states and inputs at each time."""
        table = self._parts[1].map(states.shape[1])(states, inputs, numbers).full()
        return dict(zip(self.signal_names, table, strict=True))


def clip(value: Any, limit: Any) -> Any:
    return ca.fmin(ca.fmax(value, -limit), limit)


@cache
def plant_for(model: Model, tire: type[Tire]) -> Plant:
    return Plant(model, tire)
