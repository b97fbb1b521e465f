# Solve this with:  rollover solve FILE
# Only `steering` is required. The other values shown are the defaults.
# A bare number is SI, but an angle must carry its unit. Paths are relative to this file.

vehicle: parida2013        # or vw_vanagon, ford_escort, bmw_320i, a file, or changes to one:
# vehicle: {base: parida2013, mass: 1600 kg, cg_height: 0.75 m}
model: unilateral          # published | unilateral | unsprung
speed: 80 km/h
duration: 1.5 s

steering:
  profile: fishhook        # or points, file, nhtsa_fishhook, j_turn, sine_with_dwell, step_steer
  amplitude: 7.5 deg       # at the road wheel; negative steers right first
  rate: 32 deg/s
  dwell: 0.25 s
# steering: {profile: points, time: [0, 0.2, 0.6], angle: [0, 6, -6], unit: deg}
# steering: {profile: file, path: run.csv}

constraints: disjunctive   # a side may lift while the vehicle rights itself; or conservative
control: antisymmetric     # or independent, or {feedback: [yaw_rate]}
actuator: ideal            # or modest, high-end
N: 151                     # grid points

objective: {tracking: 1, effort: 1e-3, smoothness: 1e-5}
solver:
  name: ipopt              # or fatrop
  starts: 1                # more starts may find a better local optimum
  time_limit: 60 s
