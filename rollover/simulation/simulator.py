"""Runs a vehicle through a maneuver on the exact model, with an adaptive integrator."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import ceil, inf, pi
from typing import NamedTuple

import numpy as np

from rollover.control.actuators import ActuatorGroup
from rollover.control.policy import OwnController
from rollover.datatypes import Array
from rollover.errors import InputError, SimulationError
from rollover.inputs.brake_spec import BrakeSpec
from rollover.inputs.case import PhysicalCase
from rollover.inputs.control_spec import ActuatorSpec, SensorSpec
from rollover.inputs.controller import AnyController, Controller, sized_for
from rollover.inputs.limits import MAX_DURATION, MAX_SAMPLES
from rollover.ocp.integration import ROUGH_TOLERANCE, TOLERANCE, integrate, integrating
from rollover.ocp.interrupts import Deferred
from rollover.simulation.digital_loop import (
    Loop,
    Sampling,
    run_law,
    sample_time,
    with_ends_of_holds,
)
from rollover.simulation.drive import SAME_TIME, Drive, indices_of, kinks
from rollover.simulation.ending import Ending, Until
from rollover.simulation.plant import Plant, constants, plant_for, stops_of
from rollover.simulation.policy_loop import run_policy
from rollover.vehicle.maneuvers import Steering
from rollover.vehicle.model import TIP_UP_LIFT, Model
from rollover.vehicle.models import with_corner_forces
from rollover.vehicle.parameters import SIDES, WHEELS, Vehicle
from rollover.vehicle.route import Route
from rollover.vehicle.signals import BRAKES, CORNER_FORCES, SIDE_FORCES, SUSPENSION, ForceChannel

REFINEMENT = 5
LONGEST_INTERVAL, _INTERVAL_OF_A_LONG_RUN = 2e-3, 1e-2
TRIAL_INTERVAL = 1e-2  # s, between the checks of a study's trial
_SHORT_PERIOD = 4e-3  # s; between such samples a step of low order mostly does for any rough run
_MOST_KEPT_TIMES = 200_000  # of a long run, to bound its memory


class Commands(NamedTuple):
    """Open-loop forces, linear between the times. `forces` has a row for each channel.

    A solve on a path finds the `steering` too, which then takes the driver's place.
    """

    time: Array
    forces: Sequence[Array]
    steering: Steering | None = None


@dataclass(frozen=True)
class Run:
    """Signals over time. `stop` says why the run ended early, if it did."""

    time: Array
    signals: dict[str, Array]
    stop: str | None = None

    def __getitem__(self, name: str) -> Array:
        return self.signals[name]

    def at(self, time: Array, name: str) -> Array:
        return np.asarray(np.interp(time, self.time, self.signals[name]))

    def on(self, time: Array) -> Run:
        """On the given times, as far as the run got, and at the moment it stopped."""
        if self.stop:
            time = np.append(time[time < self.time[-1]], self.time[-1])
        return Run(time, {name: self.at(time, name) for name in self.signals}, self.stop)

    def against(self, route: Route | None, first: float = 0.0) -> Run:
        """With the signals that measure it against a route, from the distance `first` on."""
        more = route.signals(self["x"], self["y"], self["yaw"], first) if route else {}
        return replace(self, signals=self.signals | more)

    def tip_up_time(self, model: Model) -> float | None:
        """A run that ends in a spin with one side high off the road has tipped up too."""
        gaps = (self.signals.get(f"clearance_{side}", [0])[-1] for side in SIDES)
        is_over = self.stop == "rollover" or (self.stop == "spin" and max(gaps) >= TIP_UP_LIFT)
        return model.tip_up_time(self.time, self.signals, is_over)

    @property
    def distance_left(self) -> float:
        """Of its route. It is zero once that is completed, and where there is no end."""
        return max(float(np.min(self.signals.get("path_remaining", 0.0))), 0.0)

    @property
    def final_state(self) -> dict[str, float]:
        """Every signal at the last moment. A simulator can start from it."""
        return {name: float(values[-1]) for name, values in self.signals.items()}

    def corner_powers(self, model: Model) -> Array:
        """What the actuator at each of `WHEELS` delivers. What it absorbs is not credited."""
        rates = [self.signals[f"stroke_rate_{wheel}"] for wheel in WHEELS]
        if model.is_semi_active:  # an axle may pass energy from one wheel to the other
            return np.zeros_like(rates)
        return np.asarray(np.maximum(0, np.multiply(model.wheel_forces(self.signals), rates)))

    def peak(self, *names: str) -> float:
        return max(float(np.abs(self.signals[name]).max()) for name in names)


def fine_grid(duration: float, nodes: int) -> Array:
    """Holds the `nodes` grid points, and is at least `REFINEMENT` times finer."""
    longest = LONGEST_INTERVAL if duration <= MAX_DURATION else _INTERVAL_OF_A_LONG_RUN
    parts = max(REFINEMENT, ceil(duration / (nodes - 1) / longest - 1e-6))
    return np.linspace(0, duration, (nodes - 1) * parts + 1)


def _merged(grid: Array, *more: Array) -> Array:
    times = np.sort(np.concatenate([grid, *more]), kind="stable")  # it merges sorted parts
    times = times[(times > SAME_TIME) & (times < grid[-1] - SAME_TIME)]
    return np.concatenate([[0], times[np.diff(times, prepend=0) > SAME_TIME], grid[-1:]])


@dataclass(frozen=True)
class Simulator:
    """A vehicle with its actuators and sensors.

    One that `is_trial` saves time under a digital law. It takes steps of low order where those meet
    its tolerance, and leaves the law's samples out of a run whose forces are smooth.
    """

    model: Model
    vehicle: Vehicle
    actuator: ActuatorSpec = field(default_factory=ActuatorSpec.model_construct)
    sensors: SensorSpec = field(default_factory=SensorSpec.model_construct)
    tolerance: float = TOLERANCE
    brakes: BrakeSpec = field(default_factory=BrakeSpec.model_construct)  # if the model has any
    is_trial: bool = False

    @classmethod
    def of(cls, scenario: PhysicalCase) -> Simulator:
        vehicle = scenario.physical_vehicle()
        simulator = cls(scenario.vehicle_model, vehicle, scenario.actuator, scenario.sensors)
        return replace(simulator, brakes=scenario.brakes or simulator.brakes)

    def on_model(self, model: Model) -> Simulator:
        return replace(self, model=model)

    @property
    def is_continuous(self) -> bool:
        actuator, sensors = self.actuator, self.sensors
        return not (actuator.delay or actuator.sample_time or sensors.noise or sensors.bias)

    def continuous(self) -> Simulator:
        """Without the actuator's delay and sampling, and without sensor errors."""
        actuator = self.actuator.model_copy(update={"delay": 0.0, "sample_time": None})
        brakes = self.brakes.model_copy(update={"delay": 0.0})
        return replace(self, actuator=actuator, sensors=SensorSpec.model_construct(), brakes=brakes)

    def with_bandwidth(self, highest: float) -> Simulator:
        """With a lag that is no faster than this, if it has one."""
        if self.actuator.pole <= 2 * pi * highest:
            return self
        return replace(self, actuator=self.actuator.model_copy(update={"bandwidth": highest}))

    @property
    def plant(self) -> Plant:
        """While coasting."""
        return plant_for(self.model, self.vehicle.tire_kinds, False, False)

    def plant_under(self, steering: Steering) -> Plant:
        parts = steering.speed is not None, steering.road is not None
        return plant_for(self.model, self.vehicle.tire_kinds, *parts)

    def state_vector(self, state: dict[str, float]) -> Array:
        return np.array(
            [state.get(name, 0.0) for name in (*self.model.states, *self.model.demand_names)]
        )

    def under(self, law: AnyController | None) -> Simulator:
        """With the law's own force limit, if that is the lower one."""
        limit = min(self.vehicle.max_force, (law and law.max_force) or inf)
        return replace(self, vehicle=replace(self.vehicle, max_force=limit))

    @property
    def groups(self) -> dict[str, ActuatorGroup]:
        """The hardware behind each of the model's groups of channels."""
        groups = {SUSPENSION: self.actuator.group(self.model.suspension, self.vehicle.max_force)}
        brakes = {BRAKES: self.brakes.group(self.vehicle.weight)} if self.model.has_brakes else {}
        return groups | brakes

    def unit(self, channel: ForceChannel) -> float:
        """The force that the optimiser and the objective count as one."""
        is_brake = channel.group == BRAKES
        return float(self.groups[BRAKES].upper) if is_brake else self.vehicle.max_force

    def shares(self, run: Run, time: Array) -> dict[ForceChannel, Array]:
        """Each channel's demand along a run, in its `unit`."""
        return {c: run.at(time, c.demand) / self.unit(c) for c in self.model.channels}

    def constants(self, gains: Mapping[str, float] | None = None) -> Array:
        return constants(self.model, self.vehicle, self.groups.values(), gains or {})

    def run(
        self,
        start: dict[str, float],
        steering: Steering,
        grid: Array,
        control: AnyController | Commands | None = None,
        until: Until | None = None,
    ) -> Run:
        """Passive without `control`. The result holds the times of `grid`, and of every kink.

        The run may end at any time after `until` has first been true.
        """
        if isinstance(control, OwnController) and self.model.suspension == SIDE_FORCES:
            # Only its run can show whether it moves the two corners of a side alike.
            corners = self.on_model(with_corner_forces(self.model))
            return _by_side_if_alike(corners.run(start, steering, grid, control, until))
        if isinstance(control, Commands) and control.steering:
            steering = control.steering
        control = sized_for(control, self.vehicle)
        _require_finite(self.state_vector(start), steering, control)
        remedy = "check the vehicle's masses, inertias and rates, and the size of any gains"
        with integrating(remedy) as interrupts:
            time, states, inputs, numbers = self._integrate(
                start, steering, grid, control, until, interrupts
            )
            signals = self.plant_under(steering).signals(states, inputs, numbers)
        return _stopped(Run(time, signals)).against(steering.route, start.get("path_distance", 0))

    def _integrate(
        self,
        start: dict[str, float],
        steering: Steering,
        grid: Array,
        control: AnyController | Commands | None,
        until: Until | None,
        interrupts: Deferred,
    ) -> tuple[Array, Array, Array, Array]:
        if isinstance(control, AnyController) and (
            period := sample_time(control, self.actuator, self.sensors)
        ):
            loop = self.under(control)._loop(start, steering, grid, period, until)
            if isinstance(control, Controller):
                kept, states, commands = run_law(loop, control)
            else:
                kept, states, commands = run_policy(loop, control, self.actuator.kind, interrupts)
            inputs = np.vstack([loop.drive.inputs[:, kept], commands])
            columns, groups = (loop.time[kept], states, inputs), self.groups.values()
            if loop.kept.all() and not all(group.pole for group in groups):
                columns = with_ends_of_holds(*columns, len(commands))
            return *columns, loop.numbers
        law = control if isinstance(control, Controller) else None
        plant, time = self.plant_under(steering), _merged(grid, kinks(steering, grid[-1]))
        numbers, given = self.under(law).constants(law.constant_gains if law else None), {}
        if isinstance(control, Commands):
            rows = zip(self.model.force_names, control.forces, strict=True)
            given = {name: np.interp(time, control.time, row) for name, row in rows}
        drive = Drive(steering, self.model, start, time)
        inputs = np.array(plant.inputs(list(drive.inputs), given))
        states = np.repeat(self.state_vector(start)[:, None], len(time), axis=1)
        ending = Ending(plant, numbers, until)
        for first, last in drive.blocks(ending.stride):
            drive.look(first, states[:, first])
            span = np.s_[first : last + 1]
            inputs[: plant.driver_count, span] = drive.inputs[:, span]
            states[:, span] = integrate(
                plant.rates, states[:, first], time[span], inputs[:, span], numbers, self.tolerance
            )
            if ending.has_come(time[span], states[:, span], inputs[:, last]):
                break
        return time[: last + 1], states[:, : last + 1], inputs[:, : last + 1], numbers

    def _loop(
        self,
        start: dict[str, float],
        steering: Steering,
        grid: Array,
        period: float,
        until: Until | None,
    ) -> Loop:
        if grid[-1] / period > MAX_SAMPLES:
            raise InputError(
                f"{grid[-1]:g} s sampled every {period:g} s is past the limit of "
                f"{MAX_SAMPLES:,} samples; shorten the duration, or raise the sample_time"
            )
        sampling = Sampling.of(
            grid[-1], period, list(self.groups.values()), self.sensors, self.actuator.sample_time
        )
        reported = _merged(grid, kinks(steering, grid[-1]))
        time = _merged(reported, sampling.times, *sampling.arrivals)
        # A very long run is reported without the samples of its law, which are most of its size.
        kept = np.full(len(time), grid[-1] <= MAX_DURATION or len(time) <= _MOST_KEPT_TIMES)
        # `until` sees each sample, so its caller must find them all in the run.
        kept &= not (self.is_trial and self._has_smooth_forces and until is None)
        kept[indices_of(reported, time)] = True
        plant, state = self.plant_under(steering), self.state_vector(start)
        drive, numbers = Drive(steering, self.model, start, time), self.constants()
        ending = Ending(plant, numbers, until)
        is_short = self.tolerance >= ROUGH_TOLERANCE and period <= _SHORT_PERIOD
        integration = self.tolerance, kept, ending, self.is_trial or is_short
        return Loop(plant, state, time, drive, numbers, sampling, *integration)

    @property
    def _has_smooth_forces(self) -> bool:
        """Whether nothing happens between two checks of a trial that those would not show."""
        lags = (0 < group.pole * TRIAL_INTERVAL <= 1 for group in self.groups.values())
        return all(lags) and not self.sensors.noise


