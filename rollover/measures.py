"""What a summary reports about a run: peaks, lift-off, effort, and doubts about the inputs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from rollover.course import Course
from rollover.inputs.fields import AUTO
from rollover.inputs.scenario import MAX_NODES
from rollover.inputs.units import DEGREE
from rollover.ocp.problem import Array
from rollover.plant import FORCES
from rollover.simulation import Run
from rollover.vehicle.parameters import SIDES, WHEELS
from rollover.verification import STOP_EVENTS, describe_stop

LEAST_PULL = 1.0  # N; less is not worth a warning
_COARSE_STEERING = 0.05  # of the peak angle
_REST_TIME = 0.25  # s; the roll rate also passes through zero in mid-swing
_LEAST_LIFT = 1e-3  # of the weight; a solution that rides on zero load is not lifting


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


def yaw_rate_error(course: Course, run: Run) -> float:
    """The RMS difference from the yaw rate that the driver asks for."""
    error = run["yaw_rate"] - course.yaw_rate_target(run)
    return float(np.sqrt(np.trapezoid(error**2, run.time) / (run.time[-1] or 1)))


def describe_end(summary: Mapping[str, Any]) -> str:
    """How a run ends, from its `run_summary`."""
    if stopped := summary["stopped"]:
        return f"{STOP_EVENTS[stopped['reason']]} at {stopped['time_s']:.2f} s"
    end = summary["end"]
    if end["at_rest"]:
        return f"comes to rest upright, at {abs(end['roll_rad']) / DEGREE:.1f} deg of roll"
    roll, rate = end["roll_rad"] / DEGREE, end["roll_rate_radps"] / DEGREE
    motion = f"{roll:.1f} deg of roll and {rate:.0f} deg/s"
    return f"ends {'upright' if end['upright'] else 'with one side unloaded'}, at {motion}"


def end_state(course: Course, run: Run) -> dict[str, Any]:
    """It is `upright` with both sides loaded, and `at_rest` if its roll has also died down."""
    last = run.final_state
    upright = run.stop != "rollover" and all(
        last[f"unloading_{side}"] < -_LEAST_LIFT for side in SIDES
    )
    closing = run.time >= run.time[-1] - _REST_TIME
    still = np.abs(run["roll_rate"][closing]).max() <= course.scenario.end_condition.roll_rate
    return {
        "upright": upright,
        "at_rest": bool(upright and still and not run.stop),
        "roll_rad": last["roll"],
        "roll_rate_radps": last["roll_rate"],
    }


def run_summary(course: Course, run: Run) -> dict[str, Any]:
    return {
        "stopped": run.stop and {"reason": run.stop, "time_s": float(run.time[-1])},
        "end": end_state(course, run),
        "peaks": peaks(course, run),
        "lift_off_s": lift_off(run),
        "max_road_pull_N": road_pull(run),
    }


def run_warnings(course: Course, run: Run, tracks: bool = True) -> list[str]:
    warnings = [*course.scenario.remarks.warnings, *_tire_range_warnings(course, run)]
    if airborne := lift_off(run)["all_wheels"]:
        total = sum(end - start for start, end in airborne)
        warnings.append(
            f"All four wheels are off the road for {total:.3f} s, first at {airborne[0][0]:.3f} s."
        )
    if tracks and course.reference.stop:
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
    steering, duration, nodes = course.steering, course.duration, len(course.nodes)
    enough = steering.nodes_to_follow(duration, _COARSE_STEERING, nodes, MAX_NODES)
    if enough == nodes or course.scenario.N == AUTO:
        return []
    return [
        "The grid is too coarse for the steering: it misses up to "
        f"{steering.missed_by(duration, nodes) / DEGREE:.2f} deg between nodes. Raise N to "
        f"{enough}, or filter a log with steering.low_pass."
    ]
