"""The `payload` of a vehicle."""

from __future__ import annotations

from typing import Annotated

from pydantic import model_validator

from rollover.inputs import units
from rollover.inputs.fields import KeyProblem, Section, Text, quantity
from rollover.vehicle.payload import Load


class LoadSpec(Section):
    """`y` splits the mass evenly between the sides, since the models are symmetric."""

    mass: Annotated[float, quantity(units.MASS, 0, 1e5)]
    x: Annotated[float, quantity(units.LENGTH, -10, 10)] = 0.0
    y: Annotated[float, quantity(units.LENGTH, 0, 2.5)] = 0.0
    height: Annotated[float, quantity(units.LENGTH, 0, 10)] | None = None
    above_cg: Annotated[float, quantity(units.LENGTH, -2, 10)] | None = None
    name: Text | None = None

    @model_validator(mode="after")
    def _has_one_height(self) -> LoadSpec:
        if (self.height is None) == (self.above_cg is None):
            raise KeyProblem(
                "give the height above the road, or 'above_cg', but not both", "height"
            )
        return self

    def build(self, cg_height: float) -> Load:
        height = cg_height + (self.above_cg or 0) if self.height is None else self.height
        return Load(self.mass, self.x, self.y, height)