def _by_side_if_alike(run: Run) -> Run:
    if not all(np.array_equal(run[f"force_f{side}"], run[f"force_r{side}"]) for side in "lr"):
        return run
    corners = {channel.name for channel in CORNER_FORCES}
    return replace(run, signals={k: row for k, row in run.signals.items() if k not in corners})


def _require_finite(
    state: Array, steering: Steering, control: AnyController | Commands | None
) -> None:
    inputs = {"initial state": state, "steering": steering.angle}
    if isinstance(control, Controller):
        inputs["table of gains"] = control.table()[1]
    elif isinstance(control, Commands):
        inputs["commanded force"] = np.asarray(control.forces)
    for name, values in inputs.items():
        if not np.isfinite(values).all():
            raise SimulationError(f"the {name} holds NaN or infinity; give finite numbers")


def _stopped(run: Run) -> Run:
    """Cut a run at the moment when it first passes a stop."""
    crossings = []
    for stop in stops_of(run.signals):
        remaining = stop.remaining(run[stop.signal])
        if (remaining < 1).any():
            after = int(np.argmax(remaining < 1))
            pair = [after, max(after - 1, 0)]
            crossings.append((float(np.interp(1, remaining[pair], run.time[pair])), stop.name))
    if not crossings:
        return run
    moment, name = min(crossings)
    kept = int(np.searchsorted(run.time, moment))
    share = np.interp(moment, run.time, np.arange(len(run.time))) - max(kept - 1, 0)
    table = np.array(list(run.signals.values()))[:, : kept + 1]
    before = table[:, max(kept - 1, 0)]
    table[:, -1] = before + share * (table[:, -1] - before)
    return Run(np.append(run.time[:kept], moment), dict(zip(run.signals, table, strict=True)), name)
