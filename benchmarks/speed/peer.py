"""A solver written for the standard case alone, in CasADi: compiled RK4 multiple shooting.

It gets our model, scaling, start and tolerance. Building and compiling it is not timed.
"""

from __future__ import annotations

import subprocess
import time
from typing import NamedTuple

import casadi as ca
import numpy as np

import rollover
from benchmarks.common import OUT
from rollover.ocp.cache import key_of
from rollover.ocp.compiler import compiler_command
from rollover.optimal.baseline import best_baseline
from rollover.optimal.initial_guess import initial_guess
from rollover.optimal.local_solve import FINAL_TOLERANCE

_OBJECTIVE_SIZE = 300  # at the start, as in our first solve
_OPTIONS = {
    "fatrop": {"print_level": 0, "tolerance": FINAL_TOLERANCE, "max_iter": 300},
    "ipopt": {
        "print_level": 0,
        "sb": "yes",
        "tol": FINAL_TOLERANCE,
        "max_iter": 300,
        "nlp_scaling_method": "none",
        "mumps_permuting_scaling": 0,
        "mumps_scaling": 0,
        "mumps_pivot_order": 2,
        "min_refinement_steps": 0,
    },
}
SOLVERS = tuple(_OPTIONS)
_INLINED = {"static_aux": True, "inline_aux": True}  # as in our own generated code


class PeerRun(NamedTuple):
    seconds: float
    objective: float
    iterations: int
    converged: bool


def _compiled(function: ca.Function) -> ca.Function:
    library = OUT / "peer" / f"{key_of(function, _INLINED)}.so"
    if not library.exists():
        library.parent.mkdir(parents=True, exist_ok=True)
        generator = ca.CodeGenerator("peer", _INLINED)
        generator.add(function)
        flags = ["-O2", "-march=native", "-fno-math-errno", "-fPIC", "-shared", "-xc", "-"]
        command = [*(compiler_command() or ["cc"]), *flags, "-o", library, "-lm"]
        subprocess.run(command, input=generator.dump(), text=True, check=True)
    return ca.external(function.name(), str(library))


def _stage(scenario: rollover.Scenario) -> ca.Function:
    """From a node's unknowns and its step's steering, to the next states and the constraints.

    The unknowns are the scaled states and forces, the forces' changes, and the weights λ.
    """
    model, vehicle = scenario.vehicle_model, scenario.physical_vehicle()
    count = 2 if scenario.control.forces == "independent" else 1
    scales = ca.DM([signal.scale for signal in model.states.values()])
    sizes = (scales.numel(), count, count, 2 * (scenario.constraints == "disjunctive"), 2)
    state, force, change, weights, steer = (ca.SX.sym("w", size) for size in sizes)
    step = scenario.duration / (scenario.N - 1)

    def evaluate(now: ca.SX, share: float) -> tuple[ca.SX, dict[str, ca.SX]]:
        newtons = ca.vertsplit((force + share * change) * vehicle.max_force)
        rates, signals = model.evaluate(
            vehicle,
            dict(zip(model.states, ca.vertsplit(now * scales), strict=True)),
            newtons if count == 2 else [newtons[0], -newtons[0]],
            steer[0] + share * (steer[1] - steer[0]),
            scenario.solver.smoothing,
        )
        return step * ca.vcat([rates[name] for name in model.states]) / scales, signals

    first, signals = evaluate(state, 0)
    second = evaluate(state + first / 2, 0.5)[0]
    third = evaluate(state + second / 2, 0.5)[0]
    fourth = evaluate(state + third, 1)[0]
    after = state + (first + 2 * second + 2 * third + fourth) / 6
    stroke, unloading, tipping = (
        ca.vertcat(signals[f"{name}_left"], signals[f"{name}_right"])
        for name in ("stroke", "unloading", "tipping")
    )
    anti_roll = weights * unloading + (1 - weights) * tipping if weights.numel() else unloading
    rows = ca.vertcat(after, force + change, stroke / vehicle.travel, anti_roll)
    unknowns = ca.vertcat(state, force, change, weights)
    return ca.Function("stage", [unknowns, steer], [rows], {"cse": True})


class Peer:
    def __init__(self, scenario: rollover.Scenario, solver: str) -> None:
        baseline, stage = best_baseline(scenario), _stage(scenario)
        setup, start, model = baseline.setup, initial_guess(baseline), scenario.vehicle_model
        times, nodes, weights = setup.nodes, len(setup.nodes), scenario.objective
        width, carried = stage.numel_in(0), stage.numel_out(0) - 4
        count, step = carried - len(model.states), times[1]

        guess = np.full((width, nodes), 0.5)
        guess[: carried - count] = [start[name] / s.scale for name, s in model.states.items()]
        forces = np.array([start["command_left"], start["command_right"]])[:count]
        guess[carried - count : carried + count] = [*forces, *np.gradient(forces, axis=1)]
        box = np.array([-np.inf, np.inf])[:, None, None] * np.ones_like(guess)
        box[:, carried - count : carried] = [[[-1]], [[1]]]
        box[:, carried + count :] = [[[0]], [[1]]]
        box[:, : carried - count, 0] = guess[: carried - count, 0]

        unknowns = ca.MX.sym("w", guess.size)
        table, steer = ca.reshape(unknowns, width, nodes), setup.steering(times)
        rows = stage.map(nodes)(table, np.array([steer, setup.steering(times + step)]))
        gaps = table[:carried, 1:] - rows[:carried, :-1]
        g = ca.vertcat(ca.vec(ca.vertcat(gaps, rows[carried:, :-1])), rows[carried:, -1])
        limits = np.hstack([np.zeros((2, carried)), [[-1, -1, -np.inf, -np.inf], [1, 1, 0, 0]]])
        limits = np.hstack([np.tile(limits, nodes - 1), limits[:, carried:]])

        path = np.array([setup.reference.at(times, axis) for axis in "xy"])
        effort = weights.effort * 2 / count * ca.sum1(table[carried - count : carried, :] ** 2)
        running = weights.tracking * ca.sum1((table[:2, :] - path) ** 2) + effort
        roughness = 2 / count * ca.sumsqr(table[carried : carried + count, :]) / step
        f = step * ca.sum2(running[1:] + running[:-1]) / 2 + weights.smoothness * roughness
        self.scale = _OBJECTIVE_SIZE / float(ca.Function("f", [unknowns], [f])(guess.T.ravel()))

        options = {"print_time": False, "calc_lam_p": False, solver: _OPTIONS[solver]}
        if solver == "fatrop":
            options |= {"structure_detection": "manual", "N": nodes - 1, "ng": [4] * nodes}
            options |= {"nx": [carried] * nodes, "nu": [width - carried] * nodes}
        nlp = {"x": unknowns, "f": self.scale * f, "g": g}
        plain = ca.nlpsol("peer", solver, nlp, options)
        names = ("nlp_f", "nlp_g", "nlp_grad_f", "nlp_jac_g", "nlp_hess_l")
        cache = {name: _compiled(plain.get_function(name)) for name in names}
        self.solver = ca.nlpsol("peer", solver, nlp, options | {"cache": cache})
        self.arguments = {"x0": guess.T.ravel(), "lbg": limits[0], "ubg": limits[1]}
        self.arguments |= {"lbx": box[0].T.ravel(), "ubx": box[1].T.ravel()}

    def run(self) -> PeerRun:
        began = time.perf_counter()
        objective = float(self.solver(**self.arguments)["f"]) / self.scale
        seconds, stats = time.perf_counter() - began, self.solver.stats()
        return PeerRun(seconds, objective, stats["iter_count"], stats["success"])
