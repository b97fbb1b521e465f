"""The figures of one result. The passive vehicle is drawn dashed beside the controlled one."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D

from rollover.inputs.units import DEGREE, KMH
from rollover.measures import describe_end
from rollover.output.folder import Files
from rollover.output.style import (
    BLUE,
    GREY,
    LIMIT,
    ORANGE,
    PASSIVE,
    RED,
    grid,
    legend_above,
    png,
    styled,
)
from rollover.result import Result
from rollover.vehicle.model import TIP_UP_LIFT
from rollover.vehicle.parameters import SIDES, WHEELS

_WHEEL_NAMES = dict(
    zip(WHEELS, ("front left", "front right", "rear left", "rear right"), strict=True)
)


def result_figures(result: Result) -> Files:
    drawings: dict[str, Callable[[Result], Figure]] = {
        "overview.png": overview,
        "path.png": path,
        "constraints.png": branches,
    }
    if "terms" in result.summary:
        drawings["terms.png"] = terms
    if result.scenario.equations.lift_signals:
        drawings["lift.png"] = lift
    if "scan" in result.summary:
        drawings["scan.png"] = speed_scan
    if "cases" in result.summary:
        drawings["margins.png"] = case_margins
    with styled():
        return {name: png(draw(result)) for name, draw in drawings.items()}


def _title(result: Result) -> str:
    scenario, name = result.scenario, str(result.summary["name"])[:40]
    status = result.status.replace("_", " ")
    return f"{name}: {scenario.model} model, {scenario.speed / KMH:.4g} km/h, {status}"


def _curves(
    axes: Axes,
    result: Result,
    label: str,
    size: float,
    names: Mapping[str, str],
    passive: bool = True,
) -> None:
    """`names` maps each signal to its legend entry."""
    for index, (name, entry) in enumerate(names.items()):
        (line,) = axes.plot(result.time, result.signals[name] / size, label=entry or None, zorder=3)
        if passive and result.passive:
            style: dict[str, Any] = PASSIVE | (
                {"color": line.get_color(), "alpha": 0.55} if len(names) > 1 else {}
            )
            last = index == len(names) - 1
            curve = Line2D(result.passive["t"], result.passive[name] / size, **style)
            # What happens as it falls would dwarf the rest, so that does not set the scale.
            (axes.add_artist if result.summary["passive"]["stopped"] else axes.add_line)(curve)
            axes.plot([], [], label="passive" if last else None, **PASSIVE)
    axes.set_ylabel(label)


def _limits(axes: Axes, result: Result, limit: Any, label: str = "limit") -> None:
    level = np.broadcast_to(limit, result.time.shape)
    axes.plot(result.time, level, label=label, **LIMIT)
    axes.plot(result.time, -level, **LIMIT)


def _finish(panels: list[Axes], bottom: int) -> None:
    for axes in panels:
        legend_above(axes)
    for axes in panels[-bottom:]:
        axes.set_xlabel("time (s)")


def _headline(axes: Axes, result: Result) -> None:
    """Roll over time, with how each run ends in words."""
    summary, runs = result.summary, [("passive", result.signals, result.summary, RED)]
    if result.passive:
        runs = [
            ("controlled", result.signals, summary, BLUE),
            ("passive", result.passive, summary["passive"], RED),
        ]
    for name, table, outcome, color in runs:
        label = f"{name}: {describe_end(outcome)}" if "end" in outcome else name
        style = "--" if name == "passive" and result.passive else "-"
        axes.plot(table["t"], table["roll"] / DEGREE, style, color=color, linewidth=2, label=label)
        if outcome["stopped"]:
            axes.plot(
                table["t"][-1],
                table["roll"][-1] / DEGREE,
                "X",
                color=color,
                markersize=10,
                clip_on=False,
            )
    axes.set_ylabel("roll (deg)")
    axes.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize=11, labelcolor="linecolor"
    )


def headline(result: Result) -> Figure:
    figure, (axes,) = grid(_title(result), 1, 1, height=2.6)
    figure.set_figwidth(10)
    _headline(axes, result)
    axes.set_xlabel("time (s)")
    return figure


def overview(result: Result) -> Figure:
    figure, (top, spare, *panels) = grid(_title(result), 5, 2, sharex=True)
    spare.remove()
    top.set_subplotspec(SubplotSpec(top.get_gridspec(), 0, 1))  # type: ignore[arg-type]
    top.tick_params(labelbottom=True)
    _headline(top, result)
    steer, force, left, right, index, travel, yaw, heave = panels
    scenario, vehicle = result.scenario, result.scenario.physical_vehicle()
    own = "controlled" if result.passive else "passive"
    _curves(steer, result, "road-wheel steer (deg)", DEGREE, {"steer": ""}, passive=False)
    forces = {f"force_{side}": side for side in SIDES}
    _curves(force, result, "force at each corner (kN)", 1e3, forces, passive=False)
    _limits(force, result, vehicle.max_force / 1e3)
    for axes, side, wheels in zip((left, right), SIDES, (WHEELS[0::2], WHEELS[1::2]), strict=True):
        loads = {
            f"load_{wheel}": axle for wheel, axle in zip(wheels, ("front", "rear"), strict=True)
        }
        _curves(axes, result, f"{side} wheel loads (kN)", 1e3, loads)
        axes.axhline(0, **LIMIT)
    _curves(index, result, "rollover index", 1, {"rollover_index": own})
    _limits(index, result, 1, "lift-off")
    strokes = {name: name.removeprefix("stroke_") for name in scenario.equations.strokes}
    _curves(travel, result, "suspension stroke (mm)", 1e-3, strokes, passive=len(strokes) <= 2)
    _limits(travel, result, vehicle.travel * 1e3)
    _curves(yaw, result, "yaw rate (deg/s)", DEGREE, {"yaw_rate": own})
    if "yaw_rate_target" in result.signals:
        asked = result.signals["yaw_rate_target"] / DEGREE
        yaw.plot(result.time, asked, "k", linewidth=0.8, label="driver's request")
    _curves(heave, result, "heave (mm)", 1e-3, {"heave": own})
    if not scenario.equations.lift_signals:  # roll and heave share the travel
        half_track = max(vehicle.front.track, vehicle.rear.track) / 2
        for_roll = np.maximum(vehicle.travel - np.abs(result.signals["heave"]), 0) / half_track
        for_heave = np.maximum(vehicle.travel - np.abs(result.signals["roll"]) * half_track, 0)
        _limits(top, result, for_roll / DEGREE)
        _limits(heave, result, for_heave * 1e3, "travel limit")
    _finish(panels, 2)
    return figure


def path(result: Result) -> Figure:
    figure, (plan, miss) = grid(_title(result), 2, 1, height=2.6)
    own, styles = "controlled" if result.passive else "passive", ({"zorder": 3}, PASSIVE)
    plan.plot(
        result.signals["x_ref"], result.signals["y_ref"], "k", linewidth=0.8, label="reference"
    )
    for table, label, style in zip(
        (result.signals, result.passive), (own, "passive"), styles, strict=True
    ):
        if table:
            plan.plot(table["x"], table["y"], label=label, **style)
            distance = np.hypot(table["x"] - table["x_ref"], table["y"] - table["y_ref"])
            miss.plot(table["t"], distance, label=label, **style)
    plan.set(xlabel="x (m)", ylabel="y (m)")
    miss.set(ylabel="distance from the reference (m)")
    _finish([plan, miss], 1)
    return figure


def branches(result: Result) -> Figure:
    """Either branch at or below zero satisfies a side's condition."""
    figure, panels = grid(_title(result), 2, 1, height=2.6, sharex=True)
    for axes, side in zip(panels, SIDES, strict=True):
        names = {f"unloading_{side}": "-load / weight", f"tipping_{side}": "tipping moment"}
        _curves(axes, result, f"{side} side (holds where either ≤ 0)", 1, names)
        axes.axhline(0, **LIMIT)
        for number, (start, end) in enumerate(result.summary["lift_off_s"][side]):
            label = None if number else "lifted off"
            axes.axvspan(start, end, color=GREY, alpha=0.2, linewidth=0, label=label)
    _finish(panels, 1)
    return figure


