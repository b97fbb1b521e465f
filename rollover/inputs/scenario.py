"""A scenario: everything that one run needs, checked and in SI."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import PrivateAttr, model_validator

from rollover.inputs import units
from rollover.inputs.control_spec import ActuatorSpec, ControlSpec, Seed, SensorSpec, Speed
from rollover.inputs.fields import (
    AUTO,
    FORMAT_VERSION,
    Auto,
    FieldType,
    Flag,
    FormatVersion,
    KeyProblem,
    Section,
    Text,
    choice,
    integer,
    or_auto,
    quantity,
)
from rollover.inputs.objective_spec import ObjectiveSpec
from rollover.inputs.steering_spec import MAX_ROAD_WHEEL_ANGLE, AnySteering
from rollover.inputs.text import quoted
from rollover.inputs.units import DEGREE
from rollover.inputs.vehicle_spec import VehicleSpec
from rollover.vehicle.model import Model
from rollover.vehicle.models import MODELS
from rollover.vehicle.parameters import Vehicle

MAX_NODES = 10_001
MAX_DURATION = 60.0

Turning = Annotated[float, quantity(units.ANGULAR_RATE, -10, 10)]
Lean = Annotated[float, quantity(units.ANGLE, -55 * DEGREE, 55 * DEGREE)]
Offset = Annotated[float, quantity(units.LENGTH, -1, 1)]


def _parse_option(value: Any) -> Any:
    """Solver options are typed by how they look. IPOPT's `yes` and `no` stay text."""
    if not isinstance(value, str | int | float):
        raise ValueError(f"found {quoted(value)}; give a number or a word")
    try:
        number = units.NUMBER.parse(value)
    except ValueError:
        return {"true": True, "false": False}.get(str(value).lower(), value)
    return int(number) if str(value).lstrip("+-").isdigit() else number


_GUESS = quantity(units.FORCE, -1e6, 1e6)


def _parse_guess(value: Any) -> float | None:
    return None if value is None or str(value).lower() == "auto" else _GUESS.parse(value)


_GUESS_OR_AUTO = FieldType(
    _parse_guess, {"anyOf": [_GUESS.schema, choice("auto").schema]}, lambda force: force
)


class SolverSpec(Section):
    shorthand: ClassVar[str] = "name"
    name: Annotated[str, choice("ipopt", "fatrop")] = "ipopt"
    scheme: Annotated[str, choice("alpha", "backward_euler")] = "alpha"
    rho: Annotated[float, quantity(units.NUMBER, 0, 1 - 1e-6)] = 0.5
    starts: Annotated[int, integer(1, 100)] = 1
    seed: Seed = 0
    initial_guess: Annotated[float | None, _GUESS_OR_AUTO] = None
    smoothing: Annotated[float, quantity(units.FORCE, 0.1, 1e3)] = 20.0
    time_limit: Annotated[float, quantity(units.TIME, 0, 86_400, above=True)] | None = None
    options: dict[str, Annotated[Any, FieldType(_parse_option, {})]] | None = None


class InitialState(Section):
    """The values given replace those of straight running, or of the steady turn."""

    shorthand: ClassVar[str] = "base"
    base: Annotated[str, choice("straight", "steady_turn")] = "straight"
    yaw_rate: Turning | None = None
    sideslip: Lean | None = None
    roll: Lean | None = None
    roll_rate: Turning | None = None
    heave: Offset | None = None
    heave_rate: Annotated[float, quantity(units.VERTICAL_SPEED, -10, 10)] | None = None
    stroke_fl: Offset | None = None
    stroke_fr: Offset | None = None
    stroke_rl: Offset | None = None
    stroke_rr: Offset | None = None


class EndCondition(Section):
    """At the last moment every wheel is on the road and the roll rate is small."""

    shorthand: ClassVar[str] = "enabled"
    enabled: Flag = True
    roll_rate: Annotated[float, quantity(units.ANGULAR_RATE, 1e-3, 10)] = 2 * DEGREE


class Remarks(NamedTuple):
    """What loading found: `notes` say what was read, and `warnings` what may be wrong."""

    source: str = "scenario"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


