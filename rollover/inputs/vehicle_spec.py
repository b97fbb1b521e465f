"""The `vehicle` section."""

from __future__ import annotations

from typing import Annotated, NamedTuple

from pydantic import model_validator

from rollover.datatypes import Data
from rollover.inputs import units
from rollover.inputs.fields import FieldType, KeyProblem, Section, Text, quantity
from rollover.inputs.payload_spec import LoadSpec
from rollover.inputs.plausibility import ROLL_INERTIA_SHARE, YAW_INERTIA_SHARE
from rollover.inputs.text import suggest
from rollover.inputs.tire_spec import AxleTires, Tires, TireSpec
from rollover.vehicle.parameters import Axle, TireKinds, Vehicle
from rollover.vehicle.payload import laden

DEFAULT_MAX_FORCE = 10_000.0
_DEFAULT_STOP = 0.9  # of the travel


class PerAxle(NamedTuple):
    front: float
    rear: float


def both_axles(value: Data) -> Data:
    """`{front, rear}` from that, from a list of two, or from one value for both."""
    if isinstance(value, list | tuple) and len(value) == 2:
        return dict(zip(PerAxle._fields, value, strict=True))
    return value if isinstance(value, dict) else dict.fromkeys(PerAxle._fields, value)


def _per_axle(dimension: units.Dimension, low: float, high: float) -> FieldType:
    one = quantity(dimension, low, high)

    def parse(value: Data) -> PerAxle:
        pair, numbers = both_axles(value), []
        for key in set(pair) - set(PerAxle._fields):
            raise KeyProblem(f"unknown key; {suggest(str(key), PerAxle._fields)}", key)
        for key in PerAxle._fields:
            if key not in pair:
                raise KeyProblem("this key is required; give both front and rear", key)
            try:
                numbers.append(one.parse(pair[key]))
            except ValueError as error:
                same = pair.get("front") == pair.get("rear")
                raise KeyProblem(str(error), *([] if same else [key])) from None
        return PerAxle(*numbers)

    def write(pair: PerAxle) -> Data:
        both = {key: dimension.write(value) for key, value in pair._asdict().items()}
        return both["front"] if pair.front == pair.rear else both

    group = {"type": "object", "properties": dict.fromkeys(PerAxle._fields, one.schema)}
    pair = {"type": "array", "items": one.schema, "minItems": 2, "maxItems": 2}
    forms = [one.schema, group | {"additionalProperties": False}, pair]
    return FieldType(parse, {"anyOf": forms}, write)


Distance = Annotated[float, quantity(units.LENGTH, 0.05, 10)]
Stroke = Annotated[float, quantity(units.LENGTH, 1e-3, 1)]
Inertia = Annotated[float, quantity(units.INERTIA, 1, 1e7)]
Stiffness = Annotated[float, quantity(units.STIFFNESS, 1e3, 1e8)]
ForceLimit = Annotated[float, quantity(units.FORCE, 0, 1e6, above=True)]
PER_AXLE_KEYS = ("track", "spring_rate", "damping", "anti_roll_bar", "unsprung_mass")


