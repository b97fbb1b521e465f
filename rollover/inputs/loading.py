"""From a file or a mapping, with overrides, to a checked scenario or controller."""

from __future__ import annotations

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from rollover.errors import InputError
from rollover.inputs import units
from rollover.inputs.control_spec import Controller
from rollover.inputs.document import MAX_DEPTH, Document, Place, parse_document, read_document
from rollover.inputs.fields import Section, check, unknown_key_remedy
from rollover.inputs.presets import DEFAULT_VEHICLE, Resolver
from rollover.inputs.scenario import Remarks, Scenario
from rollover.inputs.steering_spec import LogSpec
from rollover.inputs.text import canonical, quoted
from rollover.inputs.tire_spec import MagicFormulaSpec
from rollover.inputs.vehicle_spec import PER_AXLE_KEYS, VehicleSpec, both_axles

Source = str | os.PathLike[str] | Mapping[str, Any]
Overrides = Mapping[str, Any]

# The key that a lone value stands for, when an override reaches below it.
_LONE_VALUES = {"vehicle": "base", "tire": "base", "actuator": "base", "initial_state": "base"}
_LONE_VALUES |= {"steering": "profile", "solver": "name", "end_condition": "enabled"}
_LONE_VALUES |= {"objective": "base"}
_HIGHWAY_SPEED = 200 * units.KMH


def load_scenario(source: Source, overrides: Overrides | None = None) -> Scenario:
    """Read a scenario file, or a mapping of the same keys. `overrides` has dotted keys."""
    return scenario_from(open_document(source, overrides, "scenario"))


def load_controller(source: Source, overrides: Overrides | None = None) -> Controller:
    """Read a controller file, or a mapping such as `{"gains": {"yaw_rate": -4796.2}}`."""
    return check(Controller, open_document(source, overrides, "controller"))


def as_scenario(source: Scenario | Source) -> Scenario:
    return source if isinstance(source, Scenario) else load_scenario(source)


def as_controller(source: Controller | Source | None) -> Controller | None:
    return source if source is None or isinstance(source, Controller) else load_controller(source)


def open_document(source: Source, overrides: Overrides | None, label: str) -> Document:
    if isinstance(source, Mapping):
        document = Document(copy.deepcopy(dict(source)), {(): Place(label, Path())})
    else:
        document = read_document(Path(source))
    for dotted, value in (overrides or {}).items():
        if not isinstance(value, Document):
            value = value.to_data() if isinstance(value, Section) else copy.deepcopy(value)
            value = Document(value, {(): Place(f"{document.places[()].label}, override", Path())})
        override(document, dotted, value)
    return document


def parse_assignment(text: str) -> tuple[str, Document]:
    """One `--set KEY=VALUE`. Paths in the value are relative to the working folder."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {quoted(text)}: expected KEY=VALUE, such as speed=70km/h")
    return key.strip(), parse_document(value, f"--set {quoted(text)}", Path(), numbered=False)


def override(document: Document, dotted: str, value: Document) -> None:
    """Set one dotted key."""
    key, _, rest = dotted.partition(".")
    if dotted.count(".") > MAX_DEPTH:
        raise value.error((), f"a key nested more than {MAX_DEPTH} deep; check its dots")
    if not rest:
        document.put(key, Document(copy.deepcopy(value.data), value.places))
        return
    part = document.part(key) if key in document.data else Document(None, {(): value.places[()]})
    if isinstance(part.data, dict):
        part.data = dict(part.data)  # the cases of a sweep share what they do not change
    else:
        lone = DEFAULT_VEHICLE if key == "vehicle" and part.data is None else part.data
        if lone is not None and key in PER_AXLE_KEYS:
            part.data = both_axles(lone)
        else:
            part.data = (
                {_LONE_VALUES[key]: lone} if lone is not None and key in _LONE_VALUES else {}
            )
    override(part, rest, value)
    document.put(key, part)


def scenario_from(source: Document) -> Scenario:
    """Resolve the presets and files that a document names, and check the whole."""
    document = Document({"vehicle": DEFAULT_VEHICLE} | source.data, dict(source.places))
    if "sweep" in document.data:
        raise document.error(
            ("sweep",), "this makes many cases; run the file with 'rollover batch'"
        )
    document.data.pop("synthesis", None)  # the rest of a synthesis file is an ordinary scenario
    resolver, warnings = Resolver(), []
    for kind in ("vehicle", "actuator"):
        if kind in document.data:
            document.put(kind, resolver.resolve(kind, document, kind))
    _require_whole_vehicle(document)
    log = _log_spec(document)
    if log is not None:
        document.data["steering"] = {"profile": "fishhook"}  # stands in while the rest is checked
    scenario = check(Scenario, document)
    if log is not None:
        from rollover.inputs.steering_log import read_steering_log

        trace = read_steering_log(log, document, scenario)
        document.data["steering"] = trace.section
        scenario = check(Scenario, document)
        resolver.notes.append(trace.note)
        warnings += trace.warnings
    warnings += _doubts(scenario)
    scenario._remarks = Remarks(document.places[()].label, tuple(resolver.notes), tuple(warnings))
    return scenario


def _require_whole_vehicle(document: Document) -> None:
    given, known = document.data["vehicle"], VehicleSpec.model_fields
    for key in given:
        if key not in known:
            remedy = unknown_key_remedy(key, [*known, "base"])
            raise document.error(("vehicle", key), f"unknown key; {remedy}")
    missing = [key for key, item in known.items() if item.is_required() and key not in given]
    if missing:
        remedy = f"add them, or start from a preset with 'base: {DEFAULT_VEHICLE}'"
        raise document.error(("vehicle",), f"lacks {', '.join(missing)}; {remedy}")


def _log_spec(document: Document) -> LogSpec | None:
    steering = document.data.get("steering")
    if not isinstance(steering, dict):
        steering = {"profile": steering}
    if canonical(str(steering.get("profile"))) != "file":
        return None
    document.data["steering"] = steering
    return check(LogSpec, document, ("steering",))


def _doubts(scenario: Scenario) -> list[str]:
    doubts, vehicle = [], scenario.vehicle
    if scenario.speed > _HIGHWAY_SPEED:
        doubts.append(f"The speed is {units.SPEED.show(scenario.speed)}. A bare number is in m/s.")
    if isinstance(vehicle.tire, MagicFormulaSpec):
        if vehicle.friction != 1:
            doubts.append(
                f"vehicle.friction multiplies the Magic Formula tire's force by "
                f"{vehicle.friction:g}. Set it to 1 to use the tire as measured."
            )
        if vehicle.tire.slip_sign < 0:
            doubts.append(
                "The tire's force rises with the slip angle (PKY1 · PKY2 > 0), against ISO axes, "
                "so its slip angle is read with the opposite sign."
            )
    return doubts