class Scenario(Section):
    """Frozen. `with_values` gives a changed copy, and docs/scenario.md lists the keys."""

    format_version: FormatVersion = FORMAT_VERSION
    name: Text | None = None
    vehicle: VehicleSpec
    model: Annotated[str, choice(*MODELS)] = "unilateral"
    speed: Speed = 80 * units.KMH
    duration: Annotated[float | Auto, or_auto(quantity(units.TIME, 0.01, MAX_DURATION))] = 1.5
    steering: AnySteering
    initial_state: InitialState = InitialState.model_construct()
    constraints: Annotated[str, choice("disjunctive", "conservative")] = "disjunctive"
    max_lift: Annotated[float, quantity(units.LENGTH, 0, 2)] | None = None
    end_condition: EndCondition = EndCondition.model_construct(enabled=False)
    control: ControlSpec = ControlSpec.model_construct()
    actuator: ActuatorSpec = ActuatorSpec.model_construct()
    sensors: SensorSpec = SensorSpec.model_construct()
    N: Annotated[int | Auto, or_auto(integer(5, MAX_NODES))] = 151
    objective: ObjectiveSpec = ObjectiveSpec.model_construct()
    solver: SolverSpec = SolverSpec.model_construct()
    _remarks: Remarks = PrivateAttr(default=Remarks())

    @model_validator(mode="after")
    def _steering_fits_vehicle(self) -> Scenario:
        ratio, steering = self.vehicle.steering_ratio, self.steering
        if ratio is None and steering.needs_ratio():
            message = "this steering is defined at the hand wheel; add the vehicle's ratio"
            raise KeyProblem(message, "vehicle", "steering_ratio")
        peak = steering.at_road_wheel(steering.given_peak(), ratio or 1)
        if peak > MAX_ROAD_WHEEL_ANGLE:
            raise KeyProblem(
                f"{units.ANGLE.show(peak)} at the road wheels is past the limit of "
                f"{units.ANGLE.show(MAX_ROAD_WHEEL_ANGLE)}; check the unit, or add "
                "'at: hand_wheel' if it is a hand-wheel angle",
                "steering",
                "amplitude" if hasattr(steering, "amplitude") else "angle",
            )
        return self

    @model_validator(mode="after")
    def _keys_fit_model(self) -> Scenario:
        model = self.equations
        for key in model.needs:
            if getattr(self.vehicle, key) is None:
                raise KeyProblem(f"the {model.name} model needs this key; add it", "vehicle", key)
        if objection := model.objection(self.vehicle.build()):
            raise KeyProblem(objection[1], "vehicle", objection[0])
        remedy = f"the {model.name} model has no such quantity; remove it or use 'model: unsprung'"
        if self.max_lift is not None and not model.lift_signals:
            raise KeyProblem(remedy, "max_lift")
        for key, value in self.initial_state:
            if key.startswith("stroke") and value is not None and key not in model.states:
                raise KeyProblem(remedy, "initial_state", key)
        if (self.initial_state.heave or 0) <= -0.9 * self.vehicle.cg_height:
            raise KeyProblem("this puts the body in the road; raise it", "initial_state", "heave")
        return self

    @property
    def title(self) -> str:
        return self.name or Path(self._remarks.source).stem

    @property
    def equations(self) -> Model:
        return MODELS[self.model]

    @property
    def max_force(self) -> float:
        """The lower of the vehicle's limit and the actuator's."""
        return min(self.vehicle.max_force, self.actuator.max_force or inf)

    @property
    def time_limit(self) -> float:
        """By default a minute, and a minute for each thousand nodes of a larger grid."""
        return self.solver.time_limit or 60 * (1 if self.N == AUTO else max(1, self.N / 1000))

    @property
    def remarks(self) -> Remarks:
        return self._remarks

    def physical_vehicle(self) -> Vehicle:
        return replace(self.vehicle.build(), max_force=self.max_force)

    def with_values(self, values: Mapping[str, Any] | None = None, **keys: Any) -> Scenario:
        """A copy with some keys changed, written as in a file: `{"vehicle.mass": "1600 kg"}`."""
        from rollover.inputs.loading import load_scenario

        given = {"objective": self.objective.model_dump(mode="json", exclude_unset=True)}
        changed = load_scenario(self.to_data() | given, {**(values or {}), **keys})
        changed._remarks = changed._remarks._replace(source=self._remarks.source)
        return changed
