"""Places `start` and `end` on a log's clock."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from rollover.errors import InputError
from rollover.inputs.log_spec import LogSpec, TimeOfDay
from rollover.inputs.logs.clock import DAY, from_hhmmss
from rollover.inputs.logs.time_scale import Clock

_ONE_O_CLOCK = 10_000  # as HHMMSS


def chosen_span(
    spec: LogSpec, clocks: list[Clock], error: Callable[[str, str], InputError]
) -> tuple[float, float]:
    """The window's start, in seconds from the first sample, and its length."""
    edges = {"start": 0.0, "end": float(clocks[0].time[-1])}
    for key in edges:
        if (moment := getattr(spec, key)) is not None:
            if not (readings := _readings(moment, clocks)):
                raise error(key, _outside(moment, clocks))
            edges[key] = readings[0]
    if edges["end"] - edges["start"] < 1e-6:
        raise error("start", "no time is left after this; choose an earlier start")
    return edges["start"], edges["end"] - edges["start"]


def span_doubts(spec: LogSpec, clocks: list[Clock]) -> list[str]:
    """Where `start` and `end` could well mean another stretch. Each follows the log's name."""
    span, step = clocks[0].time[-1] + 1e-6, clocks[0].time[-1] / len(clocks[0].time)
    # Zero is the first sample however it is counted.
    moments = [moment for moment in (spec.start, spec.end) if isinstance(moment, float) and moment]
    origins = [clock.origin for clock in clocks if not clock.is_time_of_day]
    fitting = [[o for o in origins if 0 <= round(moment - o, 6) <= span] for moment in moments]
    doubts = []
    if any(fitting) and not all(fitting):
        doubts.append(
            ": one of steering.start and steering.end is taken on the log's own clock, and the "
            "other from its first sample. Give both on its own clock."
        )
    if any(found and np.ptp(found) > step for found in fitting):
        doubts.append(
            " has two clocks on which the window could lie, and the one that starts nearer to zero "
            "is used. Set steering.time_column to choose."
        )
    # Stamps that start at zero are the time elapsed.
    of_day = [clock for clock in clocks if clock.is_time_of_day and clock.origin >= 1]
    for moment in moments if of_day else []:
        readings = _readings(moment, of_day) + _within(_on_stamps(_hhmmss(moment), of_day), span)
        if readings and np.ptp(readings) > step:
            doubts.append(
                f": {moment:g} is taken as seconds, though it is also a time of day in this log as "
                "HHMMSS or on its clock. Write a time of day with colons, as in 00:00:30."
            )
    return doubts


def _readings(moment: float | TimeOfDay, clocks: list[Clock]) -> list[float]:
    """Those within the log, the best first: on its own clock, from its first sample, on stamps."""
    span = float(clocks[0].time[-1])
    origins = sorted((clock.origin for clock in clocks if not clock.is_time_of_day), key=abs)
    if isinstance(moment, TimeOfDay):
        # Within one minute, HHMMSS cannot be told from seconds.
        written = float(moment.text.replace(":", ""))
        offsets = [written - origin for origin in origins if origin % 100 + span < 60]
        return _within(offsets + _on_stamps(moment.seconds, clocks), span)
    # Without an hour, 130 is more likely seconds on a stopwatch than 00:01:30.
    of_day = _hhmmss(moment) if moment >= _ONE_O_CLOCK else moment
    offsets = [*(moment - origin for origin in origins), moment]
    return _within(offsets + _on_stamps(of_day, clocks), span)


def _hhmmss(moment: float) -> float:
    is_valid = 0 <= moment < 240_000 and moment % 100 < 60 and moment % 10_000 < 6000
    return float(from_hhmmss(np.array([moment]))[0]) if is_valid else np.nan


def _on_stamps(seconds: float, clocks: list[Clock]) -> list[float]:
    return [round(seconds - c.origin, 6) % DAY for c in clocks if c.is_time_of_day and seconds >= 0]


def _within(offsets: list[float], span: float) -> list[float]:
    return [min(at, span) for offset in offsets if 0 <= (at := round(offset, 6)) <= span + 1e-6]


def _outside(moment: float | TimeOfDay, clocks: list[Clock]) -> str:
    origin, span = 0 if clocks[0].is_time_of_day else clocks[0].origin, clocks[0].time[-1]
    covered = f"{origin:.13g} s to {origin + span:.13g} s"
    for first in [clock.origin for clock in clocks if clock.is_time_of_day][:1]:
        covered += f", or from {_with_colons(first)} to {_with_colons(first + span)}"
    shown = moment.text if isinstance(moment, TimeOfDay) else f"{moment:.13g} s"
    return f"{shown} is outside the log; choose a time from {covered}"


def _with_colons(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds, 3) % DAY, 60)
    return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
