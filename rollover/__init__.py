"""Active-suspension forces that keep a vehicle from rolling over, checked by replay."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from rollover.errors import InputError, OutputError, RolloverError, SimulationError
from rollover.version import __version__

if TYPE_CHECKING:
    from rollover.closed_loop import simulate
    from rollover.inputs.control_spec import Controller
    from rollover.inputs.loading import load_controller, load_scenario
    from rollover.inputs.scenario import Scenario
    from rollover.output.export import export
    from rollover.output.result_files import load_result
    from rollover.problem import Problem, build, solve
    from rollover.result import Result
    from rollover.studies.batch import batch
    from rollover.studies.compare import compare
    from rollover.studies.synthesis import synthesize
    from rollover.studies.tipup import tipup

# Imported on first use, so that each command pays only for what it needs.
_HOMES = {
    "Controller": "inputs.control_spec",
    "Problem": "problem",
    "Result": "result",
    "Scenario": "inputs.scenario",
    "batch": "studies.batch",
    "build": "problem",
    "compare": "studies.compare",
    "export": "output.export",
    "load_controller": "inputs.loading",
    "load_result": "output.result_files",
    "load_scenario": "inputs.loading",
    "simulate": "closed_loop",
    "solve": "problem",
    "synthesize": "studies.synthesis",
    "tipup": "studies.tipup",
}
__all__ = [
    "Controller",
    "InputError",
    "OutputError",
    "Problem",
    "Result",
    "RolloverError",
    "Scenario",
    "SimulationError",
    "__version__",
    "batch",
    "build",
    "compare",
    "export",
    "load_controller",
    "load_result",
    "load_scenario",
    "simulate",
    "solve",
    "synthesize",
    "tipup",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rollover' has no attribute {name!r}")
    return getattr(import_module(f"rollover.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
