# The standard case. The paper's steering figure is missing, so this fishhook is a reconstruction.
vehicle: parida2013
model: unilateral
speed: 80 km/h
duration: 1.5 s
steering:
  profile: fishhook
  amplitude: 7.5 deg
  rate: 32 deg/s
  dwell: 0.25 s
constraints: disjunctive
control: antisymmetric
N: 151
