"""The `unsprung` vehicle in MuJoCo, as an outside referee.

Body dynamics, springs, dampers, stops and contact are MuJoCo's. Contacts are frictionless, and our
tire forces are applied at its contact loads. The digital control loop is written again here, and
so is a fishhook's reversal on roll rate, which it times on its own run.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping
from math import atan, cos, hypot, inf, pi, radians, sin

import casadi as ca
import mujoco
import numpy as np

import rollover
from rollover.inputs.scenario import under_law
from rollover.simulation.run_setup import RunSetup
from rollover.vehicle.parameters import GRAVITY, Vehicle

STEP = 5e-4
_IMPEDANCE = 1e-3  # so small that a MuJoCo contact is a plain spring
Law = Callable[[Mapping[str, float], float], Mapping[str, float]]  # gives each corner's force


def _xml(vehicle: Vehicle) -> str:
    """The frame's origin is the whole vehicle's centre of gravity at rest."""
    corners, hub = vehicle.corners, vehicle.wheel_radius - vehicle.cg_height
    masses = np.array([corner.axle.unsprung_mass for corner in corners])
    places = np.array([(corner.x, corner.y, hub) for corner in corners])
    body_mass = vehicle.mass - masses.sum()
    centre = -masses @ places / body_mass
    squares = masses @ places**2 + body_mass * centre**2
    roll = vehicle.roll_inertia - squares[1] - squares[2]
    yaw = vehicle.yaw_inertia - squares[0] - squares[1]
    wheels = tendons = pairs = ""
    for i, (corner, mass) in enumerate(zip(corners, masses, strict=True)):
        axle, preload = corner.axle, corner.static_load - mass * GRAVITY
        wheels += f"""
        <body name="wheel{i}" pos="{corner.x} {corner.y} {hub}">
          <joint name="strut{i}" type="slide" axis="0 0 -1" damping="{axle.damping}"
                 stiffness="{axle.spring_rate}" springref="{preload / axle.spring_rate}"/>
          <inertial pos="0 0 0" mass="{mass}" diaginertia="1e-6 1e-6 1e-6"/>
          <geom name="tire{i}" pos="0 0 {-vehicle.wheel_radius}" contype="0" conaffinity="0"
                size="{corner.static_load / vehicle.tire_stiffness}"/>
        </body>"""
        tendons += f"""
        <fixed stiffness="{vehicle.stop_stiffness}"
               springlength="{-vehicle.bump_stop} {vehicle.rebound_stop}">
          <joint joint="strut{i}" coef="1"/></fixed>"""
        if corner.side > 0:
            tendons += f"""
            <fixed stiffness="{axle.anti_roll_bar / axle.track**2}">
              <joint joint="strut{i}" coef="1"/><joint joint="strut{i + 1}" coef="-1"/></fixed>"""
        pairs += f"""<pair geom1="road" geom2="tire{i}" condim="1"
                           solimp="{_IMPEDANCE} {_IMPEDANCE} 1"/>"""
    return f"""
    <mujoco>
      <option timestep="{STEP}" gravity="0 0 {-GRAVITY}" integrator="implicitfast"/>
      <worldbody>
        <geom name="road" type="plane" size="0 0 1" contype="0" conaffinity="0"/>
        <body name="body" pos="0 0 {vehicle.cg_height}">
          <joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 1 0"/>
          <joint type="slide" axis="0 0 1"/><joint axis="0 0 1"/><joint axis="1 0 0"/>
          <inertial pos="{centre[0]} 0 {centre[2]}" mass="{body_mass}"
                    diaginertia="{roll} {yaw} {yaw}"/>
          {wheels}
        </body>
      </worldbody>
      <tendon>{tendons}</tendon>
      <contact>{pairs}</contact>
    </mujoco>"""


class _Driver:
    """Steers as the scenario says, but holds a fishhook's first turn until its own roll settles."""

    def __init__(self, setup: RunSetup) -> None:
        self.steering, self.ours, self.sign = setup.steering, setup.reversal, 0.0
        self.level = getattr(setup.scenario.steering, "reversal_roll_rate", 0.0)
        self.own: float | None = None

    def steer(self, time: float, roll_rate: float) -> float:
        turned = self.steering.time[1]
        if self.ours is None or time <= turned:
            return float(self.steering(time))
        self.sign = self.sign or np.sign(roll_rate)
        if self.own is None and (self.sign * roll_rate <= self.level or time > turned + 1.5):
            self.own = time
        return float(self.steering(turned if self.own is None else time - self.own + self.ours))


