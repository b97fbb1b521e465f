"""A controller file: a feedback law, and the record of how it was judged."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from typing import Annotated, TypeVar

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from rollover.control.braking import BRAKE_READINGS, ON_NUMBERS, BrakeLaw
from rollover.control.laws import EVEN_SHARE, LinearLaw
from rollover.control.policy import OwnController
from rollover.control.sensors import MAX_PLAUSIBLE_SPEED, SENSORS
from rollover.datatypes import Array
from rollover.errors import InputError
from rollover.inputs import units
from rollover.inputs.brake_spec import STABILITY_CONTROL, BrakingSpec, one_or_row
from rollover.inputs.control_spec import GAIN, SampleTime, by_signal
from rollover.inputs.document import Document
from rollover.inputs.fields import (
    FORMAT_VERSION,
    Flag,
    FormatVersion,
    KeyProblem,
    Number,
    Section,
    Text,
    check,
    choice,
    integer,
    quantity,
)
from rollover.inputs.vehicle_spec import ForceLimit
from rollover.vehicle.parameters import Vehicle
from rollover.vehicle.signals import CORNER_FORCES
from rollover.warning_codes import Code, CodedWarning

MAX_TABLE_SPEEDS = 100


_GAIN_OR_ROW = one_or_row(GAIN)


class Judgement(Section):
    """How a law was judged, and over what range. `law` is the checksum of the law it is about."""

    by: Text
    status: Text
    law: Text
    reason: Text | None = None
    vehicle: Text | None = None
    model: Text | None = None
    pitch: Annotated[str, choice("free", "held")] | None = None  # none before any model pitched
    actuator: Text | None = None
    road: Text | None = None
    maneuvers: tuple[Text, ...] = ()
    lowest_speed: Annotated[float, quantity(units.SPEED, 0)] | None = None
    highest_speed: Annotated[float, quantity(units.SPEED, 0)] | None = None
    duration: Annotated[float, quantity(units.TIME, 0)] | None = None
    variation: dict[str, Number] | None = None
    cases: Annotated[int, integer(1, 10**9)] = 1
    sample_time: SampleTime | None = None
    max_force: Annotated[float, quantity(units.FORCE, 0)] | None = None
    whole_maneuvers: Flag = True
    caveats: tuple[Text, ...] = ()


@dataclass(frozen=True)
class _Reading:
    """What loading found. It has no part in equality."""

    warnings: tuple[CodedWarning, ...] = field(default=(), compare=False)


class Controller(Section):
    """A linear feedback law for the suspension, with an optional law for the brakes.

    The law multiplies each signal by its gain, adds up the results, and limits the sum to
    `max_force`. Each left corner gets that force, and each right corner gets the opposite force.

    Create one with `rollover.load_controller`, and pass it to `rollover.simulate` or to a study.

    Attributes
    ----------
    gains : dict
        The gain on each signal, in N per SI unit. A scheduled gain has one value per speed.
    speeds : tuple of float or None
        The speeds of the gain schedule, in m/s. The law interpolates linearly between them, and
        keeps the end values outside their range.
    dead_band : float, tuple of float or None
        A force in N that is subtracted from the magnitude of the sum. A smaller sum gives no force.
    front_share : float, tuple of float or None
        The front axle's share of the roll moment, as one number or one per speed. If it is set,
        each corner gets its own force.
    braking : BrakingSpec or None
        The law for the brakes. With it, `gains` may be empty.
    max_force, sample_time : float or None
        The force limit at each corner in N, and the time between samples in s.
    name : str or None
        The law's name in figures and in exported code.
    judged : Judgement or None
        A record of how the solve or synthesis that found the law checked it.
    format_version : int
        The version of the controller file's format.

    Examples
    --------
    >>> import rollover
    >>> law = rollover.load_controller({"speeds": [10, 30], "gains": {"yaw_rate": [-2000, -6000]}})
    >>> law.force({"yaw_rate": 0.5}, speed=20)
    -2000.0
    """

    format_version: FormatVersion = FORMAT_VERSION
    name: Text | None = None
    max_force: ForceLimit | None = None
    sample_time: SampleTime | None = None
    speeds: tuple[Annotated[float, quantity(units.SPEED, 0, MAX_PLAUSIBLE_SPEED)], ...] | None = (
        None
    )
    gains: Annotated[
        dict[str, float | tuple[float, ...]], by_signal(dict.fromkeys(SENSORS, _GAIN_OR_ROW))
    ] = Field(default_factory=dict)
    front_share: (
        Annotated[float | tuple[float, ...], one_or_row(quantity(units.NUMBER, 0, 1))] | None
    ) = None
    dead_band: (
        Annotated[float | tuple[float, ...], one_or_row(quantity(units.FORCE, 0, 1e7))] | None
    ) = None
    braking: BrakingSpec | None = None
    judged: Judgement | None = None
    _reading: _Reading = PrivateAttr(default=_Reading())

    @model_validator(mode="after")
    def _table_is_whole(self) -> Controller:
        speeds = self.speeds or ()
        if not (self.gains or self.braking):
            raise KeyProblem("no gains; give one such as {yaw_rate: -4796.2}", "gains")
        if len(speeds) > MAX_TABLE_SPEEDS or any(b - a < 0.01 for a, b in pairwise(speeds)):
            raise KeyProblem(f"give up to {MAX_TABLE_SPEEDS} speeds in increasing order", "speeds")
        for name, gain in self.gains.items():
            if isinstance(gain, tuple) and (not gain or len(gain) != len(speeds)):
                counts = f"{len(gain)} gains for {len(speeds)} speeds"
                raise KeyProblem(f"{counts}; give one gain for each of 'speeds'", "gains", name)
        rows = {("front_share",): self.front_share, ("dead_band",): self.dead_band}
        for keys, row in [*rows.items(), *((("braking", k), r) for k, r in self.braking or ())]:
            if isinstance(row, tuple) and not 0 < len(row) == len(speeds):
                raise KeyProblem("give one value, or one for each of 'speeds'", *keys)
        return self

    @property
    def warnings(self) -> tuple[CodedWarning, ...]:
        """Warnings about values in the controller file that may have been misread."""
        return self._reading.warnings

    @property
    def constant_gains(self) -> dict[str, float]:
        """The gains that do not vary with speed."""
        return {name: gain for name, gain in self.gains.items() if not isinstance(gain, tuple)}

    @property
    def readings(self) -> tuple[str, ...]:
        """The sensors that the law reads, besides the speed."""
        return tuple(dict.fromkeys([*self.gains, *(BRAKE_READINGS if self.braking else ())]))

    @property
    def reads_speed(self) -> bool:
        """Whether any of its commands depends on the speed."""
        return len(self.speeds or ()) > 1 or self.braking is not None

    def table(self) -> tuple[Array, Array]:
        """Get the gains as a full table.

        Returns
        -------
        speeds, gains : numpy.ndarray
            A column of gains for each speed, with a row for every signal that a law may read.
        """
        speeds = np.array(self.speeds or (0.0,))
        rows = [np.full(len(speeds), self.gains.get(name, 0.0)) for name in SENSORS]
        return speeds, np.array(rows)

    def schedule(self) -> Array:
        """Get the whole gain schedule as one array, with a column for each speed.

        Returns
        -------
        numpy.ndarray
            A row of speeds, the rows of `table`, and a row each of dead bands and of front shares.
        """
        speeds, gains = self.table()
        share = EVEN_SHARE if self.front_share is None else self.front_share
        more = [np.full(len(speeds), row) for row in (self.dead_band or 0, share)]
        return np.vstack([speeds, gains, *more])

    def brake_schedule(self) -> Array:
        """Get the law for the brakes over speed.

        Returns
        -------
        numpy.ndarray
            A row of speeds, and a row for each number of a `BrakeLaw`. Without `braking`, that
            law never brakes.

        Raises
        ------
        InputError
            If the law still lacks a default that depends on the vehicle. Use the `controller` of a
            result, which has all of them filled in.
        """
        speeds = self.speeds or (0.0,)
        rows = [getattr(self.braking or _NO_BRAKING, name) for name in BrakeLaw._fields]
        if None in rows:
            raise InputError(
                "braking: this law is sized from a vehicle when it runs; run it with 'rollover "
                "simulate', and use the controller.yaml of that result"
            )
        return np.array([speeds, *(np.broadcast_to(row, len(speeds)) for row in rows)])

    def brake_forces(self, signals: Mapping[str, float], speed: float) -> dict[str, float]:
        """Evaluate the law for the brakes once.

        Parameters
        ----------
        signals : mapping
            A reading in SI of the roll rate, the yaw rate, the lateral acceleration and the steer.
        speed : float
            In m/s.

        Returns
        -------
        dict
            The commands `brake_fl` and `brake_fr`, in N.
        """
        speeds, *rows = self.brake_schedule()
        law = BrakeLaw(*(float(np.interp(speed, speeds, row)) for row in rows))
        commands = law.commands({**signals, "speed": speed}, ON_NUMBERS)
        return {name: float(command) for name, command in commands.items()}

    def at(self, speed: float) -> LinearLaw:
        """Get the law at one speed, before its force limit.

        Parameters
        ----------
        speed : float
            In m/s.

        Returns
        -------
        LinearLaw
            Its `gains`, `dead_band` and `front_share` are single numbers.
        """
        speeds, *rows = self.schedule()
        law = LinearLaw.of_column([float(np.interp(speed, speeds, row)) for row in rows])
        gains = {name: gain for name, gain in law.gains.items() if name in self.gains}
        return law._replace(gains=gains, dead_band=law.dead_band or None)

    def corner_forces(self, signals: Mapping[str, float], speed: float = 0.0) -> dict[str, float]:
        """Evaluate the law once, for each corner.

        Parameters
        ----------
        signals : mapping
            A reading in SI of every signal that has a gain.
        speed : float
            The vehicle's speed in m/s. It matters only if the law has `speeds`.

        Returns
        -------
        dict
            `force_fl`, `force_fr`, `force_rl` and `force_rr`, in N.

        Raises
        ------
        KeyError
            If a reading is missing.
        """
        commands, limit = self.at(speed).commands(signals, CORNER_FORCES), self.max_force or inf
        return {
            name: float(np.clip(float(value), -limit, limit)) for name, value in commands.items()
        }

    def force(self, signals: Mapping[str, float], speed: float = 0.0) -> float:
        """Evaluate the law once.

        Parameters
        ----------
        signals : mapping
            A reading in SI of every signal that has a gain.
        speed : float
            The vehicle's speed in m/s. It matters only if the law has `speeds`.

        Returns
        -------
        float
            The force at each left corner, in N. With a front share it is the mean of the two.

        Raises
        ------
        KeyError
            If a reading is missing.
        """
        forces = self.corner_forces(signals, speed)
        return (forces["force_fl"] + forces["force_rl"]) / 2


AnyController = Controller | OwnController
Law = TypeVar("Law")
_NO_BRAKING = BrakeLaw(1.0, *[0.0] * (len(BrakeLaw._fields) - 1))


def stability_control() -> Controller:
    braking = BrakingSpec.model_construct()
    return Controller.model_construct(name=STABILITY_CONTROL, braking=braking, sample_time=0.01)


def sized_for(law: Law, vehicle: Vehicle) -> Law:
    """With each number of its `braking` that is left out taken from this vehicle."""
    if not (isinstance(law, Controller) and law.braking):
        return law
    if not (missing := [name for name, value in law.braking if value is None]):
        return law
    usual = BrakeLaw.sized_for(vehicle)
    values = {name: float(f"{getattr(usual, name):.4g}") for name in missing}
    return law.model_copy(update={"braking": law.braking.model_copy(update=values)})


def require_plain_law(law: Controller) -> None:
    """Runs and exports read a law's table, so they would ignore a method that replaces it."""
    for name in ("force", "corner_forces"):
        if getattr(type(law), name) is not getattr(Controller, name):
            raise InputError(
                f"{type(law).__name__}: this overrides Controller.{name}, which no run and no "
                "export calls; write it as a class with reset() and step(time, signals)"
            )


def controller_from(document: Document) -> Controller:
    document.known_keys = (*Controller.model_fields, *(f"gains.{name}" for name in SENSORS))
    law = check(Controller, document)
    law._reading = _Reading(tuple(Code.ENCODING.warnings(*document.encoding_warnings())))
    return law
