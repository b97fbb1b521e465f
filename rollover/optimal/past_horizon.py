"""Looks past a solve's horizon: can the vehicle still be held, with the steering continued?"""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

import numpy as np

from rollover.inputs.control_spec import Controller
from rollover.optimal.baseline import simple_laws
from rollover.results.summary import PastHorizon
from rollover.safety.checks import STOP_EVENTS
from rollover.simulation.run_setup import RunSetup
from rollover.simulation.simulator import Run
from rollover.vehicle.model import Model

_LEAST_LOOK, _LONGEST_LOOK = 2.5, 10.0  # s past the horizon
_INTERVAL = 0.01


def past_horizon(
    setup: RunSetup, model: Model, replay: Run, controller: Controller | None
) -> tuple[PastHorizon, list[str]]:
    """A summary and any warning. `replay` is on `model`, whose road cannot pull.

    A solve's own law carries on. Free forces end at the horizon, so simple laws take over.
    """
    steering = setup.steering.continued_from(setup.duration)
    look = round(
        float(np.clip(setup.steering.settled_time - setup.duration, _LEAST_LOOK, _LONGEST_LOOK)),
        1,
    )
    grid, state = np.linspace(0, look, round(look / _INTERVAL) + 1), replay.final_state
    simulator = setup.simulator.on_model(model)

    def runs() -> Iterator[Run]:
        for law in [controller] if controller else simple_laws(simulator.vehicle, state["speed"]):
            run = simulator.run(state, steering, grid, law)
            yield Run(run.time + setup.duration, run.signals, run.stop)

    def merit(run: Run) -> tuple[float, float]:
        """When it rolls over or spins, and when it tips up."""
        tip = run.tip_up_time(model)
        return run.time[-1] if run.stop in (
            "rollover",
            "spin",
        ) else inf, inf if tip is None else tip

    tried = []
    for run in [replay] if replay.stop else runs():
        tried.append(run)
        if merit(run) == (inf, inf):
            break
    best = max(tried, key=merit)
    lost, tip = merit(best)
    summary: PastHorizon = {
        "model": model.name,
        "duration_s": float(replay.time[-1]) if replay.stop else setup.duration + look,
        "tips": tip < inf,
        "time_s": tip if tip < inf else None,
        "time_to_rollover_s": float(lost - setup.duration)
        if best.stop == "rollover" and not replay.stop
        else None,
    }
    if min(lost, tip) == inf or replay.stop:
        return summary, []
    event = STOP_EVENTS[str(best.stop)] if lost < inf else "tips up"
    moment = lost if lost < inf else tip
    under = "under this law" if controller else "under the best of the laws tried"
    where = "" if model is setup.simulator.model else f" on the {model.name} model"
    remedy = "Use 'rollover synthesize'" if controller else "Set 'end_condition: true'"
    if setup.duration < setup.steering.settled_time - 1e-6:
        remedy += ", and solve the whole maneuver with 'duration: auto' and 'objective: handling'"
    elif setup.scenario.end_condition.enabled and not controller:
        remedy = "Lengthen the duration"
    return summary, [
        f"Past the horizon, with the steering continued, the vehicle {event}{where} at "
        f"{moment:.2f} s, {moment - setup.duration:.2f} s after the end, {under}. {remedy}."
    ]
