"""A digital controller in the loop: its sampling, the sensors' errors and each actuator's delay."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from math import floor
from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from rollover.control.actuators import ActuatorGroup
from rollover.control.laws import DEFAULT_SAMPLE_TIME, scheduled_brakes, scheduled_law
from rollover.control.sensors import CONTINUOUS_SENSORS, READINGS, unit_noise
from rollover.datatypes import Array
from rollover.inputs.control_spec import ActuatorSpec, SensorSpec
from rollover.inputs.controller import AnyController, Controller
from rollover.ocp.arrays import BoundCall
from rollover.ocp.integration import (
    interval_inputs,
    interval_step,
    lowest_order_step,
    midpoint_stages,
)
from rollover.ocp.native import compiled
from rollover.simulation.drive import BLOCK, SAME_TIME, Drive
from rollover.simulation.ending import Ending
from rollover.simulation.plant import Plant

_LEAST_HISTORY = 8  # commands; a power of two serves many delays with one compiled loop
_STRETCH = 16  # intervals; a block is written out as stretches, to keep its code short
_USUAL_FORCE = 1e3  # N; the least size against which the error of a lagged force is judged


def sample_time(
    controller: AnyController, actuator: ActuatorSpec, sensors: SensorSpec
) -> float | None:
    """None where the law can act continuously."""
    if not isinstance(controller, Controller):
        return controller.period(actuator.sample_time)
    imperfect = actuator.delay or sensors.noise or sensors.bias
    indirect = (gain for name, gain in controller.gains.items() if name not in CONTINUOUS_SENSORS)
    digital = imperfect or controller.speeds or any(indirect)
    digital = digital or controller.dead_band or controller.front_share is not None
    digital = digital or controller.braking is not None
    return (
        actuator.sample_time or controller.sample_time or (DEFAULT_SAMPLE_TIME if digital else None)
    )


def law_table(controller: Controller) -> Array:
    """The schedule of the suspension's law, and below it that of any law for the brakes."""
    schedule = controller.schedule()
    return np.vstack([schedule, controller.brake_schedule()]) if controller.braking else schedule


class Sampling(NamedTuple):
    """When the sensors are read, what they add to each reading, and when its commands arrive.

    `errors` has a row for each of `READINGS`, and `arrivals` an array for each actuator group.
    """

    times: Array
    errors: Array
    arrivals: list[Array]

    @classmethod
    def of(
        cls,
        duration: float,
        period: float,
        groups: list[ActuatorGroup],
        sensors: SensorSpec,
        uptake: float | None,
    ) -> Sampling:
        """`uptake` is the actuator's own sample time, if it has one. A command waits for it."""
        times = period * np.arange(floor(duration / period + SAME_TIME) + 1, dtype=np.float64)
        errors = np.zeros((len(READINGS), len(times)))
        for name, bias in (sensors.bias or {}).items():
            errors[READINGS.index(name)] = bias
        draws = unit_noise(sensors.seed, len(times)) if sensors.noise else {}
        for name, spread in (sensors.noise or {}).items():
            errors[READINGS.index(name)] += spread * draws[name]
        taken = uptake * np.ceil(times / uptake - 1e-6) if uptake else times
        arrivals = [taken + group.delay for group in groups]
        return cls(times, errors, [own[own <= duration + SAME_TIME] for own in arrivals])

    def counts(self, time: Array) -> NDArray[np.intp]:
        """How many samples have been taken by each time, and how many have reached each group."""
        moments = (self.times, *self.arrivals)
        return np.array([np.searchsorted(own, time + 2 * SAME_TIME) for own in moments])


@dataclass(frozen=True)
class Loop:
    """All of a sampled run but its controller. `time` holds each sample and each arrival."""

    plant: Plant
    start: Array
    time: Array
    drive: Drive
    numbers: Array
    sampling: Sampling
    tolerance: float
    kept: NDArray[np.bool_]
    ending: Ending
    tries_low_orders: bool


# Which of a loop's times a run has kept, and the states and the commands at each of those.
Sampled = tuple[NDArray[np.bool_], Array, Array]


def _start_of_interval(
    plant: Plant, table_shape: tuple[int, int], tries_low_orders: bool
) -> ca.Function:
    """The law's new commands, those that act, and any `midpoint_stages`.

    One expression holds both, so that the sensors and the step share the tires' forces.
    """
    state, _, numbers = plant.rates.sx_in()
    names, count = plant.model.force_names, plant.driver_count
    held, waiting, is_immediate = (ca.SX.sym("commands", len(names)) for _ in range(3))
    errors, table = ca.SX.sym("errors", len(READINGS)), ca.SX.sym("table", *table_shape)
    steering = ca.SX.sym("steering", 1 + 2 * count)
    length, steer, change = ca.vertsplit(steering, [0, 1, 1 + count, 1 + 2 * count])

    readings = plant.signal_function(READINGS)(state, ca.vertcat(steer, held), numbers)
    seen = dict(zip(READINGS, ca.vertsplit(readings + errors), strict=True))
    wanted = scheduled_law(table, seen["speed"]).commands(seen, plant.model.channels)
    wanted |= scheduled_brakes(table, seen)
    commands = ca.densify(ca.vcat([wanted.get(name, 0) for name in names]))
    acting = ca.if_else(is_immediate, commands, waiting)
    interval = ca.vertcat(length, steer, acting, change, np.zeros(len(names)))
    results = [commands, acting, interval]
    if tries_low_orders:
        results.append(midpoint_stages(plant.rates, state, interval, numbers))
    arguments = [state, held, waiting, is_immediate, errors, steering, table, numbers]
    return ca.Function("start_of_interval", arguments, results, {"cse": True})


