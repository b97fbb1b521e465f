"""What a summary reports about a run: peaks, lift-off, effort, and doubts about the inputs."""

from __future__ import annotations

from math import ceil
from typing import Any

import numpy as np

from rollover.course import Course
from rollover.inputs.scenario import MAX_NODES
from rollover.inputs.units import DEGREE
from rollover.ocp.problem import Array
from rollover.plant import FORCES
from rollover.simulation import Run
from rollover.vehicle.parameters import SIDES, WHEELS
from rollover.verification import describe_stop

LEAST_PULL = 1.0  # N; less is not worth a warning
_LEAST_LIFT = 1e-3  # of the weight; a solution that rides on zero load is not lifting
_COARSE_STEERING = 0.05  # of the peak angle


def intervals(time: Array, values: Array, least_peak: float = 0.0) -> list[list[float]]:
    """Where `values` is above zero and reaches `least_peak`, with the crossings interpolated."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], values > 0, [0]])))

    def crossing(outside: int, inside: int) -> float:
        if not 0 <= outside < len(time):
            return float(time[inside])
        return float(np.interp(0, values[[outside, inside]], time[[outside, inside]]))

    return [
        [crossing(first - 1, first), crossing(after, after - 1)]
        for first, after in edges.reshape(-1, 2)
        if values[first:after].max() >= least_peak
    ]


def lift_off(run: Run) -> dict[str, list[list[float]]]:
    """When each side carries no load, and when no wheel does."""
    spans = {side: intervals(run.time, run[f"unloading_{side}"], _LEAST_LIFT) for side in SIDES}
    most = np.max([run[f"spring_load_{wheel}"] for wheel in WHEELS], axis=0)
    return spans | {"all_wheels": intervals(run.time, -most)}


def road_pull(run: Run) -> float:
    """The largest force with which the road holds one side down."""
    pulls = np.maximum(0, [-run[f"load_{wheel}"] for wheel in WHEELS])
    return float(max(pulls[0::2].sum(axis=0).max(), pulls[1::2].sum(axis=0).max()))


def peaks(course: Course, run: Run) -> dict[str, float]:
    """Power is what the four actuators deliver; what they absorb is not credited."""
    forces = [run[name] for name in FORCES] * 2
    rates = [run[f"stroke_rate_{wheel}"] for wheel in WHEELS]
    power = np.maximum(0, np.multiply(forces, rates)).sum(axis=0)
    model = course.scenario.equations
    values = {
        "force_N": run.peak(*FORCES),
        "power_W": float(power.max()),
        "energy_J": float(np.trapezoid(power, run.time)),
        "roll_rad": run.peak("roll"),
        "travel_m": run.peak(*model.strokes),
        "rollover_index": run.peak("rollover_index"),
        "lateral_accel_mps2": run.peak("lateral_accel"),
    }
    if model.lift_signals:
        values["two_wheel_lift_m"] = run.peak(*model.lift_signals)
        values["wheel_lift_m"] = run.peak(*(f"lift_{wheel}" for wheel in WHEELS))
    return values


def run_summary(course: Course, run: Run) -> dict[str, Any]:
    return {
        "stopped": run.stop and {"reason": run.stop, "time_s": float(run.time[-1])},
        "peaks": peaks(course, run),
        "lift_off_s": lift_off(run),
        "max_road_pull_N": road_pull(run),
    }


def run_warnings(course: Course, run: Run) -> list[str]:
    warnings = [*course.scenario.remarks.warnings, *_tire_range_warnings(course, run)]
    if airborne := lift_off(run)["all_wheels"]:
        total = sum(end - start for start, end in airborne)
        warnings.append(
            f"All four wheels are off the road for {total:.3f} s, first at {airborne[0][0]:.3f} s."
        )
    if course.reference.stop:
        warnings.append(
            f"On the reference path {describe_stop(course.reference)}, so tracking has no meaning "
            "after that. Shorten the duration or ease the maneuver."
        )
    return warnings


def _tire_range_warnings(course: Course, run: Run) -> list[str]:
    vehicle, warnings = course.simulator.vehicle, []
    valid, side = vehicle.tire.valid, getattr(vehicle.tire, "measured_side", 1)
    loads = np.maximum(0, [run[f"load_{wheel}"] for wheel in WHEELS])
    slips = [c.side * side * run[f"slip_{w}"] for c, w in zip(vehicle.corners, WHEELS, strict=True)]
    for name, values, low, high, unit, size in (
        ("load", loads, valid.min_load, valid.max_load, "N", 1),
        ("slip angle", np.array(slips), valid.min_slip, valid.max_slip, "deg", DEGREE),
    ):
        outside = ((values < low) | (values > high)).any(axis=0)
        if outside.any():
            warnings.append(
                f"The tire {name} spans {values.min() / size:.5g} to {values.max() / size:.5g} "
                f"{unit} and leaves the tire's valid range, {low / size:.5g} to "
                f"{high / size:.5g} {unit}, at {run.time[outside][0]:.2f} s. The formula is "
                "extrapolated there."
            )
    return warnings


def coarse_grid_warnings(course: Course) -> list[str]:
    """The optimiser sees the steering on its nodes alone."""
    steering, duration = course.steering, course.scenario.duration
    knots = steering.time[steering.time <= duration]
    peak = np.abs(steering(np.append(knots, duration))).max()

    def missed(nodes: int) -> float:
        grid = np.linspace(0, duration, nodes)
        seen = np.interp(knots, grid, steering(grid))
        return float(np.abs(steering(knots) - seen).max(initial=0))

    enough = nodes = course.scenario.N
    while enough < MAX_NODES and missed(enough) > _COARSE_STEERING * peak:
        enough = min(MAX_NODES, ceil(1.5 * enough))
    if enough == nodes:
        return []
    return [
        f"The grid is too coarse for the steering: it misses up to {missed(nodes) / DEGREE:.2f} "
        f"deg between nodes. Raise N to {enough}, or filter a log with steering.low_pass."
    ]
