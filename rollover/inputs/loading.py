"""From a file or a mapping, with overrides, to a checked scenario or controller."""

from __future__ import annotations

from rollover.inputs.control_spec import Controller
from rollover.inputs.fields import check
from rollover.inputs.overrides import Overrides, Source, open_document
from rollover.inputs.scenario import Scenario, scenario_from
from rollover.moved import forward_old_names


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


forward_old_names(__name__)
