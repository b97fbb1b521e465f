format_version: 1
vehicle:
  name: example van
  mass: 2100 kg
  track: {front: 1.66 m, rear: 1.63 m}
  cg_height: 0.85 m
  cg_to_front_axle: 1.45 m
  cg_to_rear_axle: 1.65 m
  roll_inertia: 1150 kg m^2
  yaw_inertia: 4900 kg m^2
  spring_rate: {front: 42000 N/m, rear: 48000 N/m}
  damping: {front: 3600 N s/m, rear: 3900 N s/m}
  anti_roll_bar: {front: 34377.46770784939 N m/rad, rear: 11459.155902616465 N m/rad}
  tire:
    model: magic_formula
    side: left
    coefficients: {FNOMIN: 5500.0, PCY1: 1.4, PDY1: 1.0, PKY1: -17.0, PKY2: 1.8, LMUY: 1.0, PDY2: -0.12,
      PEY1: -0.3, PHY1: 0.002, PVY1: 0.02, FZMIN: 0.0, FZMAX: 15000.0}
  friction: 1.0
  max_force: 8000 N
  travel: 0.14 m
  steering_ratio: 17.0
  stop_stiffness: 500000 N/m
model: unilateral
speed: 70 km/h
duration: 0.3 s
steering:
  profile: points
  at: hand_wheel
  time: [0.0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14, 0.16, 0.18, 0.2, 0.22, 0.24, 0.26, 0.28, 0.3]
  angle: [15.059052937623154, 15.154486540000164, 15.232191864750552, 15.233758446148476, 15.099252352500821,
    14.80248522707377, 14.402582415038239, 14.095741098314022, 14.247270366444502, 15.360563544498916,
    17.952281043912784, 22.268356628519495, 28.03514790647278, 34.708762383313015, 41.75907857872053,
    48.79433028177837]
  unit: deg
initial_state: {base: steady_turn}
constraints: disjunctive
end_condition: {enabled: false, roll_rate: 2 deg/s}
control:
  forces: antisymmetric
  feedback: [yaw_rate]
actuator: {name: modest, max_force: 5000 N, bandwidth: 5 Hz, delay: 0.02 s, sample_time: 0.01 s}
sensors: {seed: 0}
N: 11
objective: {tracking: 1.0, effort: 0.001, smoothness: 1.0e-05}
solver: {name: ipopt, scheme: alpha, rho: 0.5, starts: 1, seed: 0, smoothing: 20 N}