def _whole_interval(plant: Plant, start: ca.Function, depth: int, tolerance: float) -> ca.Function:
    """Its `history` has a column for each of the last `depth` commands, the newest first."""
    state, held, _, _, errors, steering, table, numbers = start.mx_in()
    groups = list(plant.model.groups)
    history = ca.MX.sym("history", held.numel(), depth)
    is_sampled, ages = ca.MX.sym("is_sampled"), ca.MX.sym("ages", len(groups))
    # The column of the command that acts, which is -1 for one that is computed just now.
    columns = ca.vcat([ages[groups.index(c.group)] for c in plant.model.channels]) - is_sampled
    waiting = history.nz[ca.fmax(columns, 0) * held.numel() + np.arange(held.numel())]
    commands, acting, interval, *stages = start(
        state, held, waiting, columns < 0, errors, steering, table, numbers
    )
    if stages:
        sizes = np.repeat([1, _USUAL_FORCE], [len(plant.model.states), held.numel()])
        step = lowest_order_step(plant.rates, tolerance, sizes)
    else:
        step = interval_step(plant.rates, tolerance)
    end = step(state, interval, numbers, *stages)
    pushed = ca.if_else(is_sampled, ca.horzcat(commands, history[:, :-1]), history)
    given = ca.vertcat(steering, is_sampled, ages, errors)
    arguments = [state, held, ca.vec(history), given, table, numbers]
    return ca.Function("interval", arguments, [end, acting, ca.vec(pushed)])


def _in_series(part: ca.Function, count: int, name: str) -> ca.Function:
    """That many stretches of intervals in turn. Those of no length, which fill it up, are skipped.

    CasADi's `mapaccum` would copy the table and the numbers for each interval.
    """
    symbols = part.mx_in()
    unused = [ca.MX.zeros(part.size_out(index)) for index in (0, 1)]
    either = ca.Function.if_else(
        "either", part, ca.Function("skip", symbols, [*unused, symbols[2]])
    )
    state, held, history, _, table, numbers = symbols
    given = ca.MX.sym("given", part.size1_in(3), count * part.size2_in(3))
    arguments, states, commands = [state, held, history, given, table, numbers], [], []
    for own in ca.horzsplit(given, part.size2_in(3)):
        ends, acting, history = either(own[0] > 0, state, held, history, own, table, numbers)
        state, held = ends[:, -1], acting[:, -1]
        states.append(ends)
        commands.append(acting)
    return ca.Function(name, arguments, [ca.hcat(states), ca.hcat(commands), history])


@lru_cache(maxsize=16)
def _block(
    plant: Plant, depth: int, table_shape: tuple[int, int], tolerance: float, tries_low_orders: bool
) -> ca.Function:
    """`BLOCK` intervals in machine code: the states and commands of each, and the last history."""

    def derive(start: ca.Function) -> list[ca.Function]:
        interval = _whole_interval(plant, start, depth, tolerance)
        return [
            _in_series(_in_series(interval, _STRETCH, "stretch"), BLOCK // _STRETCH, "law_loop")
        ]

    start = _start_of_interval(plant, table_shape, tries_low_orders)
    settings = plant.rates.serialize(), depth, tolerance, BLOCK
    return compiled(start, ["law_loop"], derive, *settings)[0]


def run_law(loop: Loop, controller: Controller) -> Sampled:
    """Under a linear law, whose whole loop runs in machine code."""
    time, sampling, drive, kept = loop.time, loop.sampling, loop.drive, loop.kept.copy()
    taken, *arrived = sampling.counts(time)
    ages, is_sampled = taken - np.array(arrived), np.diff(taken, prepend=0)
    events = np.vstack([is_sampled, ages, sampling.errors[:, taken - 1]])

    table = law_table(controller)
    depth = max(_LEAST_HISTORY, 2 ** int(ages.max()).bit_length())
    block = _block(loop.plant, depth, table.shape, loop.tolerance, loop.tries_low_orders)
    call, given = BoundCall(block), np.zeros(block.size_in(3), order="F")
    state, held, history = loop.start, *(np.zeros(block.numel_in(i)) for i in (1, 2))
    states, commands = [state[:, None]], []
    for first, last in drive.blocks(loop.ending.stride):
        drive.look(first, state)
        points, count = slice(first, last + 1), last - first
        given[: -len(events), :count] = interval_inputs(time[points], drive.inputs[:, points])
        given[-len(events) :, :count], given[0, count:] = events[:, first:last], 0
        ends, acting, history = call(state, held, history.copy(), given, table, loop.numbers)
        ends, acting = ends[:, :count], acting[:, :count]
        state, held = ends[:, -1].copy(), acting[:, -1].copy()
        inputs = np.concatenate([drive.inputs[:, last], held])
        if is_over := loop.ending.has_come(time[first + 1 : last + 1], ends, inputs):
            kept[last], kept[last + 1 :] = True, False
        states.append(ends[:, kept[points][1:]])
        commands.append(acting[:, kept[points][:-1]])
        if is_over:
            break
    return kept, np.hstack(states), np.hstack([*commands, held[:, None]])


def with_ends_of_holds(
    time: Array, states: Array, inputs: Array, channels: int
) -> tuple[Array, Array, Array]:
    """With the moment just before each new command. The last `channels` inputs are the commands.

    A force without a lag jumps there, and its power is often highest at the end of its hold.
    """
    jumps = np.flatnonzero(np.diff(inputs[-channels:]).any(axis=0)) + 1
    before = np.vstack([inputs[:-channels, jumps], inputs[-channels:, jumps - 1]])
    return (
        np.insert(time, jumps, time[jumps] - SAME_TIME / 2),
        np.insert(states, jumps, states[:, jumps], axis=1),
        np.insert(inputs, jumps, before, axis=1),
    )