class VehicleSpec(Section):
    name: Text | None = None
    mass: Annotated[float, quantity(units.MASS, 20, 1e5)]
    track: Annotated[PerAxle, _per_axle(units.LENGTH, 0.2, 5)]
    cg_height: Distance
    cg_to_front_axle: Distance
    cg_to_rear_axle: Distance
    roll_inertia: Inertia | None = None
    yaw_inertia: Inertia | None = None
    spring_rate: Annotated[PerAxle, _per_axle(units.STIFFNESS, 500, 1e7)]
    damping: Annotated[PerAxle, _per_axle(units.DAMPING, 0, 1e6)]
    anti_roll_bar: Annotated[PerAxle, _per_axle(units.ROLL_STIFFNESS, 0, 1e7)] = PerAxle(0, 0)
    tire: Tires
    friction: Annotated[float, quantity(units.NUMBER, 0, 5, above=True)] = 1.0
    max_force: ForceLimit = DEFAULT_MAX_FORCE
    travel: Stroke = 0.2
    steering_ratio: Annotated[float, quantity(units.NUMBER, 1, 100)] | None = None
    unsprung_mass: Annotated[PerAxle, _per_axle(units.MASS, 0.1, 2e3)] | None = None
    wheel_radius: Distance | None = None
    tire_stiffness: Stiffness | None = None
    bump_stop: Stroke | None = None
    rebound_stop: Stroke | None = None
    stop_stiffness: Stiffness = 500_000.0
    payload: tuple[LoadSpec, ...] | None = None

    @model_validator(mode="after")
    def _carries_its_load(self) -> VehicleSpec:
        vehicle = self.build()
        if min(vehicle.cg_to_front_axle, vehicle.cg_to_rear_axle) < 0.05:
            raise KeyProblem("this lifts an axle off the road; check each load's x", "payload")
        if vehicle.bump_stop <= 0 or vehicle.cg_height < 0.05:
            raise KeyProblem(
                "this presses the vehicle onto its bump stops; check each load's mass", "payload"
            )
        heaviest = max(corner.static_load for corner in vehicle.corners)
        for corner in vehicle.corners[::2]:
            load = 2 * (corner.static_load if vehicle.rear_tire else heaviest)
            try:
                left, right = (corner.tire.lateral_force(load, slip, 1) for slip in (-0.05, 0.05))
            except ArithmeticError:
                left = right = 0
            if not left - right > 0.02 * load:
                raise KeyProblem(
                    f"this tire gives no cornering force at {load:.0f} N, twice the static wheel "
                    "load; check the mass and the tire's coefficients",
                    "tire",
                    *(["front" if corner.steered else "rear"] if vehicle.rear_tire else []),
                )
        return self

    @property
    def tires(self) -> list[TireSpec]:
        """The one for all wheels, or the front and the rear one."""
        return (
            [self.tire.front, self.tire.rear] if isinstance(self.tire, AxleTires) else [self.tire]
        )

    @property
    def tire_kinds(self) -> TireKinds:
        return self.unladen().tire_kinds

    @property
    def estimated_inertias(self) -> dict[str, float]:
        """From mass and size, for those that are not given."""
        track = (self.track.front + self.track.rear) / 2
        estimates = {
            "roll_inertia": ROLL_INERTIA_SHARE * self.mass * track**2,
            "yaw_inertia": YAW_INERTIA_SHARE
            * self.mass
            * self.cg_to_front_axle
            * self.cg_to_rear_axle,
        }
        return {key: value for key, value in estimates.items() if getattr(self, key) is None}

    def build(self) -> Vehicle:
        """With its payload."""
        return laden(self.unladen(), [load.build(self.cg_height) for load in self.payload or ()])

    def unladen(self) -> Vehicle:
        """Values that only `unsprung` uses are zero where they were not given."""
        pairs = [getattr(self, key) or PerAxle(0, 0) for key in PER_AXLE_KEYS]
        front, rear = (Axle(*values) for values in zip(*pairs, strict=True))
        front_tire, *rear_tire = self.tires
        return Vehicle(
            mass=self.mass,
            cg_height=self.cg_height,
            cg_to_front_axle=self.cg_to_front_axle,
            cg_to_rear_axle=self.cg_to_rear_axle,
            roll_inertia=self.roll_inertia or self.estimated_inertias["roll_inertia"],
            yaw_inertia=self.yaw_inertia or self.estimated_inertias["yaw_inertia"],
            front=front,
            rear=rear,
            tire=front_tire.build(),
            rear_tire=rear_tire[0].build() if rear_tire else None,
            friction=self.friction,
            max_force=self.max_force,
            travel=self.travel,
            wheel_radius=self.wheel_radius or 0.0,
            tire_stiffness=self.tire_stiffness or 0.0,
            bump_stop=self.bump_stop or _DEFAULT_STOP * self.travel,
            rebound_stop=self.rebound_stop or _DEFAULT_STOP * self.travel,
            stop_stiffness=self.stop_stiffness,
        )
