"""Keeps the first release's module paths importable, with a warning that names the new place."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old module, with those that now hold its content, or the part of it that has left.
MOVED = {
    "cli.display": "results.display inputs.text",
    "closed_loop": "studies.closed_loop",
    "course": "simulation.run_setup",
    "feedback": "optimal.gains",
    "formulation": "optimal.formulation control.laws",
    "measures": "safety.measures safety.input_warnings",
    "optimiser": "optimal.local_solve optimal.attempt",
    "plant": "simulation.plant control.actuators",
    "problem": "optimal.problem",
    "repair": "optimal.repair",
    "report": "optimal.solve_summary",
    "result": "results.result results.summary results.columns",
    "sampling": "simulation.digital_loop",
    "search": "optimal.multistart",
    "simulation": "simulation.simulator",
    "stability": "simulation.stability",
    "starts": "optimal.initial_guess",
    "steady_turn": "simulation.steady_turn",
    "stopwatch": "results.stopwatch",
    "verification": "safety.checks safety.constraints safety.verdict",
    "safety.checks": "safety.constraints",
    "inputs.control_spec": "inputs.controller control.sensors",
    "inputs.loading": "inputs.overrides",
    "inputs.scenario": "inputs.case",
    "inputs.steering_spec": "inputs.profiles",
    "inputs.sweep": "inputs.sweep",
    "inputs.synthesis_spec": "inputs.synthesis_spec",
    "inputs.vehicle_spec": "inputs.per_axle",
    "ocp.native": "ocp.compiler",
    "ocp.solvers": "ocp.solvers",
    "plots.study_figures": "plots.sweep",
    "studies.tipup": "results.summary studies.speed_search",
    "vehicle.model": "vehicle.signals",
    "vehicle.unsprung": "vehicle.parameters vehicle.model",
    "inputs.channel": "inputs.logs.channel",
    "inputs.log_mdf": "inputs.logs.mdf",
    "inputs.log_table": "inputs.logs.table inputs.logs.table_layout",
    "inputs.steering_log": "inputs.logs.steering inputs.logs.window inputs.logs.filtering",
    "output": "results",
    "output.animation": "plots.animation results.files",
    "output.c_code": "exporters.c_code",
    "output.export": "exporters.export",
    "output.figures": "plots.figures plots.study_figures plots.sweep results.files",
    "output.fmu": "exporters.fmu",
    "output.folder": "results.folder journal",
    "output.result_files": "results.files results.loading",
    "output.study_figures": "plots.study_figures plots.sweep",
    "output.style": "plots.style",
    "output.tables": "results.tables",
    "studies.minimax": "studies.synthesis.minimax",
    "studies.pools": "parallel.pools parallel.pool parallel.dask_pool",
    "studies.synthesis": "studies.synthesis.rounds",
    "studies.trials": "studies.synthesis.cases",
    "studies.worker": "parallel.worker",
}
RENAMED = {
    "course.Course": "RunSetup",
    "feedback.terms": "force_terms",
    "plant.Stop": "StopCondition",
    "plant.clip": "saturate",
    "result.Table": "SignalTable",
    "search.Memory": "WarmStarts",
    "search.Search": "Multistart",
    "verification.Verification": "Verdict",
    "starts.random_starts": "random_guesses",
    "inputs.sweep.Case": "SweepCase",
    "inputs.synthesis_spec.Plan": "SynthesisPlan",
    "ocp.solvers.judge": "status_of",
    "ocp.solvers.Watch": "IterationCallback",
    "output.animation.animation": "animation_file",
    "output.figures.result_figures": "figure_files",
    "studies.tipup.Trial": "TipUpTrial",
    "inputs.log_table.Table": "LogTable",
    "studies.minimax.Fitter": "GainFitter",
    "studies.trials.Case": "SynthesisCase",
    "studies.trials.Outcome": "TrialOutcome",
    "studies.trials.Trial": "SynthesisTrial",
}
_PREFIX = "rollover."


def forward_old_names(module: str, warn: bool = True) -> None:
    """Have a module look up each name that it lacks where its old content now is."""
    old = module.removeprefix(_PREFIX)
    homes = [_PREFIX + home for home in MOVED[old].split()]

    def attribute(name: str) -> object:
        new = RENAMED.get(f"{old}.{name}", name)
        for home in [] if name.startswith("__") else homes:
            # Only what is defined or imported there, so that a submodule can still be imported.
            if new in (content := vars(import_module(home))) and not isinstance(
                content[new], ModuleType
            ):
                if warn:
                    warnings.warn(f"{module}.{name} is now {home}.{new}", DeprecationWarning, 2)
                return content[new]
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    vars(sys.modules[module])["__getattr__"] = attribute


class _OldPaths:
    """The import system's last resort, so it is asked only for modules that have no file."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(_PREFIX) or name.removeprefix(_PREFIX) not in MOVED:
            return None
        return ModuleSpec(name, self, is_package=name == "rollover.output")  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        successor = MOVED[module.__name__.removeprefix(_PREFIX)].split()[0]
        warnings.warn(f"{module.__name__} has moved to {_PREFIX}{successor}", DeprecationWarning, 2)
        forward_old_names(module.__name__, warn=False)


def install() -> None:
    sys.meta_path.append(_OldPaths())
