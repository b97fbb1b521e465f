# The gains of all five signals, under the disjunctive constraints.
# The paper's steering figures are missing, so the steering is a reconstruction.
model: published
steering: {profile: fishhook, amplitude: 7.5 deg, rate: 32 deg/s, dwell: 0.25 s}
constraints: disjunctive
control: {feedback: [roll, roll_rate, yaw_rate, heave, heave_rate]}
N: 151
objective: {tracking: 1, effort: 0, smoothness: 0}