class Referee:
    def __init__(self, vehicle: Vehicle) -> None:
        self.vehicle, self.corners = vehicle, vehicle.corners
        self.model = model = mujoco.MjModel.from_xml_string(_xml(vehicle))
        self.bodies = [model.body(f"wheel{i}").id for i in range(4)]
        self.tires = [model.geom(f"tire{i}").id for i in range(4)]
        for pair in range(4):  # MuJoCo scales a contact's stiffness by the body's apparent mass
            geom = max(model.pair_geom1[pair], model.pair_geom2[pair])
            per_mass = model.body_invweight0[model.geom_bodyid[geom], 0] * (1 - _IMPEDANCE)
            model.pair_solref[pair] = (-vehicle.tire_stiffness * per_mass, 0)
        loads, slips = ca.SX.sym("loads", 4), ca.SX.sym("slips", 4)
        forces = [
            vehicle.friction * corner.tire.lateral_force(loads[i] + 1e-9, slips[i], corner.side)
            for i, corner in enumerate(self.corners)
        ]
        self._tire_inputs, self._tire_forces = np.zeros(8), np.zeros(4)
        function = ca.Function("tires", [ca.vertcat(loads, slips)], [ca.vcat(forces)])
        self._buffer, self._evaluate_tires = function.buffer()
        self._buffer.set_arg(0, memoryview(self._tire_inputs))
        self._buffer.set_res(0, memoryview(self._tire_forces))

    def _road_forces(self, data: mujoco.MjData, steer: float) -> float:
        """Applies the tire forces, and returns the lateral acceleration that they give."""
        loads, slips = self._tire_inputs[:4], self._tire_inputs[4:]
        loads[:] = 0
        for contact in data.contact:
            if contact.efc_address >= 0:
                loads[self.tires.index(max(contact.geom))] = data.efc_force[contact.efc_address]
        yaw, sideways = data.qpos[3], []
        for i, corner in enumerate(self.corners):
            patch = np.array([*data.geom_xpos[self.tires[i], :2], 0.0])
            jacobian, heading = np.zeros((3, self.model.nv)), yaw + steer * corner.steered
            mujoco.mj_jac(self.model, data, jacobian, None, patch, self.bodies[i])
            vx, vy, _ = jacobian @ data.qvel
            slips[i] = atan((vy * cos(yaw) - vx * sin(yaw)) / (vx * cos(yaw) + vy * sin(yaw)))
            slips[i] -= steer * corner.steered
            sideways.append(jacobian[1] * cos(heading) - jacobian[0] * sin(heading))
        self._evaluate_tires()
        data.qfrc_applied[:] = self._tire_forces @ sideways
        front, rear = self._tire_forces[:2].sum(), self._tire_forces[2:].sum()
        return (front * cos(steer) + rear) / self.vehicle.mass

    def run(self, setup: RunSetup, law: Law | None = None) -> dict[str, np.ndarray]:
        """Time, roll, yaw rate and two-wheel lift, until the end or 0.3 m of lift or a spin."""
        model, data, scenario = self.model, mujoco.MjData(self.model), setup.scenario
        actuator, limit = scenario.actuator, scenario.max_force
        data.qvel[0] = scenario.speed
        mujoco.mj_forward(model, data)
        every = max(1, round((actuator.sample_time or 0) / STEP))
        pipeline = deque([np.zeros(4)] * round(actuator.delay / STEP))
        settle = 1 - np.exp(-2 * pi * (actuator.bandwidth or inf) * STEP)
        most = (actuator.rate_limit or inf) * STEP
        command, force, driver = np.zeros(4), np.zeros(4), _Driver(setup)
        radii, rows = model.geom_size[self.tires, 0], []
        for count in range(round(setup.duration / STEP)):
            steer = driver.steer(count * STEP, data.qvel[4])
            lateral_accel = self._road_forces(data, steer)
            (_, _, _, yaw, roll), (vx, vy, _, yaw_rate, roll_rate) = data.qpos[:5], data.qvel[:5]
            if law and count % every == 0:
                mujoco.mj_subtreeVel(model, data)
                signals = {"roll": roll, "roll_rate": roll_rate, "yaw_rate": yaw_rate}
                signals |= {"heave": data.subtree_com[1, 2] - self.vehicle.cg_height}
                signals |= {"heave_rate": data.subtree_linvel[1, 2]}
                signals |= {"lateral_accel": lateral_accel, "steer": steer}
                asked = law(signals, hypot(*data.subtree_linvel[1, :2]))
                command = np.clip(list(asked.values()), -limit, limit)
            pipeline.append(command)
            force = force + np.clip(settle * (pipeline.popleft() - force), -most, most)
            data.qfrc_applied[5:] += force
            heights = data.geom_xpos[self.tires, 2] - radii
            lift = max(0, min(heights[0::2]), min(heights[1::2]))
            rows.append((data.time, roll, yaw_rate, lift))
            if lift > 0.3 or vx * cos(yaw) + vy * sin(yaw) < hypot(vx, vy) * cos(radians(60)):
                break
            mujoco.mj_step(model, data)
        return dict(zip(("t", "roll", "yaw_rate", "lift"), np.array(rows).T, strict=True))


def _both(scenario: rollover.Scenario, law: rollover.Controller | None) -> tuple[RunSetup, dict]:
    setup = RunSetup(under_law(scenario, law), law)
    return setup, Referee(setup.simulator.vehicle).run(setup, law.corner_forces if law else None)


def tips(scenario: rollover.Scenario, law: rollover.Controller | None, speed: float) -> bool:
    return bool(_both(scenario.with_values(speed=speed), law)[1]["lift"].max() >= 0.0508)


def roll_difference(
    scenario: rollover.Scenario, law: rollover.Controller | None
) -> tuple[float, float]:
    """The largest difference in roll up to 50 mm of lift, and the referee's lift by then."""
    setup, theirs = _both(scenario, law)
    ours = setup.run(law)
    count = np.append(np.flatnonzero(theirs["lift"] > 0.05), len(theirs["t"]) - 1)[0] + 1
    difference = ours.at(theirs["t"][:count], "roll") - theirs["roll"][:count]
    return float(np.abs(difference).max()), float(theirs["lift"][:count].max())