def terms(result: Result) -> Figure:
    figure, (axes,) = grid(_title(result), 1, 1, height=3.6)
    parts = {name: gain * result.signals[name] / 1e3 for name, gain in result.gains.items()}
    axes.plot(result.time, sum(parts.values()), "k", linewidth=3, alpha=0.3, label="sum")
    for name, part in parts.items():
        share = result.summary["terms"][name]["share"]
        axes.plot(result.time, part, label=f"{name.replace('_', ' ')} ({share:.0%})")
    axes.set(xlabel="time (s)", ylabel="left force (kN)")
    axes.legend()
    return figure


def lift(result: Result) -> Figure:
    figure, (axes,) = grid(_title(result), 1, 1, height=3.2)
    names = {f"lift_{wheel}": name for wheel, name in _WHEEL_NAMES.items()}
    _curves(axes, result, "height off the road (mm)", 1e-3, names)
    axes.axhline(TIP_UP_LIFT * 1e3, label="tip-up", **LIMIT)
    highest = max(result.signals[name].max() for name in names)
    axes.set(xlabel="time (s)", ylim=(-2, 1.2e3 * max(highest, 2 * TIP_UP_LIFT)))
    axes.legend(ncols=3)
    return figure


def speed_scan(result: Result) -> Figure:
    figure, (axes,) = grid(f"{result.summary['name']}: tip-up search", 1, 1, height=3.2)
    for tips, label, style in ((False, "stays down", "o"), (True, "tips up", "x")):
        rows = [row for row in result.summary["scan"] if row["tips"] == tips]
        speeds, rolls = ([row[key] for row in rows] for key in ("speed_mps", "peak_roll_rad"))
        color = RED if tips else None
        axes.plot(np.array(speeds) / KMH, np.array(rolls) / DEGREE, style, color=color, label=label)
    axes.set(xlabel="entry speed (km/h)", ylabel="peak roll (deg)", xmargin=0.03)
    axes.legend()
    return figure


def case_margins(result: Result) -> Figure:
    figure, (axes,) = grid(f"{result.summary['name']}: worst margin of each case", 1, 1, height=3.4)
    for group, marker, color in (("unseen", ".", ORANGE), ("fitted", "o", BLUE)):
        rows = [row for row in result.summary["cases"] if row["set"] == group]
        speeds = [row["speed_mps"] / KMH for row in rows]
        axes.plot(speeds, [row["margin"] for row in rows], marker, color=color, label=group)
    axes.axhline(0, **LIMIT)
    axes.set(xlabel="entry speed (km/h)", ylabel="safety margin", xmargin=0.03)
    axes.legend()
    return figure
