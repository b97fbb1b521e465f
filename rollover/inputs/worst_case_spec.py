"""The `worst_case` section: what a driver can do with the steering."""

from __future__ import annotations

from typing import Annotated

from rollover.inputs import units
from rollover.inputs.control_spec import Seed
from rollover.inputs.fields import Section, integer, quantity
from rollover.inputs.steering_spec import Rate, Where
from rollover.inputs.units import DEGREE

_USUAL_ANGLE, _USUAL_RATE = 270 * DEGREE, 720 * DEGREE  # at the hand wheel


class WorstCaseSpec(Section):
    """`at` says where the limits that are given are measured."""

    max_angle: Annotated[float, quantity(units.ANGLE, 0, 100, above=True)] | None = None
    max_rate: Rate | None = None
    at: Where = "hand_wheel"
    duration: Annotated[float, quantity(units.TIME, 0.5, 15)] = 6.0
    starts: Annotated[int, integer(1, 100)] = 6
    seed: Seed = 0

    @property
    def needs_ratio(self) -> bool:
        return self.at == "hand_wheel" or None in (self.max_angle, self.max_rate)

    def road_limits(self, ratio: float) -> tuple[float, float]:
        """Of the angle and the rate, at the road wheels."""
        own = ratio if self.at == "hand_wheel" else 1
        return (
            _USUAL_ANGLE / ratio if self.max_angle is None else self.max_angle / own,
            _USUAL_RATE / ratio if self.max_rate is None else self.max_rate / own,
        )
