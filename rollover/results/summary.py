"""What `summary.json` holds, as typed records. docs/commands.md explains the keys."""

from __future__ import annotations

import platform
from typing import NotRequired, TypedDict

import casadi as ca
import numpy as np

from rollover.datatypes import Data
from rollover.inputs.fields import FORMAT_VERSION
from rollover.safety.checks import CheckRecord
from rollover.safety.horizon import PastHorizon
from rollover.safety.measures import CornerPeaks, RunMeasures
from rollover.safety.objective import Score
from rollover.simulation.run_setup import RunSetup
from rollover.version import __version__
from rollover.warning_codes import CodedWarning

GOOD_STATUSES = (
    "verified",
    "feasible",
    "safe",
    "found",
    "none_in_range",
    "fitted",
    "none_found",
    "passes",
)
ENDINGS = {
    "tip_up": "tips up",
    "spin": "spins",
    "cones": "hits the cones",
    "corridor": "leaves the corridor",
    "unfinished": "does not reach the end",
}
TEST_NAMES = {"ncap": "NCAP's fishhook", "fmvss126": "FMVSS 126"}

Row = dict[str, Data]  # of a CSV file


class SolverCall(TypedDict):
    stage: str
    solver: str
    linear_solver: NotRequired[str]
    N: int
    status: str
    iterations: int
    ran_out: NotRequired[bool]  # of iterations
    seconds: float


class SolverRecord(TypedDict):
    name: str
    linear_solver: NotRequired[str]
    status: str
    iterations: int
    repairs: list[str]
    calls: list[SolverCall]


class Starts(TypedDict):
    """The objective that each start reached, and the largest's relative excess over the least."""

    objectives: list[float | None]
    spread: float


class ForceTerm(TypedDict):
    """One term of a feedback law."""

    rms_N: float
    share: float
    dominant: bool


class Reversal(TypedDict):
    """When a fishhook reverses on roll rate, and the law of the run that timed it."""

    time_s: float
    gains: dict[str, float]
    upright: bool


class NoPullReplay(RunMeasures):
    tracking: float
    constraints_hold: bool


class AllSignals(TypedDict):
    """The solve that the dominant signals were chosen from."""

    objective: float | None
    gains: dict[str, float]
    terms: dict[str, ForceTerm]


class Sensitivity(TypedDict):
    """`elasticity` is the objective's change in percent, for one percent more of `value`."""

    key: str
    value: float
    derivative: float
    elasticity: float


class TipUpTrial(TypedDict):
    speed_mps: float
    first_turn: str
    status: str
    tips: bool
    tip_up_time_s: float | None
    peak_roll_rad: float
    peak_rollover_index: float
    broken_limits: str
    two_wheel_lift_m: float | None
    stopped: str | None
    ends_lifted: bool
    ended_by: NotRequired[str | None]


class ClearedSpeed(TypedDict):
    """A route is cleared from `from_mps` to `speed_mps`, and `ended_by` says what fails above that.

    That is `tip_up`, `spin`, `cones`, `corridor` or `unfinished`. A course also has `bound_mps`,
    the highest speed that was cleared with optimal steering.
    """

    from_mps: float | None
    speed_mps: float | None
    fails_at_mps: float | None
    ended_by: str | None
    bound_mps: NotRequired[float | None]


class SpreadShare(TypedDict):
    """One value's `share` of the spread. `deviation` is its standard deviation in SI."""

    key: str
    value: float
    deviation: float
    is_default: bool
    share: float


class Uncertainty(TypedDict):
    """A `chance` is that of a tip-up at or below its speed. `samples` lack the model's error."""

    chances: list[dict[str, float]]
    curve: dict[str, list[float]]
    shares: list[SpreadShare]
    samples: list[Row]


class Tally(TypedDict):
    """How a law does on a set of cases."""

    cases: int
    failed: int
    tip_ups: int
    spins: int
    worst_margin: float


class Stability(TypedDict):
    """Of straight running. A margin is None where no gain or delay makes it unstable."""

    stable: bool
    decay_rates: list[float]
    gain_margin: NotRequired[float | None]
    delay_margin_s: NotRequired[float | None]
    noise_share: NotRequired[float]


class Calm(TypedDict):
    """The most that a law adds to the passive lean in daily driving."""

    cases: int
    extra_lean_rad: float
    brakes_in: NotRequired[str]
    worst_case: str


class Deviation(TypedDict):
    """Of a simulated signal from its measurement, in SI."""

    rms_error: float
    rms_measured: float


class FitError(Deviation):
    """`data` is `fitted` or `held_out`. `rms_error_before` is that of the starting values."""

    signal: str
    data: str
    rms_error_before: float


class FittedValue(TypedDict):
    """In SI. `uncertainty` is one standard deviation, and `doubt` why it is not `determined`."""

    key: str
    start: float
    value: float
    uncertainty: float
    determined: bool
    doubt: str | None


class Offset(TypedDict):
    """What a sensor, or the `steering`, reads beyond the truth, in SI."""

    signal: str
    value: float
    uncertainty: float


