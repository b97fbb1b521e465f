# Independent forces with no lift-off allowed.
# The paper's steering figures are missing, so the steering is a reconstruction.
model: published
steering: {profile: fishhook, amplitude: 7.5 deg, rate: 32 deg/s, dwell: 0.25 s}
constraints: conservative
control: independent
N: 151
solver: {initial_guess: 0 N}
objective: {tracking: 1, effort: 0, smoothness: 0}
