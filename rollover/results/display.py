"""Summaries as short, readable text."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from rollover.datatypes import Data
from rollover.inputs.text import printable
from rollover.inputs.units import (
    DEGREE,
    FORCE,
    FORCE_RATE,
    FREQUENCY,
    KMH,
    LENGTH,
    MPH,
    POWER,
    TORQUE,
)
from rollover.results.comparison import show_signal
from rollover.results.summary import (
    ENDINGS,
    GOOD_STATUSES,
    TEST_NAMES,
    AssessSummary,
    FitSummary,
    Row,
    SimulationSummary,
    SizeSummary,
    SolveSummary,
    Summary,
    SynthesisSummary,
    TipUpSummary,
    TipUpTrial,
    WorstCaseSummary,
)
from rollover.safety.checks import show
from rollover.safety.measures import RunMeasures, describe_end
from rollover.vehicle.signals import WHEEL_NAMES

_MOST_ROWS, _MOST_SENSITIVITIES = 30, 12


def _cell(value: object) -> str:
    return (
        "-"
        if value is None
        else f"{value:.5g}"
        if isinstance(value, float)
        else printable(str(value))
    )


def table(rows: Iterable[Sequence[object]]) -> list[str]:
    cells = [list(map(_cell, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def _headline(summary: Summary) -> list[str]:
    setting = f"{summary['model']} model, {summary['constraints']} constraints"
    lines = [f"{printable(summary['name'])}: {summary['status']} ({setting})"]
    return lines + ([f"  {summary['message']}"] if summary["message"] else [])


def _peaks(summary: RunMeasures) -> str:
    peaks = summary["peaks"]
    parts = [
        f"roll {peaks['roll_rad'] / DEGREE:.1f} deg",
        f"travel {peaks['travel_m'] * 1e3:.0f} mm",
        f"rollover index {peaks['rollover_index']:.2f}",
    ]
    if "sideslip_rad" in peaks:
        parts.append(f"sideslip {peaks['sideslip_rad'] / DEGREE:.1f} deg")
    if "two_wheel_lift_m" in peaks:
        parts.append(f"two-wheel lift {peaks['two_wheel_lift_m'] * 1e3:.0f} mm")
    return ", ".join(parts)


def _ends(summary: Summary) -> list[tuple[str, str]]:
    if "end" not in summary:  # the first release did not store it
        return []
    if not summary["passive"]:
        return [("passive", describe_end(summary))]
    return [("controlled", describe_end(summary)), ("passive", describe_end(summary["passive"]))]


def _lift_off(summary: Summary) -> str:
    parts = []
    for side, spans in summary["lift_off_s"].items():
        times = [f"{start:.2f}-{end:.2f}" for start, end in spans[:5]] + ["..."] * (len(spans) > 5)
        parts += [f"{side.replace('_', ' ')} {', '.join(times)} s"] if spans else []
    return "; ".join(parts) or "none of a whole side"


def show_power(watts: float) -> str:
    return f"{watts:.0f} W" if watts < 100 else f"{watts / 1e3:.2f} kW"


def _run_rows(summary: Summary) -> list[tuple[str, str]]:
    peaks, rows = summary["peaks"], [("peaks", _peaks(summary))]
    if summary["passive"]:
        effort = f"{peaks['force_N'] / 1e3:.2f} kN peak, {show_power(peaks['power_W'])} peak"
        if not summary["passive"]["stopped"]:
            rows.append(("passive peaks", _peaks(summary["passive"])))
        rows.append(("actuators", f"{effort}, {peaks['energy_J'] / 1e3:.2f} kJ"))
        if "brake_N" in peaks:
            left = summary["end"]["speed_mps"] / KMH
            rows.append(
                ("brakes", f"{peaks['brake_N'] / 1e3:.2f} kN peak; {left:.1f} km/h at the end")
            )
    if path := summary.get("path"):
        error = f"{path['peak_error_m']:.3f} m peak, {path['rms_error_m']:.3f} m RMS"
        angle, rate = path["peak_steer_rad"] / DEGREE, path["peak_steer_rate_radps"] / DEGREE
        rows.append(("path error", f"{error}, over {path['distance_m']:.0f} m"))
        rows.append(("steering", f"up to {angle:.1f} deg and {rate:.0f} deg/s at the road wheels"))
    if moment := summary.get("max_pitch_moment_Nm"):
        rows.append(("pitch lock", f"holds up to {moment / 1e3:.2f} kN m"))
    margins, drifts = [], []
    for name, check in summary["checks"].items():
        label = name.removeprefix("replayed_").removeprefix("limit_").replace("_", " ")
        if name.startswith("replayed_"):
            drifts.append(f"{label} within {show(-check['margin'], check['unit'])}")
        else:
            plain = show(round(check["margin"], 4) + 0.0, check["unit"])
            margins.append(f"{label} {check.get('margin_text', plain)}")
    rows += [("lift-off", _lift_off(summary)), ("margins", ", ".join(margins))]
    return rows + ([("replay", ", ".join(drifts))] if drifts else [])


def solve(summary: SolveSummary) -> list[str]:
    if summary["objective"] is None:
        return _headline(summary)
    solver, starts = summary["solver"], summary["starts"]
    errors = f"tracking {summary['tracking']:.5g} m^2 s"
    if "weights" in summary and not summary["weights"]["tracking"]:
        errors = f"yaw-rate error {summary['yaw_rate_error_radps'] / DEGREE:.1f} deg/s RMS"
    rows = [*_ends(summary), ("objective", f"{summary['objective']:.5g} ({errors})")]
    for name, term in summary.get("terms", {}).items():
        remark = ", dominant" if term["dominant"] else ""
        share = f"{term['share']:.0%} of the force{remark}"
        share = "no effect" if name in summary["gains_without_effect"] else share
        rows.append((f"gain on {name}", f"{summary['gains'][name]:.1f} ({share})"))
    if "front_share" in summary:
        rows.append(("front share", f"{summary['front_share']:.2f}"))
    rows += _run_rows(summary)
    if len(starts["objectives"]) > 1:
        reached = ", ".join(
            f"{value:.4g}" if value is not None else "failed" for value in starts["objectives"]
        )
        rows.append(("starts", f"{reached} (spread {starts['spread']:.0%})"))
    repairs = f"; repaired by {', '.join(solver['repairs'])}" if solver["repairs"] else ""
    seconds = summary["timings_s"].get("solve", 0)
    linear = f" ({solver['linear_solver']})" if "linear_solver" in solver else ""
    work = f"{solver['name']}{linear}, {solver['iterations']} iterations in {seconds:.1f} s"
    grid = f", on {summary['N']} points over {summary['duration_s']:g} s" if "N" in summary else ""
    rows.append(("solver", f"{work}{grid}{repairs}"))
    lines = _headline(summary) + table(rows)
    if ranked := summary.get("sensitivity"):
        header = ("1% more of", "changes the objective by", "for each SI unit")
        cells = [(r["key"], f"{r['elasticity']:+.3g}%", f"{r['derivative']:+.3g}") for r in ranked]
        lines += ["", *table([header, *cells[:_MOST_SENSITIVITIES]])]
    dominant = [name for name, term in summary.get("terms", {}).items() if term["dominant"]]
    if 0 < len(dominant) < len(summary["gains"]):
        lines.append(f"To solve again with {' and '.join(dominant)} alone, add --dominant.")
    return lines


def simulate(summary: SimulationSummary) -> list[str]:
    rows = [*_ends(summary), ("tracking", f"{summary['tracking']:.5g} m^2 s")]
    if (objective := summary.get("objective")) is not None:
        rows.append(("objective", f"{objective:.5g}"))
    rows += _run_rows(summary)
    for name, row in summary.get("measured", {}).items():
        error, size = (show_signal(name, row[key]) for key in ("rms_error", "rms_measured"))
        rows.append((f"measured {name}", f"off by {error} RMS, of {size}"))
    return _headline(summary) + table(rows)


def fit(summary: FitSummary) -> list[str]:
    values = [("in SI", "start", "fitted", "standard uncertainty")]
    for row in summary["parameters"]:
        doubt = f"{row['uncertainty']:.2g}" if row["determined"] else "not determined"
        values.append((row["key"], f"{row['start']:.5g}", f"{row['value']:.5g}", doubt))
    errors = [("RMS", "data", "measured", "error before", "error after")]
    for error in summary["errors"]:
        sizes = (error["rms_measured"], error["rms_error_before"], error["rms_error"])
        measured, before, after = (show_signal(error["signal"], size) for size in sizes)
        errors.append((error["signal"], error["data"].replace("_", " "), measured, before, after))
    heading = f"{printable(summary['name'])}: {summary['status']} ({summary['model']} model)"
    lines = [heading, *_headline(summary)[1:], *table(values), "", *table(errors)]
    if offsets := summary.get("offsets"):
        shown = [
            (
                row["signal"],
                *(show_signal(row["signal"], row[key]) for key in ("value", "uncertainty")),
            )
            for row in offsets
        ]
        lines += ["", *table([("sensor", "offset", "standard uncertainty"), *shown])]
    if grip := summary.get("grip_used"):
        used = f"{grip['front']:.0%} of the front tires' grip and {grip['rear']:.0%} of the rear's"
        lines.append(f"The log uses {used}. Only a log near the limit shows a tire's peak.")
    return lines


def _unloading(value: float) -> str:
    if value < 0:
        return f"{value:.2f}, so each side keeps at least {-value:.0%} of the weight"
    return f"{value:.2f}, and a side lifts above 0"


def worst_case(summary: WorstCaseSummary) -> list[str]:
    found = summary["worst_steering"]
    angle, rate = found["max_angle_rad"] / DEGREE, found["max_rate_radps"] / DEGREE
    limits = f"{angle:.3g} deg and {rate:.3g} deg/s"
    rows = [
        ("searched", f"from {_speed(found['speed_mps'])}, within {limits} at the road wheels"),
        ("worst unloading", _unloading(found["unloading"])),
    ]
    return _headline(summary) + table([*rows, *_ends(summary), *_run_rows(summary)])


def _outcome(trial: TipUpTrial) -> str:
    if trial["tips"]:
        return f"tips up at {trial['tip_up_time_s']:.2f} s"
    lift = trial["two_wheel_lift_m"]
    state = "stays down" if trial.get("status", "safe") == "safe" else "stays down, past a limit"
    state = "spins" if trial["stopped"] == "spin" else state
    return state + (f", lift {lift * 1e3:.0f} mm" if lift else "")


def _speed(speed: float) -> str:
    return f"{speed / KMH:.1f} km/h ({speed / MPH:.1f} mph)"


def _from_speed(speed: float | None, low: float, tip_up: float | None) -> str:
    if speed is None:
        return "not up to the tip-up speed" if tip_up else "at no speed that was tried"
    return _speed(speed) + " or less" * (speed == low)


def tipup(summary: TipUpSummary) -> list[str]:
    speed, (low, high) = summary["tipup_speed_mps"], summary["searched_mps"]
    found = f"none from {low / KMH:.4g} to {high / KMH:.4g} km/h"
    spin = summary.get("spin_speed_mps")
    facts = [
        ("tip-up speed", _speed(speed) if speed else "none seen before a spin" if spin else found),
        *([("90% interval", _interval(summary))] if "uncertainty" in summary else []),
        *([("spin speed", _speed(spin))] if spin else []),
        *(
            (f"exceeds the limit on {name.replace('_', ' ')}", _from_speed(first, low, speed))
            for name, first in summary.get("limit_speeds_mps", {}).items()
        ),
        ("static stability factor", f"{summary['static_stability_factor']:.2f}"),
    ]
    if "cleared" in summary:
        facts = [*cleared_facts(summary), *facts]
        return [*_headline(summary), *table(facts), *_how_sure(summary)]
    if not (ladder := summary["ladder"]):
        return [
            *_headline(summary),
            *table([("steering", "the worst found at each speed"), *facts]),
        ]
    rows = [("mph", "km/h", *(f"{trial['first_turn']} first" for trial in ladder[:2]))]
    for one, other in zip(ladder[::2], ladder[1::2], strict=True):
        speeds = (f"{one['speed_mps'] / MPH:g}", f"{one['speed_mps'] / KMH:.1f}")
        rows.append((*speeds, _outcome(one), _outcome(other)))
    return [*_headline(summary), *table(facts), "", *table(rows), *_how_sure(summary)]


def cleared_facts(summary: TipUpSummary) -> list[tuple[str, str]]:
    cleared, (low, high) = summary["cleared"], summary["searched_mps"]

    def up_to(speed: float | None) -> str:
        if speed is None:
            return "at no speed that was tried"
        return f"up to {_speed(speed)}" + ", the highest speed tried" * (speed >= high)

    first = cleared["from_mps"] or low
    facts = [
        (
            "the driver clears it",
            f"from {first / KMH:.1f} km/h " * (first > low) + up_to(cleared["speed_mps"]),
        )
    ]
    if speed := cleared["fails_at_mps"]:
        facts.append((f"at {speed / KMH:.1f} km/h", f"it {ENDINGS[str(cleared['ended_by'])]}"))
    if "bound_mps" in cleared:
        facts.append(("optimal steering clears it", up_to(cleared["bound_mps"])))
    return facts


def _interval(summary: TipUpSummary) -> str:
    """An end is open on whichever side of the range the chance leaves it."""
    (low, high), first = summary["searched_mps"], summary["uncertainty"]["curve"]["chance"][0]
    ends = [
        f"{end / KMH:.0f}"
        if end
        else f"under {low / KMH:.4g}"
        if first > share
        else f"over {high / KMH:.4g}"
        for end, share in zip(summary["tipup_interval_mps"], (0.05, 0.95), strict=True)
    ]
    return f"{' to '.join(dict.fromkeys(ends))} km/h"


def _how_sure(summary: TipUpSummary) -> list[str]:
    if not (found := summary.get("uncertainty")):
        return ["This speed is for exact values. To see how sure it is, add --uncertainty."]
    chances = [
        (f"{row['speed_mps'] / MPH:g}", f"{row['speed_mps'] / KMH:.1f}", f"{row['chance']:.0%}")
        for row in found["chances"]
    ]
    shares = [
        (
            row["key"],
            f"{row['value']:.4g} +- {row['deviation']:.2g}" + " (default)" * row["is_default"],
            f"{row['share']:.0%}",
        )
        for row in found["shares"][:_MOST_SENSITIVITIES]
    ]
    lines = ["", *table([("mph", "km/h", "chance of a tip-up by then"), *chances])]
    return lines + (
        ["", *table([("value", "in SI", "share of the spread"), *shares])] if shares else []
    )


def synthesize(summary: SynthesisSummary) -> list[str]:
    speeds, gains = summary["speeds_mps"], summary["gain_table"]
    law = [("km/h", *(f"{speed / KMH:.1f}" for speed in speeds))]
    law += [(name, *(f"{gain:.0f}" for gain in row)) for name, row in gains.items()]
    for name, row in summary.get("schedule", {}).items():
        law.append((name, *(f"{value:.{0 if max(row) > 100 else 2}f}" for value in row)))
    law.append(
        (
            "slowest decay (1/s)",
            *(f"{rate:.2f}" for rate in summary["straight_running"]["decay_rates"]),
        )
    )
    sets = [
        ("", *(key.replace("_", " ") for key in summary["fitted"])),
        ("fitted", *summary["fitted"].values()),
        ("unseen", *summary["unseen"].values()),
        *([("retried", *summary["retried"].values())] if "retried" in summary else []),
        *([("worst steering", *summary["searched"].values())] if "searched" in summary else []),
    ]
    worst = [("worst case", summary["worst_case"]), *_ends(summary)]
    worst += [(f"its {name}", text) for name, text in _run_rows(summary) if name != "actuators"]
    return [
        *_headline(summary),
        *table(law),
        "",
        *table(sets),
        "",
        *table([*_qualities(summary), *worst]),
    ]


def _qualities(summary: SynthesisSummary) -> list[tuple[str, str]]:
    if "peak_power_W" not in summary:  # the first release did not store them
        return []
    loop, calm = summary["straight_running"], summary["calm"]
    gain, delay = loop["gain_margin"], loop["delay_margin_s"]
    peak, mean = show_power(summary["peak_power_W"]), show_power(summary["mean_power_W"])
    rows = [
        ("gain margin", "unlimited" if gain is None else f"{gain:.2g} times"),
        ("delay margin", "unlimited" if delay is None else f"{1e3 * delay:.0f} ms more"),
        ("sensor noise", f"at most {loop['noise_share']:.1%} of the force limit, RMS"),
        ("power", f"{peak} peak, {mean} mean, the most of all cases"),
    ]
    if "peak_force_N" in summary:
        force, stroke = summary["peak_force_N"] / 1e3, summary["peak_stroke_m"] * 1e3
        rows.append(
            ("force and stroke", f"{force:.2f} kN and {stroke:.0f} mm, the most of all cases")
        )
    if calm:
        lean = f"{calm['extra_lean_rad'] / DEGREE:+.2f} deg beyond the passive lean"
        rows.append(("daily driving", f"at most {lean} ({calm['worst_case']})"))
    return [*rows, ("dropped", ", ".join(summary["dropped_signals"]) or "no signal")]


SIZED_FOR = {
    "bound": "free forces that know the maneuver: a bound, so a real controller needs more",
    "controller": "the given controller",
    "synthesis": "a law that was synthesized for this value",
}
_SIZE_UNITS = {"max_force": FORCE, "max_power": POWER, "rate_limit": FORCE_RATE}
_SIZE_UNITS |= {"bandwidth": FREQUENCY, "travel": LENGTH, "max_torque": TORQUE}


def sized_value(key: str, value: float) -> str:
    return _SIZE_UNITS[key.partition(".")[2]].show(value)


def least_in_words(summary: SizeSummary) -> str:
    """With no failure below it, the value is only the lowest that was tried."""
    key, value = summary["least"]["key"], summary["least"]["value"]
    return (
        sized_value(key, value) + " or less" * (not summary["largest_failure"]) if value else "none"
    )


def size(summary: SizeSummary) -> list[str]:
    key, value = summary["least"]["key"], summary["least"]["value"]
    shown = partial(sized_value, key)
    rows = [(f"least {key}", least_in_words(summary))]
    rows += [("for", SIZED_FOR[summary["sized_for"]]), ("decided by", summary["deciding_case"])]
    if not value:
        return _headline(summary) + table(rows)
    if failure := summary["largest_failure"]:
        rows.append((f"at {shown(failure['value'])}", failure["reason"]))
    corners = [("peak of all cases", "force, kN", "speed, m/s", "stroke, mm", "power, kW")]
    for wheel, own in summary["actuators"].items():
        sizes = (
            own["force_N"] / 1e3,
            own["speed_mps"],
            own["stroke_m"] * 1e3,
            own["power_W"] / 1e3,
        )
        corners.append((WHEEL_NAMES[wheel], *(f"{size:.3g}" for size in sizes)))  # type: ignore[arg-type]
    return [*_headline(summary), *table([*rows, *_run_rows(summary)]), "", *table(corners)]


# For each column of an assessment: its two lines of heading, its unit and its format.
_RUN_COLUMNS = {
    "speed_mps": ("entry", "km/h", KMH, ".1f"),
    "amplitude_A": ("steer", "A", 1, ".3g"),
    "yaw_ratio_1s": ("yaw rate", "at 1 s", 1, ".0%"),
    "yaw_ratio_1_75s": ("yaw rate", "at 1.75 s", 1, ".0%"),
    "lateral_displacement_m": ("moves", "m", 1, ".2f"),
    "peak_rollover_index": ("rollover", "index", 1, ".2f"),
    "two_wheel_lift_m": ("lift", "mm", 1e-3, ".0f"),
    "peak_sideslip_rad": ("sideslip", "deg", DEGREE, ".1f"),
    "exit_speed_mps": ("exit", "km/h", KMH, ".1f"),
}


def criteria_in_words(summary: AssessSummary) -> str:
    limits = summary["criteria"]
    if summary["test"] == "ncap":
        lift = limits.get("two_wheel_lift_m")
        return f"two-wheel lift below {lift * 1e3:g} mm; no spin" if lift else "no rollover or spin"
    return (
        f"yaw rate at most {limits['yaw_ratio_1s']:.0%} and {limits['yaw_ratio_1_75s']:.0%} of its "
        f"peak; from 5 A, moves at least {limits['lateral_displacement_m']:g} m; no tip-up or spin"
    )


def _run_verdict(row: Row) -> str:
    if row["passes"]:
        return "passes"
    if row["tips"] or row["stopped"] == "spin":
        return "FAILS: tips up" if row["tips"] else "FAILS: spins"
    causes = ["yaw rate"] * (
        False in (row.get("yaw_ratio_1s_passes"), row.get("yaw_ratio_1_75s_passes"))
    )
    causes += ["displacement"] * (row.get("lateral_displacement_passes") is False)
    causes += [name.replace("_", " ") for name in row["broken_limits"].split()]
    return f"FAILS: {', '.join(causes) or row['reason']}"


def assess(summary: AssessSummary) -> list[str]:
    facts = [
        ("modelled on", TEST_NAMES[summary["test"]]),
        ("criteria", criteria_in_words(summary)),
        ("A", f"{summary['steer_for_0_3_g_rad'] / DEGREE:.1f} deg at the hand wheel"),
        ("signals saved", summary["shown_run"]),
    ]
    columns = {key: column for key, column in _RUN_COLUMNS.items() if key in summary["runs"][0]}
    rows: list[Sequence[object]] = [
        ("first", *(column[0] for column in columns.values()), ""),
        ("turn", *(column[1] for column in columns.values()), ""),
    ]
    for row in summary["runs"]:
        cells = [
            None if row[key] is None else format(row[key] / unit, style)
            for key, (_, _, unit, style) in columns.items()
        ]
        rows.append((row["first_turn"], *cells, _run_verdict(row)))
    return [*_headline(summary), *table(facts), "", *table(rows)]


def describe(summary: Summary) -> list[str]:
    """What its command prints of one run, without the notes and warnings."""
    tables: dict[str, Callable[..., list[str]]] = {"solve": solve, "simulate": simulate, "fit": fit}
    tables |= {"tipup": tipup, "synthesize": synthesize, "worst-case": worst_case, "size": size}
    tables |= {"assess": assess}
    return tables[summary["command"]](summary)


def results(rows: Sequence[Row]) -> list[str]:
    """A long table keeps the results that are not good."""
    shown = [row for row in rows if len(rows) <= _MOST_ROWS or row["status"] not in GOOD_STATUSES]
    columns = ["name", "status", "objective", "tracking", "peak_force_N", "peak_rollover_index"]
    columns[3:3] = ["objective_over_bound"] * any("objective_over_bound" in row for row in rows)
    lines = table([columns, *([row.get(key) for key in columns] for row in shown[:_MOST_ROWS])])
    reasons = [
        f"  {printable(row['name'])}: {printable(row['reason'])}"
        for row in shown[:_MOST_ROWS]
        if row.get("reason")
    ]
    return lines + reasons if shown else []


def batch(summary: Mapping[str, Data], rows: Sequence[Row]) -> list[str]:
    counts = ", ".join(f"{count} {status}" for status, count in summary["counts"].items())
    reused = f" ({summary['reused']} kept from an earlier run)" if summary["reused"] else ""
    return [f"{summary['cases']} cases: {counts}{reused}", *results(rows)]
