"""Where the optimiser starts: trajectories from simulation."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from rollover.course import Course
from rollover.formulation import gain_unit
from rollover.inputs.control_spec import Controller
from rollover.ocp.problem import Array
from rollover.ocp.transcription import Trajectory
from rollover.plant import FORCES
from rollover.simulation import Commands, Run, Simulator
from rollover.vehicle.parameters import SIDES

# In a severe maneuver the tires saturate, and lateral acceleration falls short of speed · yaw rate.
_SATURATION = 0.7
_RANDOM_KNOTS = 7


def _levelling_force(course: Course) -> float:
    """The force for each m/s² that keeps the body level."""
    vehicle = course.simulator.vehicle
    return -vehicle.mass * vehicle.cg_height / (2 * vehicle.track)


def _run(course: Course, control: Controller | Commands) -> Run:
    """With ideal actuators and sensors, since this is only a guess."""
    simulator = Simulator(course.simulator.model, course.simulator.vehicle)
    return simulator.run(course.start, course.steering, course.nodes, control)


def _levelling_commands(course: Course) -> Commands:
    left = _levelling_force(course) * course.reference.at(course.nodes, "lateral_accel")
    return Commands(course.nodes, left, -left)


def _trajectory(course: Course, run: Run, commands: Commands | None = None) -> Trajectory:
    """If the run stops early, the level reference run stands in for it."""
    time, limit = course.nodes, course.simulator.vehicle.max_force
    forces = [run.at(time, name) for name in FORCES]
    if run.stop:
        run, forces = course.reference, list((commands or _levelling_commands(course))[1:])
    values = {name: run.at(time, name) for name in course.start if name in run.signals}
    for side, force in zip(SIDES, forces, strict=True):
        values[f"command_{side}"] = values[f"lagged_{side}"] = np.clip(force / limit, -1, 1)
    return Trajectory(values)


def first_start(course: Course) -> tuple[Trajectory, Run]:
    """From the user's constant force, or else from a law on yaw rate. Also gives the run."""
    scenario = course.scenario
    if (force := scenario.solver.initial_guess) is not None:
        right = np.full(scenario.N, force)
        left = right if scenario.control.forces == "independent" else -right  # as the paper has it
        commands = Commands(course.nodes, left, right)
        run = _run(course, commands)
        return _trajectory(course, run, commands), run
    gain = _SATURATION * _levelling_force(course) * scenario.speed
    run = _run(course, Controller.model_construct(gains={"yaw_rate": gain}))
    start = _trajectory(course, run)
    return Trajectory(start.values | _fitted_gain(course, run)), run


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
    return {f"gain_{best}": np.full(scenario.N, gains[best] / gain_unit(best, scenario.max_force))}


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
        commands = Commands(course.nodes, left + common, common - left)
        yield _trajectory(course, _run(course, commands), commands)
