"""Runs each experiment of the paper, draws its figures, and tests its claims.

Each claim's criterion is stated in its row, and nothing is tuned to meet it.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

import rollover
from benchmarks.big_m import big_m_in_time, solve_big_m
from benchmarks.common import OUT, ROOT, report, table
from rollover import Result
from rollover.ocp import solvers
from rollover.optimal import formulation
from rollover.optimal.baseline import best_baseline
from rollover.optimal.initial_guess import initial_guess
from rollover.simulation.run_setup import RunSetup

FOLDER, FIGURES = ROOT / "scenarios" / "paper", OUT / "paper"
MODES = ("disjunctive", "conservative")
PAPERS_GAINS = {"disjunctive": -4796.2, "conservative": -4761.2}
VALIDATIONS = ("validation_faster", "validation_severe", "validation_most_severe")
SAME_FORCES = 0.1  # RMS difference, as a share of the RMS force

Claim = tuple[str, str, str, bool]
Results = dict[str, Result]


def scenario(name: str, **changes: object) -> rollover.Scenario:
    return rollover.load_scenario(FOLDER / f"{name}.yaml", changes)


def run_experiments() -> Results:
    results = {}
    for path in sorted(FOLDER.glob("*.yaml")):
        if path.stem in VALIDATIONS:
            for mode in MODES:
                loaded = scenario(path.stem, constraints=mode)
                results[f"{path.stem}_{mode}"] = rollover.simulate(
                    loaded, FOLDER / f"gain_{mode}.yaml"
                )
        elif not path.stem.startswith("gain_"):
            results[path.stem] = rollover.solve(path)
    for name, result in results.items():
        print(name, result.status, flush=True)
        result.summary["name"] = name
        result.save(FIGURES / name)
    overlays = {
        "rollover_index": ("independent_guess0_n151", "independent_conservative"),
        "antisymmetric_modes": ("antisymmetric_guess1000_n151", "antisymmetric_conservative"),
        "independent_guesses": ("independent_guess0_n151", "independent_guess1000_n121"),
        "antisymmetric_guesses": ("antisymmetric_guess0_n151", "antisymmetric_guess1000_n121"),
    }
    for name, pair in overlays.items():
        rollover.compare([results[key] for key in pair], FIGURES / f"compare_{name}")
    return results


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def largest_difference(forces: list[np.ndarray]) -> float:
    """Between any two force histories, as a share of their RMS."""
    common = [np.interp(np.linspace(0, 1, 601), np.linspace(0, 1, len(f)), f) for f in forces]
    return max(rms(a - b) / max(rms(a), rms(b)) for a, b in combinations(common, 2))


def directly(loaded: rollover.Scenario) -> solvers.Solution:
    """As the paper does: one call of the solver from the guess, with none of our staging."""
    setup = RunSetup(loaded)
    instance = formulation.instance(setup, setup.nodes, loaded.constraints == "conservative")
    transcription, settings = (
        formulation.transcribe(loaded, loaded.N),
        solvers.Settings(max_iterations=1000),
    )
    return solvers.solve(
        transcription, instance, initial_guess(best_baseline(setup.scenario)), settings
    )


def gain_claims(results: Results) -> Iterator[Claim]:
    for mode, theirs in PAPERS_GAINS.items():
        ours = results[f"one_gain_{mode}"].gains["yaw_rate"]
        yield (
            f"The yaw-rate gain, {mode} (within 5%)",
            f"{theirs}",
            f"{ours:.0f}",
            abs(ours / theirs - 1) < 0.05,
        )
    papers = {"disjunctive": (-917, -2102, -4799), "conservative": (-801, -1557, -4764)}
    for mode, theirs in papers.items():
        five = results[f"five_gains_{mode}"]
        ours = tuple(round(gain) for gain in five.gains.values())[:3]
        close = np.allclose(ours, theirs, rtol=0.25)
        yield f"φ1 to φ3 of five gains, {mode} (within 25%)", f"{theirs}", f"{ours}", bool(close)
    terms = results["five_gains_disjunctive"].summary["terms"]
    dominant = [name for name, term in terms.items() if term["dominant"]]
    share = f"{terms['yaw_rate']['share']:.0%} of the force"
    yield "Yaw rate alone dominates", "from a plot", share, dominant == ["yaw_rate"]
    past = results["one_gain_disjunctive"].summary["past_horizon"]
    fate = f"rolls over at {past['time_s']:.2f} s" if past["tips"] else "stays up"
    yield (
        "That law stabilises the vehicle (steering held, `unilateral`)",
        "shown to 1.5 s",
        fate,
        not past["tips"],
    )


def lift_claims(results: Results) -> Iterator[Claim]:
    for name in ("independent_guess0_n151", "antisymmetric_guess1000_n151"):
        result, forces = results[name], name.split("_")[0]
        index, pull = result.summary["peaks"]["rollover_index"], result.summary["max_road_pull_N"]
        sides = result.summary["lift_off_s"]
        lifted = sum(end - start for side in ("left", "right") for start, end in sides[side])
        ours = f"{result.status}; a side is lifted for {lifted:.2f} s"
        yield (
            f"Wheels lift yet the constraints hold, {forces}",
            "index above 1",
            ours,
            result.ok and index > 1,
        )
        replay = result.summary["unilateral_replay"]
        holds = "hold" if replay["constraints_hold"] else "fail"
        ours = (
            f"the road pulls {pull / 1e3:.1f} kN; without that, tracking "
            f"is {replay['tracking']:.2g}, not {result.tracking:.2g}, "
            f"and the constraints {holds}"
        )
        same = replay["constraints_hold"] and replay["tracking"] < 2 * result.tracking
        yield (
            f"Those {forces} forces work on a real road (tracking within 2 times)",
            "implied",
            ours,
            same,
        )


def force_claims(results: Results) -> Iterator[Claim]:
    for forces, differ in (("independent", True), ("antisymmetric", False)):
        names = [f"{forces}_guess{guess}_n{nodes}" for guess in (0, 1000) for nodes in (151, 121)]
        solved = [directly(scenario(name)) for name in names]
        converged = [s.trajectory["command_left"] for s in solved if s.status == "converged"]
        direct = largest_difference(converged)
        staged = largest_difference([results[name].signal("force_left") for name in names])
        claim = (
            f"{forces.title()} forces {'depend' if differ else 'do not depend'} "
            "on guess and grid (10% RMS)"
        )
        ours = (
            f"differ by {direct:.0%} solved directly ({len(converged)} "
            f"of 4 converge), {staged:.0%} by `solve`"
        )
        yield claim, "from plots", ours, (direct > SAME_FORCES) == differ
    free, held = (
        rms(results[f"antisymmetric_{name}"].signal("force_left"))
        for name in ("guess1000_n151", "conservative")
    )
    ours = f"RMS {free:.0f} N and {held:.0f} N"
    yield (
        "Free forces are comparable in the two modes (within 25%)",
        "from plots",
        ours,
        abs(free / held - 1) < 0.25,
    )
    free, held = (rms(results[f"one_gain_{mode}"].signal("force_left")) for mode in MODES)
    ours = f"RMS {free:.0f} N and {held:.0f} N"
    yield (
        "The laws' forces are comparable in the two modes (within 25%)",
        "0.7% apart",
        ours,
        abs(free / held - 1) < 0.25,
    )
    for name in ("one_gain_disjunctive", "antisymmetric_conservative", "antisymmetric_guess0_n151"):
        coarse, fine = (rollover.solve(scenario(name, N=nodes)) for nodes in (121, 601))
        gap = abs(coarse.objective / fine.objective - 1)
        ours = f"{coarse.status}; objective {gap:.1%} from that at N = 601"
        yield f"N = 121 is enough, `{name}` (within 3%)", "N ≥ 121", ours, coarse.ok and gap < 0.03


def validation_claims(results: Results) -> Iterator[Claim]:
    for name in (f"{name}_{mode}" for name in VALIDATIONS for mode in MODES):
        if name.endswith("disjunctive") or "faster" in name:  # the paper's own selection
            result = results[name]
            margin = min(
                result.summary["checks"][f"anti_roll_{side}"]["margin"]
                for side in ("left", "right")
            )
            ours = f"{result.status}; anti-roll margin {margin:.3f}"
            yield f"The paper's gain meets the constraints, `{name}`", "satisfied", ours, result.ok


def method_claims(results: Results) -> Iterator[Claim]:
    names = [
        f"{forces}_guess{guess}_n151"
        for forces in ("independent", "antisymmetric")
        for guess in (0, 1000)
    ]
    counts = {
        scheme: sum(
            directly(scenario(name, **{"solver.scheme": scheme})).status == "converged"
            for name in names
        )
        for scheme in ("alpha", "backward_euler")
    }
    ours = (
        f"of 4 direct solves, α converges in {counts['alpha']} "
        f"and backward Euler in {counts['backward_euler']}"
    )
    yield (
        "Backward Euler fails where the α-method converges",
        "stated",
        ours,
        counts["backward_euler"] < counts["alpha"],
    )
    ours_best = results["antisymmetric_guess0_n151"]
    relaxed, exact = solve_big_m(ours_best.scenario, False), big_m_in_time(ours_best.scenario, 60)
    ours = f"relaxed, it breaks the either-or by {relaxed['violation']:.3f}"
    yield (
        "Big-M's relaxation is weak (violation above 0.01)",
        "stated",
        ours,
        relaxed["violation"] > 0.01,
    )
    reached = f"{exact['objective']:.4g}" if "objective" in exact else "nothing"
    seconds = ours_best.summary["timings_s"]["solve"]
    ours = (
        f"Bonmin ({exact['status']}) has {reached} after {exact['seconds']:.0f} "
        f"s; λ has {ours_best.objective:.4g} after {seconds:.1f} "
        "s"
    )
    fails = exact.get("objective", np.inf) > 1.03 * ours_best.objective
    yield "Big-M does worse than the λ form (in a minute, by 3%)", "stated", ours, fails


def main() -> None:
    results = run_experiments()
    groups = (gain_claims, lift_claims, force_claims, validation_claims, method_claims)
    rows = [
        (*claim, "yes" if holds else "**no**")
        for group in groups
        for *claim, holds in group(results)
    ]
    unverified = [
        name for name, r in results.items() if r.summary["command"] == "solve" and not r.ok
    ]
    report(
        "paper",
        table(("claim (criterion)", "paper", "ours", "holds"), rows),
        f"Not verified: {unverified or 'none'}.",
    )


if __name__ == "__main__":
    main()
