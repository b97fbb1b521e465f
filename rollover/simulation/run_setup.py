"""Works out what a scenario's runs share: steering, initial state, grid and reference path."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from math import ceil, cos, floor, sin
from typing import TypeVar

import casadi as ca
import numpy as np

from rollover.datatypes import Array
from rollover.errors import InputError
from rollover.inputs import units
from rollover.inputs.controller import AnyController
from rollover.inputs.fields import AUTO
from rollover.inputs.limits import MAX_DURATION, MAX_NODES, MAX_SIMULATION
from rollover.inputs.path_spec import DrivenSpec
from rollover.inputs.scenario import Scenario
from rollover.inputs.speed_spec import FollowedSpeed
from rollover.inputs.steering_spec import MAX_ROAD_WHEEL_ANGLE, Multiple
from rollover.inputs.units import DEGREE, MPH
from rollover.ocp.integration import ROUGH_TOLERANCE, TOLERANCE
from rollover.simulation.digital_loop import sample_time
from rollover.simulation.on_route import at_the_start, ideal_motion, recorded
from rollover.simulation.simulator import (
    LONGEST_INTERVAL,
    TRIAL_INTERVAL,
    Commands,
    Run,
    Simulator,
    fine_grid,
)
from rollover.simulation.steady_turn import steady_turn
from rollover.vehicle.driver import cornering, recent_steer
from rollover.vehicle.maneuvers import DrivenSteering, SpeedProfile, Steering, ramp
from rollover.vehicle.model import Model
from rollover.vehicle.parameters import GRAVITY, Vehicle
from rollover.vehicle.rigid_body import REFERENCE
from rollover.vehicle.road import RoadInputs
from rollover.vehicle.route import Route
from rollover.vehicle.signals import TRANSIENT_SLIPS

_LONGEST_DWELL = 1.5
_WALKING_PACE = 1.2  # m/s; just above a standstill
_NEARLY_AS_FINE = 1.2
_AUTO_MISS = 0.15  # of the peak angle; the replay then decides whether the grid will do
_AUTO_STEP, _LEAST_AUTO_STEPS = 1 / 30, 40

AnyKind = TypeVar("AnyKind", bound=Steering)


class NoSteadyTurnError(InputError):
    """The run cannot start as its scenario says, at this speed."""


@lru_cache(maxsize=64)
def angle_for_0_3_g(model: Model, vehicle: Vehicle, ratio: float) -> float | None:
    """A at the road wheels: from a passive steer of 13.5°/s at the hand wheel, at 50 mph."""
    simulator, start = Simulator(model, vehicle), model.straight_running(vehicle, 50 * MPH)
    for amplitude in (2 * DEGREE, 20 * DEGREE):
        steering = ramp(amplitude, 13.5 * DEGREE / ratio)
        run = simulator.run(start, steering, np.linspace(0, steering.time[-1], 201))
        reached = np.flatnonzero(run["lateral_accel"] >= 0.3 * GRAVITY)
        if reached.size:
            pair = [reached[0] - 1, reached[0]]
            return float(np.interp(0.3 * GRAVITY, run["lateral_accel"][pair], run["steer"][pair]))
    return None


@dataclass
class RunSetup:
    """A scenario with all that depends on simulation worked out, `auto` values included.

    A fishhook that reverses on roll rate is timed with `controller`, or else passively.
    A `continuous` setup has the plant that the optimiser knows: the actuator's lag and rate
    limit, without its delay and sampling, and without sensor errors.
    """

    scenario: Scenario
    controller: AnyController | None = None
    tolerance: float = TOLERANCE
    continuous: bool = False
    notes: list[str] = field(default_factory=list)
    is_trial: bool = False
    _reversal: float | None = field(default=None, init=False)

    @cached_property
    def simulator(self) -> Simulator:
        simulator = replace(
            Simulator.of(self.scenario), tolerance=self.tolerance, is_trial=self.is_trial
        )
        return simulator.continuous() if self.continuous else simulator

    @cached_property
    def duration(self) -> float:
        if self.scenario.duration != AUTO:
            return self.scenario.duration
        duration = self.walking_pace_time or ceil(10 * self.steering.settled_time - 1e-6) / 10
        if duration > MAX_SIMULATION:
            raise self._error(
                "duration",
                f"the maneuver and its settling take {duration:g} s, past the limit of "
                f"{MAX_SIMULATION:g} s; shorten the steering, or give a duration",
            )
        return duration

    @cached_property
    def walking_pace_time(self) -> float | None:
        """Where a solve's automatic duration ends, if the vehicle coasts to a halt before its end.

        A simulation stops at a standstill by itself, where slip angles lose their meaning.
        """
        end = min(self.steering.settled_time, MAX_DURATION)
        if not self.continuous or self.scenario.duration != AUTO or self.steering.speed:
            return None
        run = self.simulator.run(self.start, self.steering, np.arange(ceil(10 * end) + 1) / 10)
        if run.stop != "standstill":
            return None
        moment = max(floor(10 * run.time[np.argmax(run["speed"] < _WALKING_PACE)]), 1) / 10
        self.notes.append(f"The vehicle coasts to a halt, so the solve ends at {moment:g} s.")
        return moment

    @cached_property
    def nodes(self) -> Array:
        count = self.scenario.N
        is_too_few = self.duration > MAX_DURATION and "N" not in self.scenario.model_fields_set
        if count == AUTO or is_too_few:
            least = max(ceil(self.duration / _AUTO_STEP - 1e-6), _LEAST_AUTO_STEPS) + 1
            least = min(least, MAX_NODES)
            count = self.steering.nodes_to_follow(self.duration, _AUTO_MISS, least, MAX_NODES)
        return np.linspace(0, self.duration, count)

    @cached_property
    def grid(self) -> Array:
        return fine_grid(self.duration, len(self.nodes))

    @cached_property
    def resolved(self) -> Scenario:
        """The scenario with numbers in place of `auto`, and nothing that needs its log."""
        return self.scenario.model_copy(
            update={"duration": self.duration, "N": len(self.nodes), "fit": None}
        )

    def require_solvable(self) -> None:
        if self.duration > MAX_DURATION:
            other = "set steering.start and steering.end around the maneuver"
            raise self._error(
                "duration",
                f"{self.duration:g} s is past the limit of {MAX_DURATION:g} s for an optimisation; "
                f"give a shorter one, or {'shorten the path' if self.route else other}",
            )

    def with_keys(self, **keys: object) -> RunSetup:
        """The same steering, with checked values in place of some of the scenario's."""
        other = replace(self, scenario=self.scenario.model_copy(update=keys))
        other.steering, other._reversal = self.steering, self.reversal
        other.walking_pace_time = self.walking_pace_time
        return other

    def with_steering_of(self, timed: RunSetup) -> RunSetup:
        """The same grid, with the reversal that another law times."""
        other = self.with_keys(
            duration=timed.duration, N=len(self.nodes), steering=timed.scenario.steering
        )
        other.steering, other._reversal = timed.steering, timed.reversal
        other.controller = timed.controller
        return other

    @cached_property
    def route(self) -> Route | None:
        spec, speed = self.scenario.steering, float(self.scenario.speed)
        if not isinstance(spec, DrivenSpec):
            return None
        return spec.route(self.simulator.vehicle, self._ratio, speed)

    @cached_property
    def steering(self) -> Steering:
        if self.route:
            plan = self._in_its_setting(DrivenSteering(np.zeros(1), np.zeros(1), route=self.route))
            least = 0.0 if self.scenario.duration == AUTO else self.scenario.duration
            return recorded(plan, self.simulator, self.start, self.controller, least)
        steering = self.scenario.steering.build(self._ratio, self)
        if (peak := np.abs(steering.angle).max()) > MAX_ROAD_WHEEL_ANGLE and isinstance(
            getattr(self.scenario.steering, "amplitude", None), Multiple
        ):
            raise self._error(
                "steering.amplitude",
                f"{units.ANGLE.show(peak)} at the road wheels is past the limit of "
                f"{units.ANGLE.show(MAX_ROAD_WHEEL_ANGLE)}; lower it",
            )
        return self._in_its_setting(steering)

    def _in_its_setting(self, steering: AnyKind) -> AnyKind:
        """With the speed to follow, the bank and the wind."""
        speed, steering = self.scenario.speed, replace(steering, road=self.scenario.surroundings)
        if not isinstance(speed, FollowedSpeed):
            return steering
        return replace(steering, speed=SpeedProfile(np.array(speed.time), np.array(speed.value)))

    @property
    def reversal(self) -> float | None:
        """When roll rate reverses the steering, if it does."""
        _ = self.steering
        return self._reversal

    @cached_property
    def start(self) -> dict[str, float]:
        scenario, vehicle = self.scenario, self.simulator.vehicle
        given = {name: value for name, value in scenario.initial_state if value is not None}
        in_turn = given.pop("base") == "steady_turn"
        steer = scenario.steering.first_angle(self._ratio) if in_turn else 0.0
        state = self._settled(steer, in_turn)
        if "sideslip" in given:
            angle = given.pop("sideslip")
            state |= {"x_rate": scenario.speed * cos(angle), "y_rate": scenario.speed * sin(angle)}
        if self.route:
            state = at_the_start(self.route, state)
        if "heave" in given:
            state["z"] = vehicle.cg_height + given.pop("heave")
        if "heave_rate" in given:
            state["z_rate"] = given.pop("heave_rate")
        state, model = state | given, scenario.vehicle_model
        steer = state.get("steer", steer)
        if relaxing := [slip.name for slip in TRANSIENT_SLIPS if slip.name in state]:
            # The tires have already built up the forces of the motion that the run starts in.
            signals = model.evaluate(vehicle, state, [0] * len(model.channels), steer).signals
            state |= {name: float(signals[name.removeprefix("transient_")]) for name in relaxing}
        return state

    @cached_property
    def reference(self) -> Run:
        if self.route:
            return ideal_motion(self.steering, self.start, self.grid)
        level = {"z": self.simulator.vehicle.cg_height, "z_rate": 0, "roll": 0, "roll_rate": 0}
        return self.simulator.on_model(REFERENCE).run(self.start | level, self.steering, self.grid)

    @cached_property
    def passive(self) -> Run:
        return self.run()

    @cached_property
    def first_moment(self) -> Run:
        """The signals at the start, with no need for a whole run."""
        return self.simulator.run(self.start, self.steering, self.grid[:2])

    def __getstate__(self) -> dict[str, object]:
        """Without the simulator, whose model is code."""
        return {key: value for key, value in vars(self).items() if key != "simulator"}

    def run(
        self, control: AnyController | Commands | None = None, model: Model | None = None
    ) -> Run:
        simulator = self.simulator.on_model(model or self.simulator.model)
        return simulator.run(self.start, self.steering, self.grid_under(control), control)

    def grid_under(self, control: AnyController | Commands | None) -> Array:
        """A run reports its law's samples too, and close ones leave no need for the fine grid."""
        if not isinstance(control, AnyController) or self.duration > MAX_DURATION:
            return self.grid
        period = sample_time(control, self.simulator.actuator, self.simulator.sensors)
        longest = min(self.grid[1] * _NEARLY_AS_FINE, LONGEST_INTERVAL)
        return self.nodes if period and period <= longest else self.grid

    def reference_points(self, run: Run) -> dict[str, Array]:
        """`x_ref` and `y_ref` at the run's times. On a route they are its nearest points."""
        if self.route:
            return {name: run[name] for name in ("x_ref", "y_ref")}
        return {f"{axis}_ref": self.reference.at(run.time, axis) for axis in "xy"}

    def tracking(self, run: Run) -> float:
        """The paper's objective: the integral of the squared distance from the reference path."""
        points = self.reference_points(run)
        squared = sum((run[axis] - points[f"{axis}_ref"]) ** 2 for axis in "xy")
        return float(np.trapezoid(squared, run.time))

    def yaw_rate_target(self, run: Run) -> Array:
        """The yaw rate that the driver asks for, at each of the run's times."""
        if self.route:
            return run["speed"] * run["path_curvature"]
        speed, steer = ca.DM(run["speed"]), ca.DM(recent_steer(self.steering, run.time))
        return np.ravel(cornering(self.simulator.vehicle).yaw_rate(speed, steer).full())

    def angle_for_0_3_g(self) -> float:
        angle = angle_for_0_3_g(self.simulator.model, self.scenario.vehicle.build(), self._ratio)
        if angle is None:
            raise self._error(
                "steering.amplitude", "the vehicle never reaches 0.3 g; give an angle"
            )
        self.notes.append(
            f"A, the steer for 0.3 g, is {angle / DEGREE:.2f} deg at the road wheels and "
            f"{angle * self._ratio / DEGREE:.1f} deg at the hand wheel."
        )
        return angle

    def reversal_time(self, first_turn: Steering, roll_rate: float) -> float:
        """When the roll rate is first within `roll_rate` of zero, once the turn is complete."""
        turned = float(first_turn.time[-1])

        def has_reversed(time: Array, states: dict[str, Array]) -> bool:
            rates = states["roll_rate"][time >= turned]
            return bool(rates.size and rates.min() <= roll_rate and rates.max() >= -roll_rate)

        end = round(turned + _LONGEST_DWELL, 1)
        grid = np.linspace(0, end, round(end / TRIAL_INTERVAL) + 1)
        steering = self._in_its_setting(first_turn)
        run = self.simulator.run(self.start, steering, grid, self.controller, has_reversed)
        time = np.append(turned, run.time[run.time > turned])
        rates = run.at(time, "roll_rate")
        excess = rates * np.sign(rates[0]) - roll_rate
        if (excess <= 0).any():
            after = int(np.argmax(excess <= 0))
            pair = [after, max(after - 1, 0)]
            self._reversal = float(np.interp(0, excess[pair], time[pair]))
            self.notes.append(f"The steering reverses on roll rate at {self._reversal:.3f} s.")
            return self._reversal
        self._reversal = float(grid[-1])
        self.notes.append(f"The roll rate never settles; the steering reverses at {grid[-1]:g} s.")
        return self._reversal

    @property
    def _ratio(self) -> float:
        return self.scenario.vehicle.steering_ratio or 1.0

    def _settled(self, steer: float, in_turn: bool) -> dict[str, float]:
        """Under the bank and the wind at the start, and `in_turn` on a route's first bend."""
        scenario, route, road = self.scenario, self.route, self.scenario.surroundings
        bend = (route.start.curvature if in_turn else 0.0) if route else None
        straight = scenario.vehicle_model.straight_running(self.simulator.vehicle, scenario.speed)
        if not (road or bend or (in_turn and not route)):
            return straight
        first = RoadInputs(*(float(row[0]) for row in road.inputs(np.zeros(1)))) if road else None
        if route:
            first, steer = first and first._replace(road_curvature=bend), route.limits.angle
        state = steady_turn(self.simulator, scenario.speed, steer, first, bend)
        if state is None and in_turn:
            raise NoSteadyTurnError(
                f"{scenario.remarks.source}: initial_state: the vehicle has no steady turn at "
                f"{units.ANGLE.show(steer)} and {units.SPEED.show(scenario.speed)}; lower the "
                "speed or give the state"
            )
        if state is None:
            self.notes.append("The vehicle cannot settle on this road, so it starts upright.")
            return straight
        if bend and state["yaw_rate"] / (scenario.speed * bend) < 1 - 1e-6:
            self.notes.append(
                "The passive vehicle has no steady turn as tight as the path's start, so it "
                "begins in the tightest one that it has."
            )
        return state

    def _error(self, key: str, message: str) -> InputError:
        return InputError(f"{self.scenario.remarks.source}: {key}: {message}")


def rough_run(scenario: Scenario, law: AnyController | None) -> tuple[RunSetup, Run]:
    """A study's trial: with a loose tolerance, and signals at least every 10 ms."""
    setup = RunSetup(scenario, law, ROUGH_TOLERANCE, is_trial=not scenario.actuator.max_power)
    if not setup.is_trial:  # the power has narrow peaks, which need the fine grid
        return setup, setup.run(law)
    grid = np.append(np.arange(0, setup.duration - 1e-6, TRIAL_INTERVAL), setup.duration)
    return setup, setup.simulator.run(setup.start, setup.steering, grid, law)
