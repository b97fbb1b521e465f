# Independent forces under the disjunctive constraints, from a guess of 1000 N.
# The paper's steering figures are missing, so the steering is a reconstruction.
model: published
steering: {profile: fishhook, amplitude: 7.5 deg, rate: 32 deg/s, dwell: 0.25 s}
constraints: disjunctive
control: independent
N: 121
solver: {initial_guess: 1000 N}
objective: {tracking: 1, effort: 0, smoothness: 0}
