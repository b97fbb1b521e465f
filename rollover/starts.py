"""Where the optimiser starts: trajectories from simulation."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from rollover.baseline import Baseline, levelling_gain, simple_laws
from rollover.course import Course
from rollover.formulation import gain_unit
from rollover.ocp.problem import Array
from rollover.ocp.transcription import Trajectory
from rollover.plant import FORCES
from rollover.simulation import Commands, Run, Simulator
from rollover.vehicle.parameters import SIDES

_RANDOM_KNOTS = 7


def trajectory_of(course: Course, run: Run) -> Trajectory:
    """A run's states and forces on the nodes, with the commands that give those forces."""
    time, scenario = course.nodes, course.scenario
    values = {name: run.at(time, name) for name in course.start if name in run.signals}
    for side, name in zip(SIDES, FORCES, strict=True):
        force = values[f"lagged_{side}"] = np.clip(run.at(time, name) / scenario.max_force, -1, 1)
        lead = np.gradient(force, time) / scenario.actuator.pole if scenario.actuator.pole else 0
        values[f"command_{side}"] = np.clip(force + lead, -1, 1)
    return Trajectory(values)


def _levelling_commands(course: Course) -> Commands:
    accel = course.reference.at(course.nodes, "lateral_accel")
    left = levelling_gain(course.simulator.vehicle) * accel
    return Commands(course.nodes, left, -left)


def _level_start(course: Course, commands: Commands) -> Trajectory:
    """The reference run, which never rolls, stands in for a run that stops early."""
    limit, reference = course.scenario.max_force, course.reference
    forces = {
        name: np.interp(reference.time, commands.time, side).clip(-limit, limit)
        for name, side in zip(FORCES, commands[1:], strict=True)
    }
    return trajectory_of(course, Run(reference.time, reference.signals | forces))


def _upright_start(course: Course) -> Trajectory:
    """For when no law holds the vehicle: the run of one that would, with stronger actuators."""
    vehicle = course.simulator.vehicle
    simulator = Simulator(course.simulator.model, replace(vehicle, max_force=vehicle.weight))
    for law in simple_laws(vehicle, course.scenario.speed):
        run = simulator.run(course.start, course.steering, course.nodes, law)
        if not run.stop and run.tip_up_time(simulator.model) is None:
            return trajectory_of(course, run)
    return _level_start(course, _levelling_commands(course))


def _open_loop_start(course: Course, commands: Commands) -> Trajectory:
    """With ideal actuators, since this is only a guess."""
    simulator = Simulator(course.simulator.model, course.simulator.vehicle)
    run = simulator.run(course.start, course.steering, course.nodes, commands)
    return _level_start(course, commands) if run.stop else trajectory_of(course, run)


def first_start(baseline: Baseline, course: Course | None = None) -> Trajectory:
    """From the user's constant force, or else from the baseline's run."""
    course, run = course or baseline.course, baseline.run
    if (force := course.scenario.solver.initial_guess) is not None:
        right = np.full(len(course.nodes), force)
        # Antisymmetric forces take the guess on the right, as the paper has it.
        left = right if course.scenario.control.forces == "independent" else -right
        return _open_loop_start(course, Commands(course.nodes, left, right))
    start = _upright_start(course) if baseline.upright_until < inf else trajectory_of(course, run)
    return Trajectory(start.values | _fitted_gain(course, run))


def _fitted_gain(course: Course, run: Run) -> dict[str, Array]:
    """The one feedback signal that best explains the run's force."""
    scenario, force = course.scenario, run["force_left"]
    gains: dict[str, float] = {}
    for name in scenario.control.feedback or ():
        fitted = np.dot(run[name], force) / (np.dot(run[name], run[name]) + 1e-9)
        gains[name] = float(np.clip(fitted, *scenario.control.gain_bounds(name)))
    if not gains:
        return {}
    best = min(gains, key=lambda name: float(np.linalg.norm(force - gains[name] * run[name])))
    gain = gains[best] / gain_unit(best, scenario.max_force)
    return {f"gain_{best}": np.full(len(course.nodes), gain)}


def random_starts(course: Course) -> Iterator[Trajectory]:
    """Seeded, smooth departures from the levelling force."""
    generator = np.random.default_rng(course.scenario.solver.seed)
    level, knots = _levelling_commands(course), np.linspace(0, course.nodes[-1], _RANDOM_KNOTS)
    size = 0.5 * np.abs(level.left).max()
    while True:
        first, second = (
            np.interp(course.nodes, knots, row)
            for row in generator.normal(0, size, (2, _RANDOM_KNOTS))
        )
        left = generator.uniform(0.5, 2) * level.left + first
        common = second if course.scenario.control.forces == "independent" else 0
        yield _open_loop_start(course, Commands(course.nodes, left + common, common - left))
