"""A vehicle model with its actuators and a continuous feedback law, as CasADi functions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import casadi as ca
import numpy as np

from rollover.control.actuators import allocate, lag_rate, saturate
from rollover.control.sensors import SENSORS
from rollover.datatypes import Array, Expression
from rollover.inputs.control_spec import ActuatorSpec
from rollover.inputs.units import DEGREE
from rollover.ocp.arrays import call_on_arrays
from rollover.ocp.native import compiled
from rollover.vehicle.model import Model
from rollover.vehicle.parameters import Vehicle, flatten, symbolic_vehicle
from rollover.vehicle.tire import Tire

SPIN_SIDESLIP = 60 * DEGREE
_NO_RATE_LIMIT = 1e12
_PARTS = ["plant_rates", "plant_signals", "plant_sensors"]


@dataclass(frozen=True)
class StopCondition:
    """A run ends where `|signal|` passes `limit`. The equations fade to rest by `frozen`."""

    name: str
    signal: str
    limit: float
    frozen: float

    def remaining(self, value: Expression) -> Expression:
        """1 at the limit and 0 where frozen."""
        return (self.frozen - abs(value)) / (self.frozen - self.limit)


STOPS = (
    StopCondition("rollover", "roll", 60 * DEGREE, 70 * DEGREE),
    StopCondition("spin", "sideslip", SPIN_SIDESLIP, 70 * DEGREE),
    StopCondition("standstill", "speed", 1.0, 0.5),
)


def constants(vehicle: Vehicle, actuator: ActuatorSpec, gains: Array, limit: float) -> Array:
    """The third argument of a plant's functions."""
    lag = [limit, actuator.pole, actuator.rate_limit or _NO_RATE_LIMIT]
    return np.concatenate([flatten(vehicle), lag, gains])


class Plant:
    """The exact model with its actuators, as functions of `(state, inputs, constants)`.

    The state is the model's and then each channel's force. The inputs are the steering angle and
    each channel's command, to which the feedback law adds its own.
    """

    def __init__(self, model: Model, tire: type[Tire]) -> None:
        self.model, count = model, len(model.channels)
        (vehicle, values), gains = symbolic_vehicle(tire), ca.SX.sym("gains", len(SENSORS))
        limit, pole, rate_limit = ca.vertsplit(lag := ca.SX.sym("actuator", 3))
        inputs, lagged = ca.SX.sym("inputs", 1 + count), ca.SX.sym("lagged", count)
        steer, given = inputs[0], inputs[1:]
        state = {name: ca.SX.sym(name) for name in model.states}

        # Lateral acceleration depends on the forces, so it may only feed a sampled law.
        direct = state | {"heave": state["z"] - vehicle.cg_height, "heave_rate": state["z_rate"]}
        direct |= {"steer": steer, "lateral_accel": 0}
        law = ca.dot(gains, ca.vcat([direct[name] for name in SENSORS]))
        commands = saturate(given + ca.vcat(allocate(model.channels, [law])), limit)
        forces = ca.vertsplit(ca.if_else(pole > 0, lagged, commands))
        rates, signals = model.evaluate(vehicle, state, forces, steer)

        fade = ca.SX(1)
        for stop in STOPS:
            fade = ca.fmin(fade, ca.fmax(0, stop.remaining(signals[stop.signal])))
        all_rates = ca.vertcat(
            *(rates[name] for name in state), saturate(lag_rate(commands, lagged, pole), rate_limit)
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
    def rates(self) -> ca.Function:
        return _part(self._function, 0)

    @cached_property
    def _outputs(self) -> list[ca.Function]:
        return compiled(self._function, _PARTS[1:], lambda f: [_part(f, 1), _part(f, 2)])

    @property
    def sensors(self) -> ca.Function:
        """The readings of `SENSORS`, and then the speed."""
        return self._outputs[1]

    def inputs(self, steer: Expression, command: Expression = 0) -> list[Expression]:
        """The second argument, where one command drives all channels as a law's does."""
        return [steer, *allocate(self.model.channels, [command])]

    def signals(self, states: Array, inputs: Array, numbers: Array) -> dict[str, Array]:
        """Every signal, for a column of states and inputs at each time."""
        (table,) = call_on_arrays(
            _mapped(self._outputs[0], states.shape[1]), states, inputs, numbers
        )
        return dict(zip(self.signal_names, np.ascontiguousarray(table), strict=True))


def _part(whole: ca.Function, index: int) -> ca.Function:
    arguments = whole.sx_in()
    return ca.Function(_PARTS[index], arguments, [whole.call(arguments)[index]], {"cse": True})


@lru_cache(maxsize=32)
def _mapped(function: ca.Function, count: int) -> ca.Function:
    return function.map(count, [False, False, True], [False])


@cache
def plant_for(model: Model, tire: type[Tire]) -> Plant:
    return Plant(model, tire)
