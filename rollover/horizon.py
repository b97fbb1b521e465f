"""Looks past a solve's horizon: can the vehicle still be held, with the steering continued?"""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from typing import Any

import numpy as np

from rollover.baseline import simple_laws
from rollover.course import Course
from rollover.inputs.control_spec import Controller
from rollover.inputs.fields import AUTO
from rollover.simulation import Run
from rollover.vehicle.model import Model
from rollover.verification import STOP_EVENTS

_LEAST_LOOK, _LONGEST_LOOK = 2.5, 10.0  # s past the horizon
_INTERVAL = 0.01


def past_horizon(
    course: Course, model: Model, replay: Run, controller: Controller | None
) -> tuple[dict[str, Any], list[str]]:
    """A summary and any warning. `replay` is on `model`, whose road cannot pull.

    A solve's own law carries on. Free forces end at the horizon, so simple laws take over.
    """
    steering = course.steering.continued_from(course.duration)
    look = round(
        float(np.clip(course.steering.settled_time - course.duration, _LEAST_LOOK, _LONGEST_LOOK)),
        1,
    )
    grid, state = np.linspace(0, look, round(look / _INTERVAL) + 1), replay.final_state
    simulator = course.simulator.on_model(model)

    def runs() -> Iterator[Run]:
        for law in [controller] if controller else simple_laws(simulator.vehicle, state["speed"]):
            run = simulator.run(state, steering, grid, law)
            yield Run(run.time + course.duration, run.signals, run.stop)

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
    summary = {
        "model": model.name,
        "duration_s": course.duration + look,
        "tips": tip < inf,
        "time_s": tip if tip < inf else None,
        "time_to_rollover_s": float(lost - course.duration) if best.stop == "rollover" else None,
    }
    if min(lost, tip) == inf or replay.stop:
        return summary, []
    event = STOP_EVENTS[str(best.stop)] if lost < inf else "tips up"
    moment = lost if lost < inf else tip
    under = "under this law" if controller else "under the best of the laws tried"
    where = "" if model is course.simulator.model else f" on the {model.name} model"
    remedy = (
        "Lengthen the duration"
        if course.scenario.duration == AUTO or course.duration >= course.steering.settled_time
        else "Solve the whole maneuver with 'duration: auto' and 'objective: handling'"
    )
    remedy += ", or use 'rollover synthesize'" if controller else ", or set end_condition"
    return summary, [
        f"Past the horizon, with the steering continued, the vehicle {event}{where} at "
        f"{moment:.2f} s, {moment - course.duration:.2f} s after the end, {under}. {remedy}."
    ]
