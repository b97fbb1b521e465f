# A faster fishhook, for `rollover simulate --controller scenarios/paper/gain_disjunctive.yaml`.
# The paper's steering figures are missing, so the steering is a reconstruction.
model: published
steering: {profile: fishhook, amplitude: 7.5 deg, rate: 40 deg/s, dwell: 0.25 s}
constraints: disjunctive