class WorstSteering(TypedDict):
    """The limits are at the road wheels. `unloading` is the peak of that signal on either side."""

    speed_mps: float
    max_angle_rad: float
    max_rate_radps: float
    unloading: float
    time_s: float
    unloading_by_start: list[float]


class Heading(TypedDict):
    format_version: int
    command: str
    status: str
    name: str
    model: str
    constraints: str
    duration_s: float
    N: int
    versions: dict[str, str]
    plugins: NotRequired[list[dict[str, Data]]]


class Summary(Heading, RunMeasures):
    """What the summary of every command has. Earlier releases did not store the optional keys."""

    message: str | None
    tracking: float | None
    checks: dict[str, CheckRecord]
    passive: RunMeasures | None
    warnings: list[CodedWarning]
    notes: list[str]
    timings_s: dict[str, float]
    cut_short: NotRequired[bool]
    law_checksum: NotRequired[str]
    caveats: NotRequired[list[CodedWarning]]
    past_horizon: NotRequired[PastHorizon]
    fingerprint: NotRequired[str]


class SolveSummary(Summary, Score):
    replayed_tracking: float
    yaw_rate_error_radps: float
    conservative_stands_in: bool
    opti_changed: bool
    gains: dict[str, float]
    reversal: Reversal | None
    solver: SolverRecord
    starts: Starts
    terms: NotRequired[dict[str, ForceTerm]]
    front_share: NotRequired[float]
    gains_without_effect: NotRequired[list[str]]
    all_signals: NotRequired[AllSignals]
    sensitivity: NotRequired[list[Sensitivity]]
    unilateral_replay: NotRequired[NoPullReplay]


class RunSummary(Summary):
    """Of a simulated run. Each study shows one beside what it found."""

    tip_up_time_s: float | None
    own_controller: NotRequired[str]
    measured: NotRequired[dict[str, Deviation]]


class SimulationSummary(RunSummary, Score):
    pass


class WorstCaseSummary(RunSummary):
    worst_steering: WorstSteering


class TipUpSummary(RunSummary):
    tipup_speed_mps: float | None
    spin_speed_mps: float | None
    limit_speeds_mps: dict[str, float | None]
    searched_mps: list[float]
    step_mps: NotRequired[float]
    static_stability_factor: float
    ladder: list[TipUpTrial]
    scan: list[TipUpTrial]
    worst_steering: NotRequired[WorstSteering]
    cleared: NotRequired[ClearedSpeed]
    tipup_interval_mps: NotRequired[list[float | None]]
    uncertainty: NotRequired[Uncertainty]


class SynthesisSummary(RunSummary):
    speeds_mps: list[float]
    gain_table: dict[str, list[float]]
    straight_running: Stability
    fitted: Tally
    unseen: Tally
    retried: NotRequired[Tally]
    searched: NotRequired[Tally]
    schedule: dict[str, list[float]]
    dropped_signals: list[str]
    calm: Calm | None
    peak_force_N: float
    peak_stroke_m: float
    peak_power_W: float
    mean_power_W: float
    worst_case: str
    cases: list[Row]
    synthesis: dict[str, Data]
    synthesis_file: dict[str, Data]
    rounds: int


class Least(TypedDict):
    """In SI, or None if no value passes."""

    key: str
    value: float | None


class SizeSummary(Summary):
    """`sized_for` is `bound`, `controller` or `synthesis`. `actuators` covers all cases."""

    least: Least
    sized_for: str
    deciding_case: str
    largest_failure: Row | None
    actuators: dict[str, CornerPeaks]
    force_speed: dict[str, list[list[float]]]
    trials: list[Row]
    sizing_file: dict[str, Data]
    cases: list[Row]
    own_controller: NotRequired[str]


class AssessSummary(RunSummary):
    """The steer for 0.3 g is at the hand wheel. `criteria` has the limits on columns of `runs`."""

    test: str
    steer_for_0_3_g_rad: float
    gvwr_kg: float | None
    criteria: dict[str, float]
    runs: list[Row]
    shown_run: str


class FitSummary(RunSummary):
    parameters: list[FittedValue]
    offsets: list[Offset]
    errors: list[FitError]
    grip_used: dict[str, float]
    fitted_s: list[list[float]]
    held_out_s: list[list[float]]


def versions() -> dict[str, str]:
    libraries = {"casadi": ca.__version__, "numpy": np.__version__}
    return {"rollover": __version__, **libraries, "python": platform.python_version()}


def summary_head(command: str, status: str, setup: RunSetup) -> Heading:
    scenario = setup.scenario
    head: Heading = {
        "format_version": FORMAT_VERSION,
        "command": command,
        "status": status,
        "name": scenario.title,
        "model": scenario.model,
        "constraints": scenario.constraints,
        "duration_s": setup.duration,
        "N": len(setup.nodes),
        "versions": versions(),
    }
    if scenario.plugins:
        head["plugins"] = [plugin.record for plugin in scenario.plugins]
    return head
