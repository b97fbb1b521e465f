"""What a result found, in plain words."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from rollover.datatypes import Data
from rollover.inputs.units import DEGREE
from rollover.results import display
from rollover.results.report.wording import speed, speed_range, words
from rollover.results.result import Result
from rollover.results.summary import TEST_NAMES
from rollover.safety.verdict import STOP_EVENTS
from rollover.warning_codes import Code

_PEAKS = ("force_N", "speed_mps", "stroke_m", "power_W")


class Finding(NamedTuple):
    """`mark` is `holds`, `fails`, or `finding` where the answer is neither good nor bad.

    `lines` is the command's own table, for a kind of result that has no sentences here.
    """

    mark: str
    headline: str
    remarks: tuple[str, ...] = ()
    lines: tuple[str, ...] = ()


def printed_lines(result: Result) -> tuple[str, ...]:
    """What the command printed. A later release may have stored a kind that this one lacks."""
    try:
        return tuple(display.describe(result.summary))
    except KeyError:
        return ()


def finding_of(result: Result) -> Finding:
    summary: Data = result.summary
    tell = _KINDS.get(summary["command"])
    found = tell(summary) if tell else _of_another_kind(result)
    remarks = [summary["message"] if tell else "", *found.remarks]
    if summary.get("cut_short"):
        remarks.append("The simulation ends too early to show the whole outcome; see the warnings.")
    falls = [
        text
        for text, code in zip(result.warnings, result.warning_codes, strict=True)
        if code == Code.LOST_AFTER_END
    ]
    if falls and found.mark == "holds":
        headline = f"{found.headline} But the vehicle is lost after the run has ended."
        found = found._replace(mark="finding", headline=headline)
    skids = [text for text in result.warnings if getattr(text, "code", "") == Code.SKID]
    return found._replace(remarks=tuple(filter(None, [*remarks, *falls[:1], *skids[:1]])))


def _peaks(summary: Data) -> tuple[str, ...]:
    peaks, passive = summary["peaks"], summary["passive"]
    parts = [f"the rollover index reaches {peaks['rollover_index']:.2f}"]
    parts += [
        f"{name} {peaks[f'{name}_rad'] / DEGREE:.1f}°"
        for name in ("roll", "sideslip")
        if f"{name}_rad" in peaks
    ]
    text = f"At its peak, {', '.join(parts[:-1])} and {parts[-1]}."
    if not passive:
        return (text,)
    effort = f"{peaks['force_N'] / 1e3:.2f} kN at a corner, and {peaks['power_W'] / 1e3:.2f} kW"
    if "brake_N" in peaks:
        effort += f", and a wheel brakes with up to {peaks['brake_N'] / 1e3:.2f} kN"
    if stop := passive["stopped"]:
        without = f"the vehicle {STOP_EVENTS[stop['reason']]} at {stop['time_s']:.2f} s"
    else:
        without = f"the rollover index reaches {passive['peaks']['rollover_index']:.2f}"
    return (f"{text} The actuators use up to {effort}. Without control, {without}.",)


def _solve(summary: Data) -> Finding:
    forces = "forces" if "brake_N" in summary["peaks"] else "suspension forces"
    what = "feedback gains" if summary.get("gains") else forces
    if summary["status"] not in ("verified", "feasible"):
        headline = {
            "infeasible": "No control was found that keeps the vehicle within its limits.",
            "failed_verification": f"The {what} that were found failed their check by simulation.",
        }.get(summary["status"], "The optimisation did not finish, so it gives no answer.")
        return Finding("fails", headline, ("Its figures show a failed attempt, not a result.",))
    remarks = ["They may not be the best ones."] * (summary["status"] == "feasible")
    if not summary.get("gains") and summary["status"] == "verified":
        remarks.append(
            "These forces are planned with the whole maneuver known in advance, which no "
            "controller in a vehicle can do. They show what is possible at best."
        )
    headline = f"The {what} that were found keep the vehicle within its limits."
    return Finding("holds", headline, (*remarks, *_peaks(summary)))


def _simulate(summary: Data) -> Finding:
    if summary["status"] == "safe":
        return Finding("holds", "The vehicle stays within its limits.", _peaks(summary))
    if stop := summary["stopped"]:
        return Finding("fails", f"The vehicle {STOP_EVENTS[stop['reason']]}.")
    event = "tips up" if summary.get("tip_up_time_s") is not None else "breaks a limit"
    return Finding("fails", f"The vehicle {event}.", _peaks(summary))


def _tipup(summary: Data) -> Finding:
    found, spin = summary["tipup_speed_mps"], summary.get("spin_speed_mps")
    low, high = summary["searched_mps"]
    headline = f"No tip-up was found from {speed_range(low, high)}."
    remarks = []
    if found:
        headline = f"The vehicle tips up at {speed(found)}{' or below' * (found <= low)}."
    if spin:
        remarks += [headline] * bool(found)
        headline = f"The vehicle spins at {speed(spin)}."
    if "cleared" in summary:
        first, *others = (f"{n.capitalize()} {text}." for n, text in display.cleared_facts(summary))
        headline, remarks = first, [*others, headline, *remarks]
    if "uncertainty" in summary:
        interval = display._interval(summary)
        remarks.append(f"With the uncertain values, the 90% interval of that speed is {interval}.")
    else:
        remarks.append("This takes every value of the vehicle as exact.")
    sought = "up to the tip-up speed" if found else "at any speed that was tried"
    remarks += [
        f"The limit on {words(name)} is first exceeded at {speed(at)}{' or below' * (at <= low)}."
        if at
        else f"The limit on {words(name)} is not exceeded {sought}."
        for name, at in (summary.get("limit_speeds_mps") or {}).items()
    ]
    return Finding("finding", headline, tuple(remarks))


def _worst_case(summary: Data) -> Finding:
    if summary["status"] == "tips":
        return Finding("fails", "A driver can tip the vehicle up by steering alone.")
    if summary["status"] == "violated":
        return Finding("fails", "A driver can take the vehicle past a limit by steering alone.")
    caution = "The search cannot try every steering, so this is no proof."
    headline = "No steering was found that tips the vehicle up."
    return Finding("finding", headline, (caution, *_peaks(summary)))


def _synthesize(summary: Data) -> Finding:
    cases = summary["fitted"]["cases"] + summary["unseen"]["cases"]
    if summary["status"] != "verified":
        return Finding("fails", "No controller was found that meets all the requirements.")
    unseen = f"{summary['unseen']['cases']} of these cases played no part in its design."
    return Finding("holds", f"A controller was found that holds in {cases} cases.", (unseen,))


def _fit(summary: Data) -> Finding:
    doubtful = [words(row["key"]) for row in summary["parameters"] if not row["determined"]]
    remarks = (f"The log does not determine: {', '.join(doubtful)}.",) if doubtful else ()
    if summary["status"] == "fitted":
        return Finding("finding", "The vehicle's values were fitted to a measured log.", remarks)
    return Finding("fails", "The model does not follow the measured log well.", remarks)


def _size(summary: Data) -> Finding:
    key, value = summary["least"]["key"], summary["least"]["value"]
    quantity = words(key.partition(".")[2].removeprefix("max_"))
    if value is None:
        return Finding(
            "fails", f"No {quantity} that was tried keeps the vehicle within its limits."
        )
    headline = f"The least {quantity} that keeps the vehicle within its limits is "
    remarks = [f"That is for {display.SIZED_FOR[summary['sized_for']]}."]
    most = {name: max(own[name] for own in summary["actuators"].values()) for name in _PEAKS}
    remarks.append(
        f"Over all cases, one corner needs up to {most['force_N'] / 1e3:.2f} kN, "
        f"{most['speed_mps']:.2f} m/s, {most['stroke_m'] * 1e3:.0f} mm of stroke and "
        f"{most['power_W'] / 1e3:.2f} kW."
    )
    return Finding("holds", f"{headline}{display.least_in_words(summary)}.", tuple(remarks))


def _assess(summary: Data) -> Finding:
    series = f"the series modelled on {TEST_NAMES[summary['test']]}"
    caution = "This is a simulation, and no evidence of compliance."
    if summary["status"] != "passes":
        return Finding("fails", f"The vehicle fails {series}.")
    headline = f"The vehicle passes all {len(summary['runs'])} runs of {series}."
    shown = f"The run with the highest rollover index is {summary['shown_run']}."
    return Finding("holds", headline, (shown, *_peaks(summary), caution))


def _of_another_kind(result: Result) -> Finding:
    summary, lines = result.summary, printed_lines(result)[1:]
    headline = f"The {summary['command']} study ended with the status “{words(result.status)}”."
    remarks = () if lines else (summary["message"] or "",)
    return Finding("finding" if result.ok else "fails", headline, remarks, lines)


_KINDS: dict[str, Callable[[Data], Finding]] = {
    "solve": _solve,
    "simulate": _simulate,
    "tipup": _tipup,
    "worst-case": _worst_case,
    "synthesize": _synthesize,
    "fit": _fit,
    "size": _size,
    "assess": _assess,
}
